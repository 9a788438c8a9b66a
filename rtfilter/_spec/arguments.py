"""Function arguments and flags, read by the same rules as a spec's values."""

from typing import Any

from rtfilter._errors import SpecError, UsageError
from rtfilter._spec.place import Place
from rtfilter._spec.values import Kind


def argument(kind: Kind, value: object, name: str) -> Any:
    """None stays None."""
    try:
        return None if value is None else kind.read(value, Place(key_path=name))
    except SpecError as error:
        raise UsageError(str(error)) from None
