"""Makes speech-clean.wav with espeak-ng, and speech-noisy.wav by adding hum and rumble to it."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

RATE_HZ = 48000
TEXT = "This voice has mains hum and rumble under it."
HUM_LEVELS = {50: 0.07, 100: 0.035, 150: 0.03, 200: 0.012}
RUMBLE_RMS = 0.06
LEAD_IN_SECONDS = 0.7  # the noise is heard alone first


def speech() -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "speech.wav"
        subprocess.run(["espeak-ng", "-v", "en-gb", "-s", "150", "-w", path, TEXT], check=True)
        spoken, rate_hz = soundfile.read(path)
    spoken = signal.resample_poly(spoken, RATE_HZ, rate_hz)
    return np.pad(0.5 * spoken / np.abs(spoken).max(), (round(LEAD_IN_SECONDS * RATE_HZ), 0))


def noise(frames: int) -> np.ndarray:
    rng, seconds = np.random.default_rng(0), np.arange(frames) / RATE_HZ
    hum = sum(
        level * np.sin(2 * np.pi * (freq_hz * seconds + rng.random()))
        for freq_hz, level in HUM_LEVELS.items()
    )
    low_pass = signal.butter(4, 30, fs=RATE_HZ, output="sos")
    rumble = signal.sosfilt(low_pass, rng.standard_normal(frames))
    return np.asarray((hum + rumble * RUMBLE_RMS / rumble.std()) * np.minimum(1, seconds / 0.05))


if __name__ == "__main__":
    clean = speech()
    for name, samples in {"clean": clean, "noisy": clean + noise(len(clean))}.items():
        soundfile.write(Path(__file__).with_name(f"speech-{name}.wav"), samples, RATE_HZ, "PCM_16")
