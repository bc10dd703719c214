"""An ECG of Gaussian waves, whose every interval and shape a test knows."""

import numpy as np

from ecgbench import Beats
from ecgbench.beats.labels import class_set

THREE = class_set("3", "de_chazal")
# Each wave's place and SD in samples, and its height in mV.
P, QRS, T = (-60, 8, 0.15), (0, 4, 1.0), (105, 16, 0.25)
WAVES = {
    "N": [P, QRS, T],
    "S": [(-60, 8, -0.15), QRS, T],
    "V": [(0, 12, -1.5), (95, 20, 0.5)],
    "tall": [(place, sd, 2 * height) for place, sd, height in (P, QRS, T)],
    "block": [(-75, 8, 0.06), (0, 17, 0.7), (60, 22, -0.22), (115, 14, 0.15)],
    "larger block": [(0, 21, 1.3), (75, 28, -0.45)],
    "small": [(0, 10, 0.45), (95, 20, -0.1)],
}


def drawn(kinds, seconds=1.0, noise=0.002, seed=0):
    """The signal and its marks. `seconds` is the interval before each beat."""
    intervals = np.broadcast_to(seconds, len(kinds))
    marks = np.cumsum(np.rint(360 * intervals)).astype(int)
    signal = np.random.default_rng(seed).normal(0, noise, marks[-1] + 360)
    time = np.arange(-100, 200)
    for kind, mark in zip(kinds, marks, strict=True):
        for place, sd, height in WAVES[kind]:
            signal[mark + time] += height * np.exp(-0.5 * ((time - place) / sd) ** 2)
    return signal.astype(np.float32), marks


def beats_of(signal, marks, second=None):
    return Beats(signal, marks, np.arange(len(marks)), None if second is None else lambda: second)


def ectopic_record(length=300):
    """A beat a second. Beats 50, 100, … are S at 0.7 s, and 25, 75, … are V at 0.6 s, then 1.4."""
    kinds, seconds = np.full(length, "N", object), np.ones(length)
    kinds[50::50], seconds[50::50] = "S", 0.7
    kinds[25::50], seconds[25::50], seconds[26::50] = "V", 0.6, 1.4
    return kinds, seconds


def classes_of(kinds):
    return np.array(["NSV".index(kind) for kind in kinds])


def block_with_ventricular_beats(seed=0):
    """Half a minute of a bundle branch block, in which every fifth beat is a larger, early one."""
    kinds = np.resize(["block"] * 3 + ["larger block", "block"], 27)
    signal, marks = drawn(kinds, np.resize([1.1, 1.1, 1.1, 0.67, 1.53], 27), noise=0)
    noise = np.convolve(np.random.default_rng(seed).normal(0, 0.05, len(signal)), np.ones(5) / 5)
    return signal + noise[: len(signal)], marks, kinds
