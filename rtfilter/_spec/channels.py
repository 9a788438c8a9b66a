"""Channel numbers and speaker names."""

from typing import Any

from rtfilter._limits import MAX_CHANNELS
from rtfilter._spec.place import Place
from rtfilter._spec.values import Kind, Number

# The usual speaker order of a WAV file with this many channels.
_LAYOUTS = {
    1: "C/L",
    2: "L R",
    3: "L R C",
    4: "L R RL RR",
    5: "L R C RL/SL RR/SR",
    6: "L R C LFE RL/SL RR/SR",
    7: "L R C LFE RC SL SR",
    8: "L R C LFE RL RR SL SR",
}
SPEAKERS = ("L", "R", "C", "LFE", "RL", "RR", "RC", "SL", "SR")


def channel_index(channel: int | str, channel_count: int) -> int | None:
    """Where a channel lies in audio with this many; None if it has no such channel."""
    if isinstance(channel, int):
        return channel if channel < channel_count else None
    layout = _LAYOUTS[min(channel_count, 8)].split()
    return next((at for at, names in enumerate(layout) if channel in names.split("/")), None)


class Channel(Kind):
    def read(self, value: Any, place: Place) -> int | str:
        if isinstance(value, str) and value.strip().upper() in SPEAKERS:
            return value.strip().upper()
        if isinstance(value, str) and value.strip().isalpha():
            raise place.error(f"a channel is a number from 0, or one of {', '.join(SPEAKERS)}")
        return int(Number(least=0, most=MAX_CHANNELS - 1, whole=True).read(value, place))

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [{"type": "integer", "minimum": 0}, {"enum": list(SPEAKERS)}]}
