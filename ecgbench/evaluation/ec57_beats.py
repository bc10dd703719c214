"""ANSI/AAMI EC57's beat-by-beat comparison, with the counts of WFDB's `bxb`."""

import numpy as np

from ecgbench.beats.labels import NOT_A_BEAT, class_set
from ecgbench.beats.positions import in_spans
from ecgbench.data.record import Annotations
from ecgbench.utils.arrays import Array

CLASSES = class_set("5", "ec57")
LABELS = (*CLASSES.labels, "O")  # O is the lack of a beat on one side
N, S, V, F, Q, NO_BEAT = range(len(LABELS))
_UNPAIRED = -1
_NEVER = 2**61


def compare_beats(reference: Annotations, test: Annotations, start: int, window: int) -> Array:
    """Return the confusion matrix (6, 6) over `LABELS`. Its rows are the reference's.

    Beats count from the sample `start` on, and match within `window` samples.
    """
    (reference_at, truth), (test_at, called) = _beats(reference), _beats(test)
    rows, columns = pair(reference_at, test_at, start, window)
    # Whatever is detected during ventricular flutter or fibrillation is excused.
    excused = np.append(in_spans(test_at, reference.flutter()), False)[columns] & (
        rows == _UNPAIRED
    )
    truth, called = np.append(truth, NO_BEAT)[rows], np.append(called, NO_BEAT)[columns]
    size = len(LABELS)
    matrix = np.bincount((truth * size + called)[~excused], minlength=size**2).reshape(size, size)
    matrix[NO_BEAT, NO_BEAT] = 0
    return matrix


def pair(reference: Array, test: Array, start: int, window: int) -> tuple[Array, Array]:
    """Pair two sorted arrays of samples, and return the indices in each. -1 is no partner.

    Both are walked in time from `start`. At each step, the earlier of the two beats at hand is
    paired with the other or left alone.
    """
    i, j = int(reference.searchsorted(start)), int(test.searchsorted(start))
    if np.array_equal(reference, test) and np.diff(test).all():  # the usual case, done at once
        return np.arange(i, len(test)), np.arange(i, len(test))
    # Two beats at infinity give every real beat a next one.
    true = [*reference.tolist(), _NEVER, 2 * _NEVER]
    found = [*test.tolist(), _NEVER, 2 * _NEVER]
    pairs = []

    distance = abs(true[i] - found[j])
    if j > 0 and true[i] - found[j - 1] < min(distance, window + 1):
        pairs.append((i, j - 1))  # the first true beat was found just before the start
        i += 1
    elif found[j] - start <= window and abs(true[i] - found[j + 1]) < distance:
        j += 1  # the first detection may belong to a true beat just before the start

    while i < len(reference) or j < len(test):
        found_is_earlier = found[j] < true[i]
        if found_is_earlier:
            is_pair = _belong_together(found[j], found[j + 1], true[i], true[i + 1], window)
        else:
            is_pair = _belong_together(true[i], true[i + 1], found[j], found[j + 1], window)
        if is_pair:
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif found_is_earlier:
            pairs.append((_UNPAIRED, j))
            j += 1
        else:
            pairs.append((i, _UNPAIRED))
            i += 1
    rows, columns = np.array(pairs, np.int64).reshape(-1, 2).T
    return rows, columns


def _belong_together(early: int, after_early: int, late: int, after_late: int, window: int) -> bool:
    """Tell whether two beats from opposite sides are a pair, given the next beat on each side.

    They must be within the window. The beat after the early one is a rival for the late one, and
    wins if it is at least as near, unless it has a nearer partner of its own.
    """
    distance, rival_distance = late - early, abs(late - after_early)
    rival_has_a_partner = abs(after_late - after_early) < rival_distance
    return distance <= window and (distance < rival_distance or rival_has_a_partner)


def _beats(annotations: Annotations) -> tuple[Array, Array]:
    """Return the samples and classes outside flutter. A stray flutter wave pairs as NO_BEAT."""
    codes = CLASSES.encode(annotations.symbols)
    codes[annotations.symbols == "!"] = NO_BEAT
    kept = (codes != NOT_A_BEAT) & ~in_spans(annotations.samples, annotations.flutter())
    return annotations.samples[kept], codes[kept]
