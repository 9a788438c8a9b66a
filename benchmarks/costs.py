"""How rtfilter's own cost behaves."""

from collections.abc import Callable
from functools import partial

import numpy as np

import rtfilter
from benchmarks.measuring import RATE_HZ, best_seconds, table
from tests.cases import classic, noise, peaks, spec_of


def _work(sections: int, frames: int, channels: int) -> Callable[[], object]:
    x = noise(frames, channels)
    return partial(
        rtfilter.Filter(spec_of(*peaks(sections)), RATE_HZ, channels).process, x, x.copy()
    )


def scaling() -> None:
    minute = 60 * RATE_HZ
    pairs = {
        "Frames: 1 to 10 minutes": ((10, minute, 2), (10, 10 * minute, 2)),
        "Channels: 8 to 80": ((10, minute // 4, 8), (10, minute // 4, 80)),
        "Sections: 31 to 310": ((31, minute // 4, 2), (310, minute // 4, 2)),
    }
    times = (
        (name, best_seconds(*(_work(*size) for size in sizes))) for name, sizes in pairs.items()
    )
    table(
        ["Ten times the", "Cost"],
        ([name, f"{large / small:.1f}×"] for name, (small, large) in times),
    )


def silence() -> None:
    loud, quiet = noise(60 * RATE_HZ), np.eye(1, 60 * RATE_HZ)[0]
    out, rows = np.ones_like(loud), []
    for form in ("auto", "cascade", "type1", "type2"):
        filters = peaks(10) if form in ("auto", "cascade") else [classic("lowpass", 1000, 4)]
        ours = rtfilter.Filter(spec_of(*filters, realization=form))
        runs = (lambda x=x, ours=ours: (ours.reset(), ours.process(x, out)) for x in (loud, quiet))
        on_noise, on_silence = best_seconds(*runs)
        rows.append([form, f"{on_silence / on_noise:.2f}"])
    table(["Realization", "Cost of an impulse and silence, relative to noise"], rows)


def build_time() -> None:
    specs = {
        "31 peaks": spec_of(*peaks(31)),
        "31-band `graphic_eq`": spec_of({"type": "graphic_eq", "gains_db": 4 * noise(31)}),
        "100 peaks": spec_of(*peaks(100)),
        "512 peaks, the limit": spec_of(*peaks(512)),
        "Butterworth 128, the limit": spec_of(classic("lowpass", 1000, 128)),
    }
    times = best_seconds(
        *(partial(rtfilter.Filter, s, RATE_HZ, 2) for s in specs.values()), rounds=3
    )
    table(
        ["Filter", "Time to build"],
        ([n, f"{s * 1e3:.0f} ms"] for n, s in zip(specs, times, strict=True)),
    )
