"""Starts the command again in a fresh process image.

PortAudio lists its devices once, and cannot be shut down safely after its server has died.
"""

import os
import pickle
import signal
import sys
import tempfile
from collections.abc import Sequence
from typing import Any, NoReturn

_STATE_VARIABLE = "_RTFILTER_RESTART_DESCRIPTOR"
_ENDINGS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


def restart(argv: Sequence[str], state: object) -> NoReturn:
    with tempfile.TemporaryFile() as file:
        pickle.dump(state, file)
        file.flush()
        os.set_inheritable(file.fileno(), True)
        # Held back until the new image can handle them.
        signal.pthread_sigmask(signal.SIG_BLOCK, _ENDINGS)
        os.closerange(3, file.fileno())
        os.closerange(file.fileno() + 1, 1024)
        environment = os.environ | {_STATE_VARIABLE: str(file.fileno())}
        os.execve(sys.executable, [sys.executable, "-P", "-m", "rtfilter", *argv], environment)


def inherited_state() -> Any:
    """None unless this process came from `restart`."""
    descriptor = os.environ.pop(_STATE_VARIABLE, None)
    if descriptor is None:
        return None
    with os.fdopen(int(descriptor), "rb") as file:
        file.seek(0)
        state = pickle.load(file)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _ENDINGS)
    return state
