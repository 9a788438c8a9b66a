"""What a stream has done so far."""

from bisect import bisect_left
from dataclasses import dataclass
from itertools import accumulate

from rtfilter import _core


@dataclass(frozen=True)
class LiveStats:
    """A snapshot. Peaks are linear, one per channel, and fall back over about half a second."""

    blocks: int
    frames: int
    block_size: int  # of the latest block
    xruns: int  # blocks flagged with a dropout
    clipped: int  # samples that the limiter held back from passing full scale
    nonfinite_samples: int
    reloads: int  # changes of filter whose crossfade has ended
    unrecorded_frames: int
    load: float  # the share of real time spent in the callback
    median_callback_seconds: float
    worst_callback_seconds: float
    input_peaks: tuple[float, ...]
    output_peaks: tuple[float, ...]


def snapshot(live: _core.Live) -> LiveStats:
    counts = list(accumulate(live.time_histogram))
    median_octaves = (bisect_left(counts, counts[-1] / 2) + 0.5) / _core.TIME_BUCKETS_PER_OCTAVE
    worst_ns = live.worst_ns
    return LiveStats(
        live.blocks,
        live.frames,
        live.last_block_frames,
        live.xruns,
        live.clipped,
        live.nonfinite,
        live.swaps,
        live.unrecorded_frames,
        live.load,
        min(2**median_octaves, worst_ns) * 1e-9,
        worst_ns * 1e-9,
        tuple(live.input_peaks),
        tuple(live.output_peaks),
    )
