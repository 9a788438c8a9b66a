"""Cleans the sample with the `voice` preset, and measures what changed."""

from pathlib import Path

import numpy as np
import soundfile

import rtfilter

NOISY = Path(__file__).with_name("speech-noisy.wav")
CLEANED = Path("out/speech-cleaned.wav")
BANDS_HZ = {
    "rumble, below 45 Hz": (0, 45),
    "hum at 50 Hz": (49, 51),
    "hum at 150 Hz": (149.5, 150.5),
    "speech, 250 Hz and up": (250, 24000),
}


def band_levels_db(path: Path) -> list[float]:
    samples, rate_hz = soundfile.read(path)
    power = np.abs(np.fft.rfft(samples * np.hanning(len(samples)))) ** 2
    freqs_hz = np.fft.rfftfreq(len(samples), 1 / rate_hz)
    bands = [(low <= freqs_hz) & (freqs_hz <= high) for low, high in BANDS_HZ.values()]
    return [10 * np.log10(power[band].sum()) for band in bands]


if __name__ == "__main__":
    CLEANED.parent.mkdir(exist_ok=True)
    rtfilter.process_file("voice", NOISY, CLEANED, overwrite=True)
    print(f"Filtered samples/{NOISY.name} with the preset 'voice':")
    changes_db = np.subtract(band_levels_db(CLEANED), band_levels_db(NOISY))
    for band, change_db in zip(BANDS_HZ, changes_db, strict=True):
        print(f"  {band:24}{change_db:+6.1f} dB")
    print(f"The result is {CLEANED}.")
