"""sounddevice, loaded on demand, and a stream of it that calls the native callback."""

import atexit
import ctypes
from typing import Any

from rtfilter._errors import DeviceError

_INSTALL_ADVICE = (
    "install it with 'sudo apt install libportaudio2' (Debian, Ubuntu, Raspberry Pi OS), "
    "'sudo dnf install portaudio' (Fedora) or 'sudo pacman -S portaudio' (Arch)"
)


def sounddevice() -> Any:
    """Importing it starts PortAudio, which lists the devices once."""
    try:
        import sounddevice
    except OSError as error:
        raise DeviceError(f"live audio needs PortAudio ({error}); {_INSTALL_ADVICE}") from None
    except Exception as error:  # its PortAudioError cannot be named while the import fails
        raise DeviceError(f"PortAudio did not start ({error}); check the sound server") from None
    return sounddevice


def native_stream(callback_address: int, userdata_address: int, **settings: Any) -> Any:
    """The caller keeps the userdata alive until the stream is closed; sounddevice does not."""
    module = sounddevice()
    return module._StreamBase(
        callback=callback_address,
        userdata=module._ffi.cast("void*", userdata_address),
        wrap_callback=None,
        dtype="float32",
        **settings,
    )


def granted_latency_seconds(stream: Any) -> float:
    """Input and output together. On JACK, PortAudio can report -1 period as 2^32 - 1 period."""
    each = stream.latency if isinstance(stream.latency, tuple) else (stream.latency,)
    return float(sum(seconds for seconds in each if seconds * stream.samplerate < 2**31))


def give_up_on(userdata: object) -> None:
    """For a stream that will not close: PortAudio may yet call back, and would hang at exit."""
    module = sounddevice()
    # The library too: Python's exit would unload it from under its own running thread.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object((userdata, module._lib, module._ffi)))
    atexit.unregister(module._exit_handler)
