"""Impulse responses stored as audio or as text."""

import math
import re
from pathlib import Path

from rtfilter._limits import MAX_CHANNELS, MAX_TAPS
from rtfilter._spec.place import Place
from rtfilter._spec.text import read_text
from rtfilter._spec.values import tidy

Responses = tuple[tuple[float, ...], ...]

_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".coef", "")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
# REW's export puts its figures before the samples, as "48000 // Sample rate".
_REW_INTERVAL = re.compile(r"^\s*(\S+)\s*//\s*Sample interval", re.MULTILINE | re.IGNORECASE)


def read_impulse_response(path: Path, place: Place) -> tuple[Responses, int | None]:
    """One response per channel, and the sample rate if the file states one."""
    reader = _read_columns if path.suffix.lower() in _TEXT_SUFFIXES else _read_audio
    responses, rate = reader(path, place)
    if not responses or not responses[0]:
        raise place.error(f"'{path}' holds no taps")
    _check_size(len(responses[0]), len(responses), path, place)
    if not all(all(map(math.isfinite, taps)) for taps in responses):
        raise place.error(f"'{path}' holds NaN or infinite taps; export it again")
    return responses, rate


def _check_size(taps: int, channels: int, path: Path, place: Place) -> None:
    if taps > MAX_TAPS or channels > MAX_CHANNELS:
        raise place.error(
            f"'{path}' has {taps:,} taps on {channels} channels; the limits are {MAX_TAPS:,} and "
            f"{MAX_CHANNELS}"
        )


def _read_audio(path: Path, place: Place) -> tuple[Responses, int | None]:
    import soundfile

    try:
        with path.open("rb") as file, soundfile.SoundFile(file.fileno(), closefd=False) as audio:
            _check_size(audio.frames, audio.channels, path, place)
            samples = audio.read(audio.frames, always_2d=True)
            return tuple(tuple(channel.tolist()) for channel in samples.T), audio.samplerate
    except soundfile.SoundFileError:
        raise place.error(f"'{path}' is not audio; give a WAV or FLAC file, or a .txt") from None
    except OSError as error:
        raise place.error(f"cannot read '{path}': {str(error.strerror).lower()}") from None


def _read_columns(path: Path, place: Place) -> tuple[Responses, int | None]:
    text = read_text(path, place)
    rows: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        is_rew_figure = "//" in line and text.lstrip().startswith("*")
        line = tidy(re.split(r"#|%|//|^\*", line)[0]).strip(",;[] ")
        if line and not is_rew_figure:
            rows.append((number, line))

    # A comma is a decimal mark only where it cannot be a separator.
    cells = [cell for _, line in rows for cell in re.split(r"[\s;]+", line)]
    commas = any("," in cell for cell in cells) and all(map(_DECIMAL_COMMA.fullmatch, cells))
    if commas and len(cells) == len(rows) and all(re.fullmatch(r"-?\d+,\d", c) for c in cells):
        raise Place(str(path), rows[0][0]).error(
            f"{cells[0]!r} could be one number or two; use a decimal point, or a space between"
        )
    table = []
    for number, line in rows:
        words = re.split(r"[\s;,]+", line.replace(",", ".") if commas else line)
        try:
            table.append([float(word.strip('"')) for word in words])
        except ValueError:
            raise Place(str(path), number).error(
                f"expected numbers, got {line[:40]!r}; start a heading or comment with #"
            ) from None
        if len(table[-1]) != len(table[0]):
            raise Place(str(path), number).error(
                f"{len(table[-1])} values here, but {len(table[0])} on the first row; give one "
                "row per tap and one column per channel"
            )
    responses = (tuple(table[0]),) if len(table) == 1 else tuple(zip(*table, strict=True))
    return responses, _stated_rate(text)


def _stated_rate(text: str) -> int | None:
    found = _REW_INTERVAL.search(text)
    try:
        return round(1 / float(found[1].replace(",", "."))) if found else None
    except (ValueError, ArithmeticError):
        return None
