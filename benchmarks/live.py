"""Dropouts and callback times on a JACK server that does not wait for a late client."""

import ctypes
import itertools
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import signal

import rtfilter
from benchmarks.measuring import RATE_HZ, c_library, table
from rtfilter._live.portaudio import native_stream, sounddevice
from tests.cases import noise, peaks, sections_of, spec_of
from tests.live.servers import Jack

Tally = tuple[int, int, float, float]  # blocks, dropouts, median and worst seconds

_ROUNDS, _ROUND_SECONDS = 6, 5
_SOAK_MINUTES = 10
_SPECS = [spec_of(*peaks(31), {"type": "gain", "gain_db": -level}) for level in (1, 2)]
_DEVICES = {"device": "system", "channels": 2, "samplerate": RATE_HZ, "latency": "low"}


def _harass(reload: Callable[[dict[str, object]], object], seconds: float) -> None:
    """A busy Python thread, and three reloads a second."""
    started = time.monotonic()

    def spin() -> None:
        while time.monotonic() < started + seconds:
            sum(range(1000))

    (thread := threading.Thread(target=spin)).start()
    for count in range(1, round(3 * seconds) + 1):
        reload(_SPECS[count % 2])
        time.sleep(max(0, started + count / 3 - time.monotonic()))
    thread.join()


def _tally(stats: rtfilter.LiveStats) -> Tally:
    return stats.blocks, stats.xruns, stats.median_callback_seconds, stats.worst_callback_seconds


def _rtfilter() -> Tally:
    with rtfilter.LiveStream(_SPECS[0], "system", "system") as stream:
        _harass(stream.update, _ROUND_SECONDS)
        return _tally(stream.stats)


def _pass_through(seconds: float = _ROUND_SECONDS, harassed: bool = True) -> Tally:
    """It builds the same filters, to load the machine alike, and uses none."""
    library = c_library("peers.c")
    address = ctypes.cast(library.pass_through, ctypes.c_void_p).value or 0
    with native_stream(address, 0, kind="duplex", **_DEVICES):
        _harass(rtfilter.Filter, seconds) if harassed else time.sleep(seconds)
        blocks, xruns = (ctypes.c_long.in_dll(library, name).value for name in ("blocks", "xruns"))
    times_ns = np.array((ctypes.c_long * blocks).in_dll(library, "times_ns"))
    return blocks, xruns, np.median(times_ns) * 1e-9, times_ns.max() * 1e-9


def _python() -> Tally:
    sections, states = [sections_of(spec_of(*peaks(31)))], [np.zeros((31, 2, 2))]
    times, flags = [], []

    def callback(source: np.ndarray, out: np.ndarray, _: int, __: object, status: object) -> None:
        started = time.perf_counter()
        out[:], states[0] = signal.sosfilt(sections[0], source, axis=0, zi=states[0])
        flags.append(bool(status))
        times.append(time.perf_counter() - started)

    def reload(_: object) -> None:
        sections[0] = sections_of(spec_of(*peaks(31)))

    with sounddevice().Stream(callback=callback, **_DEVICES):
        _harass(reload, _ROUND_SECONDS)
    return len(times), sum(flags), float(np.median(times)), max(times)


def _row(name: str, frames: int, tallies: list[Tally]) -> list[object]:
    blocks, xruns, medians, worsts = zip(*tallies, strict=True)
    times = (f"{seconds * 1e6:.1f} µs" for seconds in (np.median(medians), max(worsts)))
    return [frames, name, f"{sum(xruns):,} of {sum(blocks):,}", *times]


_HEADINGS = ["Frames", "Callback", "Blocks flagged", "Median time", "Worst time"]


def dropouts() -> None:
    contenders = {
        "native pass-through": _pass_through,
        "rtfilter": _rtfilter,
        "Python, `sosfilt`": _python,
    }

    def rows() -> Iterator[list[object]]:
        for frames in (64, 128):
            tallies: dict[str, list[Tally]] = {name: [] for name in contenders}
            with Jack(frames, synchronous=False) as server:
                for _, name in itertools.product(range(_ROUNDS), contenders):
                    tallies[name].append(server.call(contenders[name]))
            yield from (_row(name, frames, each) for name, each in tallies.items())

    table(_HEADINGS, rows())


def _convolve(seconds: float) -> Tally:
    spec = spec_of({"type": "fir", "taps": noise(65536) / 256})
    with rtfilter.LiveStream(spec, "system", "system") as stream:
        time.sleep(seconds)
        return _tally(stream.stats)


def convolution() -> None:
    with Jack(128, synchronous=False) as server:
        ours, theirs = server.call(_convolve, 20), server.call(_pass_through, 20, False)
    table(
        _HEADINGS,
        [_row("native pass-through", 128, [theirs]), _row("65,536 stereo taps", 128, [ours])],
    )
    print(f"\nThe worst callback took {ours[3] * RATE_HZ / 128:.0%} of the deadline.")


def _soak() -> list[list[object]]:
    rows = []
    with rtfilter.LiveStream(_SPECS[0], "system", "system") as stream:
        for minute in range(1, _SOAK_MINUTES + 1):
            _harass(stream.update, 60)
            resident_kib = Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]
            rows.append([minute, stream.stats.reloads, f"{int(resident_kib) / 1024:.1f} MiB"])
    return rows


def soak() -> None:
    with Jack(128, synchronous=False) as server:
        table(["Minute", "Reloads", "Resident memory"], server.call(_soak))
