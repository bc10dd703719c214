"""Look for signs that another tool's predictions were saved or read wrongly.

Such a file still gets scores, but they say little about the method. Each record is checked by
itself, as a fault often hits only one database.
"""

import collections
from collections.abc import Mapping, Sequence

import numpy as np

from ecgbench.beats.beats import RATE
from ecgbench.beats.positions import MATCH_SECONDS, count_within, match
from ecgbench.data.record import RecordKey
from ecgbench.evaluation.beat_table import RecordPredictions
from ecgbench.evaluation.reference import Reference
from ecgbench.utils.arrays import Array
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import short_list

# Shares of a record's beats that have a prediction. A poor detector in noise may fall below the
# first, so that alone is no fault unless a cause is found.
_ENOUGH, _TOO_FEW = 0.95, 0.7
_EXPLAINED = 0.9  # the share of the predictions or of the missed beats that a cause must explain
_FEWEST_MISSED = 10
_LONGEST_SHIFT_SECONDS, _SAME_SHIFT_SECONDS = 3, 0.03
_OTHER_RATES = (RATE, 128, 250, 1000)

_CAUSES = {
    "early": "the samples are about {} too early, as when the start of a window is saved in place "
    "of its beat's position",
    "late": "the samples are about {} too late, as when the end of a window is saved, or a "
    "filter's delay is left in",
    "rate": "the samples seem to be at {} Hz, and not at the record's own rate",
    "stop": "the predictions stop after about {} beats, as when a table is cut off",
    "start": "the predictions begin only after about {} beats",
    "few": "only about {}% of the beats have a prediction, as when some were left out",
}


def prediction_notes(
    tested: Sequence[RecordPredictions],
    references: Mapping[RecordKey, Reference],
    names: Mapping[RecordKey, str],
) -> list[Note]:
    """Count the missed and extra beats, and warn of each sign of a fault."""
    counts = np.sum([part.counts(references[part.key]) for part in tested], axis=0)
    missed = sum(len(part.truth.missed) for part in tested)
    beyond = sum(int((p.truth.samples >= references[p.key].record.length).sum()) for p in tested)
    notes = [Note(f"Missed beats: {missed}. Extra beats: {counts[-1].sum()}.")]
    if unclassed := counts[:, -1].sum() - missed:
        notes.append(Note(f"{unclassed} beats labelled outside the class set count as missed."))
    if beyond:
        notes.append(
            Note(f"{beyond} predictions lie past the end of their record. Check their rate.")
        )
    if missed > counts[:-1].sum() / 2 and counts[-1].sum() > counts[:, :-1].sum() / 2:
        notes.append(warning("most predictions are not at a beat. Check their unit and rate."))
    notes += _record_warnings(tested, references, names)
    if twice := sum(int((np.diff(part.truth.samples) == 0).sum()) for part in tested):
        notes.append(warning(f"{twice} positions are given twice, and count as extra beats."))
    labelled = counts[:-1, :-1]
    if np.trace(labelled) == labelled.sum() and np.count_nonzero(labelled) > 1:
        notes.append(
            warning(
                "every label equals the reference's. Check that what was read is the "
                "prediction, and not the truth."
            )
        )
    return notes


def _record_warnings(
    tested: Sequence[RecordPredictions],
    references: Mapping[RecordKey, Reference],
    names: Mapping[RecordKey, str],
) -> list[Note]:
    """Return a warning for each cause, with the records that show it."""
    sizes_by_cause: dict[str, dict[str, float]] = collections.defaultdict(dict)
    for part in tested:
        if found := _cause(part, references[part.key]):
            sizes_by_cause[found[0]][names[part.key]] = found[1]
    notes = []
    for cause, sizes in sizes_by_cause.items():
        text = _CAUSES[cause].format(f"{np.median(list(sizes.values())):,.0f}")
        notes.append(warning(f"in {short_list(sizes)}, {text}. Those beats count as missed."))
    return notes


def _cause(part: RecordPredictions, reference: Reference) -> tuple[str, float] | None:
    """Say why many beats have no prediction: a key of `_CAUSES`, and the number for its text.

    Return None for a record that is in order, and for one without any prediction.
    """
    found, annotated = part.truth.samples, reference.record.annotations.samples
    missed, n_scored = annotated[part.truth.missed], int((reference.classes >= 0).sum())
    if not len(found) or len(missed) < max(_FEWEST_MISSED, (1 - _ENOUGH) * n_scored):
        return None
    beats, rate = annotated[reference.is_beat], reference.record.rate

    def share_at_beats(samples: Array) -> float:
        return float(np.mean(match(beats, samples, MATCH_SECONDS * rate) >= 0))

    if share_at_beats(found) < _EXPLAINED:
        for other_rate in _OTHER_RATES:
            if share_at_beats(found * (rate / other_rate)) >= _EXPLAINED:
                return "rate", other_rate
        shift = _commonest_shift(beats, found, rate)
        if share_at_beats(found - shift) >= _EXPLAINED:
            return "early" if shift < 0 else "late", abs(shift)
    if np.mean(missed > found[-1]) >= _EXPLAINED:
        return "stop", len(found)
    if np.mean(missed < found[0]) >= _EXPLAINED:
        return "start", len(missed)
    share_found = 1 - len(missed) / n_scored
    return ("few", 100 * share_found) if share_found < _TOO_FEW else None


def _commonest_shift(beats: Array, found: Array, rate: float) -> float:
    """Return the number of samples by which most predictions follow a beat near them."""
    near = beats.searchsorted(found)[:, None] + np.arange(-8, 8)
    is_beat = (near >= 0) & (near < len(beats))
    shifts = (found[:, None] - beats.take(near, mode="clip"))[is_beat]
    shifts = np.sort(shifts[np.abs(shifts) < _LONGEST_SHIFT_SECONDS * rate])
    if not len(shifts):
        return 0.0
    reach = _SAME_SHIFT_SECONDS * rate
    commonest = shifts[count_within(shifts, reach).argmax()]
    return float(np.median(shifts[np.abs(shifts - commonest) <= reach]))
