"""Generated signals without a heartbeat, for `quality.py`. All are in mV at 360 Hz."""

import numpy as np
from scipy.signal import butter, lfilter, sosfilt

RATE = 360


def generated_noise(seed, seconds=300):
    """Return a signal of each kind, by name."""
    rng, length = np.random.default_rng(seed), seconds * RATE
    time = np.arange(length) / RATE

    def white():
        return rng.standard_normal(length)

    def band(low, high, order=2):
        noise = sosfilt(butter(order, (low, high), "band", fs=RATE, output="sos"), white())
        return noise / noise.std()

    def coloured(power):
        spectrum = np.fft.rfft(white()) / np.fft.rfftfreq(length, 1 / RATE).clip(0.1) ** (power / 2)
        noise = np.fft.irfft(spectrum, length)
        return noise / noise.std()

    def square(hertz, duty):
        return ((time * hertz + rng.random()) % 1 < duty) * 1.0

    def as_recorded(signal):
        return sosfilt(butter(2, (0.05, 40), "band", fs=RATE, output="sos"), signal)

    pops = (rng.random(length) < 0.7 / RATE) * rng.laplace(0, 0.5, length)
    return {
        "white": 0.3 * white(),
        "pink": 0.3 * coloured(1),
        "brown": 0.5 * coloured(2),
        "faint, in steps of 5 µV": np.rint(0.7 * white()) / 200,
        "muscle, in bursts": 0.05 * band(20, 150) * np.exp(band(0.1, 2)),
        "motion, in bursts": 0.2 * band(1, 12) * np.exp(0.8 * band(0.1, 1)),
        "electrode pops": lfilter([1], [1, -0.99], pops) + 0.01 * white(),
        "hum at 50 Hz": 0.5 * np.sin(2 * np.pi * 50 * time) + 0.005 * white(),
        "hum at 60 Hz, varying": np.sin(2 * np.pi * 60 * time) * np.exp(0.5 * band(0.05, 1)),
        "calibration pulses": square(1, 0.2) + 0.005 * white(),
        "calibration pulses, filtered": as_recorded(square(1.25, 0.125)) + 0.01 * white(),
        "square wave": as_recorded(square(2, 0.5)) + 0.005 * white(),
        "EEG, awake": 0.02 * coloured(1) + 0.03 * band(9, 11) * np.exp(0.5 * band(0.1, 0.5)),
        "EEG, asleep": 0.06 * coloured(2) + 0.008 * band(12, 14) * np.exp(band(0.1, 0.5)),
    }
