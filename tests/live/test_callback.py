import ctypes
import subprocess
import sys
from pathlib import Path

import pytest

import rtfilter
from rtfilter import _core
from tests.cases import classic, noise, peaks, spec_of
from tests.live.servers import wait_until

EVERY_STAGE = [
    spec_of(*peaks(31), {"type": "delay", "ms": 5, "channels": 0}),
    spec_of({"type": "fir", "taps": noise(20000)}),
    spec_of(classic("lowpass", 900, 4), realization="cascade"),
    spec_of(classic("lowpass", 900, 4), realization="type2"),
    "crossfeed",
    "downmix",
]


def guarded_run(library, in_python):
    guard = ctypes.PyDLL(library)  # its functions are called with the GIL held
    pointer = ctypes.c_void_p
    python_callback = ctypes.CFUNCTYPE(ctypes.c_int, *[pointer] * 6)(lambda *_: 0)
    address = ctypes.cast(python_callback, pointer).value if in_python else _core.CALLBACK_ADDRESS
    pointer.in_dll(guard, "guarded").value = address
    _core.CALLBACK_ADDRESS = ctypes.cast(guard.guard, pointer).value
    with rtfilter.LiveStream("voice", "system", "system", record=f"{in_python}.wav") as stream:
        wait_until(lambda: ctypes.c_long.in_dll(guard, "calls").value)
        for count, spec in enumerate([] if in_python else EVERY_STAGE, 1):
            stream.update(spec)
            stream.bypass = count % 2
            wait_until(lambda count=count: stream.stats.reloads == count)
        without_gil = guard.await_calls(50, 500 if in_python else 30_000)
    return ctypes.c_long.in_dll(guard, "offences").value, without_gil


@pytest.mark.skipif(sys.platform != "linux", reason="the guard wraps glibc")
def test_the_callback_takes_no_memory_no_lock_and_no_gil(jack, folder):
    library, source = str(folder / "guard.so"), Path(__file__).with_name("guard.c")
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", library, "-ldl"], check=True)
    offences, without_gil = jack.call(guarded_run, library, False, LD_PRELOAD=library)
    assert (offences, without_gil >= 50) == (0, True)
    # The guard does catch a callback that is written in Python.
    offences, without_gil = jack.call(guarded_run, library, True, LD_PRELOAD=library)
    assert (offences > 0, without_gil <= 1) == (True, True)


@pytest.mark.parametrize(
    "ending",
    ["del stream; gc.collect(); [t.join() for t in threading.enumerate()[1:]]", "", "sys.exit()"],
)
def test_a_stream_left_running_does_not_crash(server, folder, ending):
    script = (
        "import gc, sys, threading, time, rtfilter\n"
        f"device = '{server.device}'\n"
        "stream = rtfilter.LiveStream('voice', device, device, record='a.wav')\n"
        "stream.start()\n"
        "while stream.stats.blocks < 5: time.sleep(0.01)\n"
    )
    subprocess.run(
        [sys.executable, "-c", script + ending], env=server.environment, check=True, timeout=60
    )
    assert rtfilter.process_file("voice", "a.wav", "b.wav").frames > 0
