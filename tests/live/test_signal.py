"""What comes out of the speaker, through real PortAudio."""

import json
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import rtfilter
from tests.cases import classic, noise, peaks, spec_of
from tests.live.servers import RATE, wait_until

RIG = ("--input", "mic", "--output", "speaker")
SIGNAL = (0.05 * noise(12000, 2)).astype(np.float32)
ROUNDING = {"rtol": 2.0**-23, "atol": 1e-12}


def save(spec, name="spec.json"):
    Path(name).write_text(json.dumps(spec))
    return name


def gain(level_db):
    return spec_of({"type": "gain", "gain_db": level_db})


def sine(freq_hz):
    return 0.2 * np.sin(2 * np.pi * freq_hz / RATE * np.arange(RATE))[:, None]


@pytest.mark.parametrize(
    "spec",
    [
        "voice",
        "crossover-stereo",
        spec_of({"type": "fir", "taps": (noise(9000) / 100).tolist()}),
        *(
            spec_of(classic("lowpass", 3000, 4), realization=f)
            for f in ("cascade", "type1", "type2")
        ),
    ],
)
def test_live_equals_offline_with_no_delay(jack, rig, start, spec):
    with start(jack, "live", spec if isinstance(spec, str) else save(spec), *RIG):
        played = rig.pass_through(SIGNAL)
    expected = rtfilter.Filter(spec, RATE, 2).process(SIGNAL)
    assert_allclose(played[:, : expected.shape[1]], expected, **ROUNDING)


@pytest.mark.parametrize(
    ("rig", "flags"), [(1, []), (2, ["--input-channel", "1"])], indirect=["rig"]
)
def test_one_input_feeds_both_sides(jack, rig, start, flags):
    signal = SIGNAL[:, : 1 + bool(flags)]
    with start(jack, "live", save(gain(0)), *RIG, *flags):
        assert_array_equal(rig.pass_through(signal)[:, :2], signal[:, [-1, -1]])


def test_the_output_never_passes_full_scale_or_carries_nan(jack, rig, start):
    signal = SIGNAL.copy()
    signal[6000:] *= 1000
    signal[7000:7003, 0] = np.nan, np.inf, 3e38
    with start(jack, "live", save(gain(6)), *RIG) as live:
        played = rig.pass_through(signal)[:, :2]
    assert_allclose(played[:6000], signal[:6000] * 10 ** (6 / 20), **ROUNDING)
    assert np.abs(played).max() == 1
    assert "2 NaN or infinite" in live.messages
    assert "the limiter held" in live.messages


def test_a_save_reloads_and_a_bad_one_changes_nothing(jack, rig, start):
    def factor():
        return pytest.approx(np.median(rig.pass_through(SIGNAL[:999])[:, :2] / SIGNAL[:999]))

    reloaded = "spec.json\n"  # only "reloaded PATH" ends so; "not reloaded" must not count
    Path("eq.txt").write_text("Preamp: -20 dB")
    with start(jack, "live", save(gain(0)), *RIG) as live:
        save(gain(-40))
        live.expect(reloaded)
        assert factor() == 0.01
        Path("spec.json").write_text("filters: [{type: gian}]")
        live.expect("did you mean 'gain'")
        assert factor() == 0.01
        Path(save(spec_of({"type": "eq_file", "file": "eq.txt"}), "new")).replace("spec.json")
        live.expect(reloaded, 2)
        assert factor() == 0.1
        Path("eq.txt").write_text("Preamp: 0 dB")
        live.expect(reloaded, 3)
        assert factor() == 1


CHANGES = [
    spec_of(classic("highpass", 40, 4)),
    spec_of(classic("highpass", 40, 2)),
    spec_of(*peaks(10), {"type": "gain", "invert": True}),
    spec_of({"type": "delay", "ms": 120}, classic("highpass", 40, 8)),
    spec_of(classic("highpass", 40, 4)),
]


def change_everything(devices):
    with rtfilter.LiveStream(CHANGES[0], record="take.wav", **devices) as stream:
        wait_until(lambda: stream.stats.frames > RATE / 2)
        settled = stream.stats.frames
        for count, spec in enumerate(CHANGES[1:], 1):
            stream.update(spec)
            wait_until(lambda count=count: stream.stats.reloads == count)
        for name, value in {"bypass": True, "mute": True, "volume_db": -20}.items():
            for setting in (value, 0):
                setattr(stream, name, setting)
                time.sleep(0.08)
    return settled


def assert_smooth(freq_hz, settled):
    played = soundfile.read("take.wav")[0][settled:, 0]
    filtered = [rtfilter.Filter(spec).process(sine(freq_hz)[:, 0])[RATE // 2 :] for spec in CHANGES]
    steady_step = max(np.abs(np.diff(y)).max() for y in (*filtered, sine(freq_hz)[:, 0]))
    assert 0.5 * steady_step < np.abs(np.diff(played)).max() <= 1.5 * steady_step
    assert played[-1] == 0  # the stop is ramped too


@pytest.mark.parametrize("freq_hz", [30, 50, 1000])
def test_no_change_clicks(jack, rig, folder, freq_hz):
    rig.say(sine(freq_hz) * [1, 1], loop=True)
    assert_smooth(freq_hz, jack.call(change_everything, {"input": "mic", "output": "speaker"}))


def test_no_change_clicks_on_pulseaudio(pulse, folder):
    soundfile.write("sine.wav", np.tile(sine(50), (10, 1)), RATE, "FLOAT")
    assert_smooth(50, pulse.call(change_everything, {"file": "sine.wav", "output": "pulse"}))


def reload_unchanged():
    with rtfilter.LiveStream("voice", "mic", "speaker", record="take.wav") as stream:
        while stream.stats.frames < RATE / 2:
            stream.update(rtfilter.load("voice").to_dict())
        with pytest.raises(rtfilter.SpecError, match="Nyquist"):
            stream.update(spec_of(classic("lowpass", 30000, 2)))
        with pytest.raises(rtfilter.SpecError, match="4 channels"):
            stream.update("crossover-stereo")
        return stream.stats, stream.spec.name


def test_an_unchanged_or_bad_spec_leaves_the_output_as_it_was(jack, rig, folder):
    rig.say(np.tile(SIGNAL[:256], (2, 1)), loop=True)  # every block is the same, whenever it starts
    stats, name = jack.call(reload_unchanged)
    played = soundfile.read("take.wav", dtype="float32")[0][: RATE // 2]
    offline = rtfilter.Filter("voice", RATE, 2).process(np.tile(SIGNAL[:256], (100, 1)))
    # The ports are connected a few blocks after the start.
    errors = [
        np.abs(played[12000:] - offline[12000 - late : 24000 - late]).max()
        for late in range(0, 9000, 256)
    ]
    assert min(errors) < 1e-4
    assert (stats.reloads, name, stats.block_size) == (0, "Voice clean-up", 256)
    assert min(stats.input_peaks + stats.output_peaks) > 0.05


def test_a_pulseaudio_microphone_is_filtered(pulse, start):
    raw = ["--raw", "--format=float32le", f"--rate={RATE}", "--channels=1", "--latency-msec=100"]
    Path("tones").write_bytes(np.tile(sine(100) + sine(3000), (60, 1)).astype("f4").tobytes())
    spec, options = save(spec_of(classic("highpass", 1000, 8))), {"env": pulse.environment}
    with (
        subprocess.Popen(["pacat", *raw, "-d", "mic", "tones"], **options) as mic,
        start(pulse, "live", spec, "--input", "pulse", "--output", "pulse", "--latency", "80ms"),
        subprocess.Popen(
            ["pacat", "-r", *raw, "-d", "speaker.monitor"], stdout=-1, **options
        ) as ear,
    ):
        heard = np.frombuffer(ear.stdout.read(4 * 2 * RATE), "f4")
        ear.kill(), mic.kill()
    # By the best tenth of a second, as a busy machine may drop blocks.
    levels = np.abs(np.fft.rfft(heard.reshape(-1, 4800))[:, [10, 300]]) / 2400
    assert_allclose(levels[np.argmin(np.abs(levels[:, 1] - 0.2))], [0, 0.2], atol=1e-4)


def test_play_ends_by_itself_and_loops_without_a_gap(jack, rig, start):
    signal = np.vstack([np.zeros((2400, 2), "f4"), SIGNAL[:3001]])
    soundfile.write("in.wav", signal, RATE, "FLOAT")
    with start(
        jack, "play", "telephone", "in.wav", "--output", "speaker", "--record", "a.wav"
    ) as play:
        play.process.wait(30)
    expected = rtfilter.Filter("telephone", RATE, 2).process(np.tile(signal, (4, 1)))
    assert_allclose(soundfile.read("a.wav")[0][: len(signal)], expected[: len(signal)], **ROUNDING)
    with start(
        jack, "play", "telephone", "in.wav", "--output", "speaker", "--loop", "--record", "b.wav"
    ):
        rig.wait(len(expected))
    assert_allclose(soundfile.read("b.wav")[0][: len(expected)], expected, **ROUNDING)
