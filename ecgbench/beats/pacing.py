"""Find paced beats: a spike too narrow for any heart, and straight after it a wide complex.

The limits were set on MIT-BIH's four paced records. Atrial pacing goes unnoticed, and so do spikes
that a recorder has filtered out.
"""

import numpy as np
from scipy.signal import find_peaks

from ecgbench.beats.beats import RATE
from ecgbench.beats.kernels import highest_near
from ecgbench.beats.pieces import find_in_pieces
from ecgbench.beats.positions import count_within
from ecgbench.utils.arrays import Array, windows_at
from ecgbench.utils.compiling import compiled

# Samples at 360 Hz from the spike.
_BEFORE, _WHOLE, _COMPLEX, _LATE = (-25, -5), (-5, 50), (8, 50), (22, 70)
_LEAST_BEND, _LEAST_COMPLEX = 0.06, 0.3  # mV: the spike's second difference, and the complex
_SHARPER = 3  # how many times more the spike bends than anything near it
# Ranges of the signal, as shares of that of the whole beat.
_MOST_BEFORE, _LEAST_COMPLEX_SHARE, _LEAST_LATE = 0.12, 0.35, 0.25
_FEWEST, _COMPANY_SECONDS = 5, 10  # lone spikes are artefacts


def pacing_spikes(signal: Array) -> Array:
    """Return the sorted samples of the spikes in an unfiltered lead, in mV at 360 Hz."""
    return find_in_pieces(_spikes, signal)


def _spikes(signal: Array) -> Array:
    bend = _bend(signal)
    peaks, _ = find_peaks(bend, distance=RATE // 5, height=_LEAST_BEND)
    for span in (_BEFORE, _COMPLEX):
        peaks = peaks[bend[peaks] > _SHARPER * highest_near(bend, peaks, *span)]

    def extent(span: tuple[int, int]) -> Array:
        return np.ptp(windows_at(signal, peaks, *span), axis=1)

    whole = extent(_WHOLE)
    spikes = peaks[
        (extent(_BEFORE) < _MOST_BEFORE * whole)
        & (extent(_COMPLEX) > np.maximum(_LEAST_COMPLEX_SHARE * whole, _LEAST_COMPLEX))
        & (extent(_LATE) > _LEAST_LATE * whole)
    ]
    return spikes[count_within(spikes, _COMPANY_SECONDS * RATE) >= _FEWEST]


@compiled(nogil=True)
def _bend(signal: Array) -> Array:
    """Return the size of the second difference. The first and last value repeat beyond the ends."""
    bend, rise = np.empty(len(signal)), 0.0
    for i in range(len(signal)):
        next_rise = signal[min(i + 1, len(signal) - 1)] - signal[i]
        bend[i], rise = abs(next_rise - rise), next_rise
    return bend
