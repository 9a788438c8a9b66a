"""Starts PortAudio so that Ctrl-C still works."""

import signal

from rtfilter._live.portaudio import sounddevice


def start_portaudio() -> None:
    """A hung sound server holds this for good, and no Python handler could then end the wait."""
    endings = [s for s in (signal.SIGINT, signal.SIGTERM) if callable(signal.getsignal(s))]
    handlers = [signal.signal(ending, signal.SIG_DFL) for ending in endings]
    try:
        sounddevice()
    finally:
        for ending, handler in zip(endings, handlers, strict=True):
            signal.signal(ending, handler)
