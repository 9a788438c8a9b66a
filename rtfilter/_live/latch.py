"""A flag that threads can wait for."""

import math
import time

_POLL_SECONDS = 0.01


class Latch:
    """Like `threading.Event`, but polled: Ctrl-C can leave an Event's lock held for good."""

    def __init__(self) -> None:
        self._is_set = False

    def set(self) -> None:
        self._is_set = True

    def is_set(self) -> bool:
        return self._is_set

    def wait(self, seconds: float | None = None) -> bool:
        deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        while not self._is_set and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, _POLL_SECONDS))
        return self._is_set
