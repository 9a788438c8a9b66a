"""Which speaker each channel of a file is for."""

from dataclasses import replace

from rtfilter._offline.formats import AudioInfo
from rtfilter._spec import FilterSpec, Spec

USUAL_MASKS = {3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}
# Vorbis and Opus have an order of their own. These give its index for each channel in WAV order.
OGG_ORDERS = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}
# A speaker's bit in a WAV's channel mask. Rear and side stand in for each other.
_BITS = {
    **{"L": (0,), "R": (1,), "C": (2,), "LFE": (3,), "RC": (8,)},
    **{"RL": (4, 9), "RR": (5, 10), "SL": (9, 4), "SR": (10, 5)},
}


def following_mask(spec: Spec, info: AudioInfo) -> Spec:
    """The spec with its speaker names as the file's own channel mask places them."""
    mask = (info.wav and info.wav.channel_mask) or 0
    if info.channels <= 2 or mask.bit_count() != info.channels:
        return spec

    def index(channel: int | str, item: FilterSpec) -> int:
        if isinstance(channel, int):
            return channel
        for bit in _BITS[channel]:
            if mask >> bit & 1:
                return (mask % (1 << bit)).bit_count()
        raise item._place.error(
            f"the file's channel mask ({mask:#x}) has no {channel}; give the channel's number"
        )

    filters = list(spec.filters)
    for at, item in enumerate(filters):
        if item.enabled and item.channels:
            filters[at] = replace(item, channels=tuple(index(c, item) for c in item.channels))
        elif item.enabled and item.type == "mix":  # its outputs are not the file's channels
            break
    return replace(spec, filters=tuple(filters))
