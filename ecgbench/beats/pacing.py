"""Find paced beats: a spike too narrow for any heart, and straight after it a wide complex.

A spike may last one sample, and show in only some leads. So every lead is searched, and none is
brought down to 360 Hz first. The limits were set on the paced records of MIT-BIH and of ludb-half.
Atrial pacing goes unnoticed, and so do spikes that a recorder has filtered out.
"""

from collections.abc import Iterator

import numpy as np
from scipy.signal import find_peaks

from ecgbench.beats.beats import RATE
from ecgbench.beats.kernels import highest_near
from ecgbench.beats.loading import LoadedRecord
from ecgbench.beats.positions import count_within
from ecgbench.beats.signals import merge_spans, to_working_rate, without_gaps
from ecgbench.data.record import Lead
from ecgbench.errors import EcgbenchError, NoSecondLeadError
from ecgbench.utils.arrays import Array, windows_at
from ecgbench.utils.compiling import compiled

# Seconds from the spike.
_BEFORE, _COMPLEX, _LATE = (-0.07, -0.014), (0.022, 0.16), (0.06, 0.2)
_ITS_BEAT = (-0.1, 0.2)  # where a detector puts it
_BEND_SECONDS = 0.0025  # the step of the second difference, where the rate allows that
_LEAST_BEND, _LEAST_COMPLEX = 0.06, 0.15  # mV: the spike's second difference, and the complex
_SHARPER = 3  # how many times more the spike bends than anything near it
# Ranges of the signal, as shares of that of the complex.
_MOST_BEFORE, _LEAST_LATE = 0.2, 0.4
_SPACING_SECONDS = 0.1
_FEWEST, _COMPANY_SECONDS = 5, 10  # lone spikes are artefacts
_PIECE_SECONDS = 1200
_MOST_LEADS = 18


def paced_spans(record: LoadedRecord) -> Array:
    """Return a row [start, stop) of the record's samples around each paced beat."""
    times = np.concatenate([_spike_times(lead) for lead in _leads(record)])
    return merge_spans(np.rint((times[:, None] + _ITS_BEAT) * record.rate).astype(np.int64))


def _leads(record: LoadedRecord) -> Iterator[Lead]:
    """Yield each lead, but for a second one that was found to be no ECG of the same heart."""
    yield record.read(0)
    for lead_number in range(1, _MOST_LEADS):
        try:
            lead = record.read(lead_number)
        except NoSecondLeadError:
            return
        except EcgbenchError:  # the method does not need this signal, so it may be unreadable
            continue
        if lead_number > 1 or all(verdict.is_usable for verdict in record.second_lead):
            yield lead


def _spike_times(lead: Lead) -> Array:
    """Return the sorted seconds of a lead's spikes. It is read in pieces, to save memory."""
    rate, found = max(lead.rate, RATE), [np.empty(0)]
    piece, margin = round(_PIECE_SECONDS * lead.rate), round(lead.rate)
    for start in range(0, len(lead.signal), piece):
        first = max(start - margin, 0)
        signal = np.asarray(lead.signal[first : start + piece + margin], float)
        signal = to_working_rate(signal, lead.rate) if rate == RATE else without_gaps(signal, rate)
        times = first / lead.rate + pacing_spikes(signal, rate) / rate
        found.append(times[(times >= start / lead.rate) & (times < (start + piece) / lead.rate)])
    times = np.concatenate(found)
    return times[count_within(times, _COMPANY_SECONDS) >= _FEWEST]


def pacing_spikes(signal: Array, rate: float) -> Array:
    """Return the sorted samples of the spikes in an unfiltered lead, in mV at 360 Hz or more."""

    def samples(span: tuple[float, float]) -> tuple[int, int]:
        return round(span[0] * rate), round(span[1] * rate)

    def extent(span: tuple[float, float]) -> Array:
        return np.ptp(windows_at(signal, peaks, *samples(span)), axis=1)

    bend = _bend(signal, max(round(_BEND_SECONDS * rate), 1))
    peaks, _ = find_peaks(bend, distance=round(_SPACING_SECONDS * rate), height=_LEAST_BEND)
    for span in (_BEFORE, _COMPLEX):
        peaks = peaks[bend[peaks] > _SHARPER * highest_near(bend, peaks, *samples(span))]
    height = extent(_COMPLEX)
    is_wide_complex = (height > _LEAST_COMPLEX) & (extent(_LATE) > _LEAST_LATE * height)
    return peaks[is_wide_complex & (extent(_BEFORE) < _MOST_BEFORE * height)]


@compiled(nogil=True)
def _bend(signal: Array, step: int) -> Array:
    """Return the size of the second difference over `step` samples, and 0 at the ends."""
    bend = np.zeros(len(signal))
    for i in range(step, len(signal) - step):
        bend[i] = abs(signal[i - step] - 2 * signal[i] + signal[i + step])
    return bend
