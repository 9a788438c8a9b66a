"""Validates one filter's mapping."""

from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from rtfilter._errors import suggestion
from rtfilter._spec.impulse_files import read_impulse_response
from rtfilter._spec.keys import as_mapping, read_keys
from rtfilter._spec.model import FilterSpec
from rtfilter._spec.place import Place
from rtfilter._spec.schema import FILTER_TYPES, TYPE_NAME, filter_keys
from rtfilter._spec.values import squashed


def read_filter(item: Any, place: Place, folder: Path, files: list[Path]) -> FilterSpec:
    """Paths are taken from `folder`, and each file that is needed is added to `files`."""
    mapping = as_mapping(item, place, "{type: highpass, freq: 80}")
    type_key = next((key for key in mapping if squashed(str(key)) == "type"), None)
    if type_key is None:
        raise place.error(f"'type' is missing; {suggestion('', FILTER_TYPES)}")
    type_name = TYPE_NAME.read(mapping[type_key], place.inside(mapping, type_key))
    values = read_keys(mapping, filter_keys(type_name), place)
    del values["type"]
    name, enabled = values.pop("name", None), values.pop("enabled", True)
    channels = values.pop("channels", None)
    if channels and len(set(channels)) < len(channels):
        raise place.error("channels names one channel twice; list each once")
    if rule := FILTER_TYPES[type_name].rule:
        rule(values, place)
    if "file" in values:
        values["file"] = str(resolve_path(values["file"], folder, place))

    spec = FilterSpec(type_name, tuple(values.items()), name, enabled, channels, place)
    if type_name == "fir" and "file" in values and enabled:
        files.append(Path(values["file"]))
        responses, rate = read_impulse_response(files[-1], place)
        return replace(spec, _responses=responses, _responses_rate=rate)
    return spec


def resolve_path(typed: str, folder: Path, place: Place) -> Path:
    try:
        path = folder / Path(typed).expanduser()
        if "\\" in typed and not path.exists():
            path = folder / PureWindowsPath(typed).as_posix()
        path.exists()  # raises for a name that no file can have
    except (OSError, RuntimeError) as error:
        raise place.error(f"cannot use the path {typed[:200]!r}: {error}") from None
    return path.absolute()
