"""Single key presses from the terminal."""

import os
import re
import select
import sys
import termios
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

UP, DOWN = "\x1b[A", "\x1b[B"
_KEY = re.compile(r"\x1b[\[O][0-9;]*.|.", re.DOTALL)


def has_keyboard() -> bool:
    """A background job that touched the terminal would be stopped."""
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, ValueError, AttributeError):
        return False


@contextmanager
def keyboard() -> Iterator[Callable[[float], list[str]]]:
    """Gives a function that waits up to some seconds and returns the keys pressed."""
    descriptor = sys.stdin.fileno() if has_keyboard() else None

    def pressed(seconds: float) -> list[str]:
        if descriptor is None or not has_keyboard():
            time.sleep(seconds)
            return []
        if termios.tcgetattr(descriptor)[3] & termios.ICANON:  # at first, and again after Ctrl-Z
            tty.setcbreak(descriptor, termios.TCSANOW)
        if not select.select([descriptor], [], [], seconds)[0]:
            return []
        typed = os.read(descriptor, 256).decode(errors="ignore")
        return _KEY.findall(typed.replace("\x1bO", "\x1b["))

    saved = None if descriptor is None else termios.tcgetattr(descriptor)
    try:
        yield pressed
    finally:
        if descriptor is not None and saved and has_keyboard():
            with suppress(termios.error):
                termios.tcsetattr(descriptor, termios.TCSANOW, saved)
