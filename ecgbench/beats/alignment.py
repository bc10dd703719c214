"""Move each mark to a landmark of its beat, by up to `reach` samples at 360 Hz.

Each function returns the new marks, with the shape (marks,).
"""

from collections.abc import Sequence

import numpy as np

from ecgbench.beats.beats import Beats
from ecgbench.utils.arrays import Array, windows_at

_SLOPE_SPAN = 4  # samples over which a slope is taken
_AMPLITUDE_WEIGHT = 0.05  # beside the slope, so that the top of a slow wave counts too


def to_maximum(beats: Beats, reach: int) -> Array:
    """Move each mark p to the maximum in [p - reach, p + reach), where that fits."""
    signal, marks = beats.signal, beats.marks
    moved = marks - reach + windows_at(signal, marks, -reach, reach).argmax(axis=1)
    return np.where((marks > reach) & (marks < len(signal) - reach), moved, marks)


def to_energy(beats: Beats, reach: int) -> Array:
    """Move each mark to the QRS's centre of energy, whatever its polarity."""
    return _centre([beats.signal], beats.marks, reach, sd=9, half_width=32)


def to_joint_energy(beats: Beats, reach: int) -> Array:
    """Move each mark to the centre of energy of both leads, with a kernel wide enough for V."""
    signals = [lead.signal for lead in beats.leads()]
    return _centre(signals, beats.marks, reach, sd=14, half_width=42)


def _centre(signals: Sequence[Array], marks: Array, reach: int, sd: int, half_width: int) -> Array:
    """Find the maximum of the energy under a Gaussian kernel, whose sizes are in samples."""
    edge = _SLOPE_SPAN // 2
    span = reach + half_width + edge
    energy = np.zeros((len(marks), 2 * (span - edge)), signals[0].dtype)
    for signal in signals:
        x = windows_at(signal, marks, -span, span)
        slope = x[:, _SLOPE_SPAN:] - x[:, :-_SLOPE_SPAN]
        energy += slope**2 + _AMPLITUDE_WEIGHT * x[:, edge:-edge] ** 2
    lags = np.arange(energy.shape[1])[:, None] - half_width - np.arange(2 * reach + 1)
    kernel = np.exp(-0.5 * (lags / sd) ** 2).clip(1e-9)  # subnormal numbers are slow
    smoothed = energy @ kernel.astype(energy.dtype)
    return (marks - reach + smoothed.argmax(axis=1)).clip(0, len(signals[0]) - 1)


ALIGNMENTS = {"maximum": to_maximum, "energy": to_energy, "joint_energy": to_joint_energy}
