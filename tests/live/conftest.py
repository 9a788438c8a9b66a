import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

from tests.conftest import COMMAND, require
from tests.live.servers import Jack, Pulse, wait_until


@pytest.fixture(scope="session")
def jack():
    require(*Jack.programs)
    with Jack() as server:
        yield server


@pytest.fixture(scope="session")
def pulse():
    require(*Pulse.programs)
    with Pulse() as server:
        yield server


@pytest.fixture(params=["jack", "pulse"])
def server(request):
    return request.getfixturevalue(request.param)


class Rig:
    """The JACK devices 'mic' and 'speaker'. The speaker also hears the microphone directly."""

    def __init__(self, server, channels):
        import jack

        self._clients = mic, speaker = [
            jack.Client(name, servername=server.folder.name, no_start_server=True)
            for name in ("mic", "speaker")
        ]
        self._signal, self._at, self._loops, self._blocks = np.zeros((0, channels)), 0, False, []
        self._pending = None
        self._sources = [mic.outports.register(f"out{at}") for at in range(channels)]
        self._sinks = [speaker.inports.register(f"in{at}") for at in range(5)]
        mic.set_process_callback(self._speak)
        speaker.set_process_callback(self._listen)
        for client in self._clients:
            client.activate()
        mic.connect(self._sources[0], self._sinks[-1])

    def _speak(self, frames):
        if self._pending:
            (self._signal, self._loops), self._at, self._pending = self._pending, 0, None
        block = np.zeros((frames, len(self._sources)))
        places = np.arange(self._at, self._at + frames)
        places = places % len(self._signal) if self._loops else places[places < len(self._signal)]
        block[: len(places)] = self._signal[places]
        for port, samples in zip(self._sources, block.T, strict=True):
            port.get_array()[:] = samples
        self._at += frames

    def _listen(self, _):
        self._blocks.append(np.column_stack([port.get_array() for port in self._sinks]))

    def say(self, signal, loop=False):
        self._pending = (signal, loop)

    def wait(self, frames):
        goal = len(self._blocks) + frames // 256 + 2
        wait_until(lambda: len(self._blocks) >= goal)

    def heard(self):
        """The outputs, and the microphone's first channel as it was at the same instants."""
        samples = np.vstack(self._blocks[:])
        return samples[:, :-1], samples[:, -1]

    def pass_through(self, signal):
        self.wait(4800)  # for the fade-in
        self._blocks.clear()
        self.say(signal)
        self.wait(len(signal) + 1024)
        output, direct = self.heard()
        return output[np.flatnonzero(direct)[0] :][: len(signal)]

    def close(self):
        for client in self._clients:
            client.deactivate()
            client.close()


@pytest.fixture
def rig(jack, request):
    made = Rig(jack, getattr(request, "param", 2))
    yield made
    made.close()


class Running:
    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def messages(self):
        return self._log.read_text()

    def expect(self, text, count=1):
        wait_until(lambda: self.messages.count(text) >= count or self.process.poll() is not None)
        assert self.messages.count(text) >= count, self.messages


@pytest.fixture
def start(folder):
    """Runs the command line against a server, from its first block to the end of a `with`."""

    @contextmanager
    def started(server, *words, status=0, **options):
        with (log := folder / "messages.txt").open("w") as file:
            process = subprocess.Popen(
                [*COMMAND, *words],
                env=server.environment,
                stdin=subprocess.DEVNULL,
                stderr=file,
                **options,
            )
        running = Running(process, log)
        try:
            running.expect("latency")
            yield running
            process.terminate()
            assert process.wait(30) == status, running.messages
        finally:
            process.kill()
        assert "Traceback" not in running.messages

    return started
