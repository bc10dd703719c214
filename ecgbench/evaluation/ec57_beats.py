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

    The earlier of the two beats at hand takes the other, if that is within the `window`, and is
    not claimed by the next beat on its own side.
    """
    i, j = int(reference.searchsorted(start)), int(test.searchsorted(start))
    if np.array_equal(reference, test) and np.diff(test).all():  # the usual case, done at once
        return np.arange(i, len(test)), np.arange(i, len(test))
    ours, theirs = ([*samples.tolist(), _NEVER, 2 * _NEVER] for samples in (reference, test))
    pairs = []
    distance = abs(ours[i] - theirs[j])
    if j and ours[i] - theirs[j - 1] < min(distance, window + 1):  # it straddles the start
        pairs.append((i, j - 1))
        i += 1
    elif theirs[j] - start <= window and abs(ours[i] - theirs[j + 1]) < distance:
        j += 1  # its partner may lie before the start
    while i < len(reference) or j < len(test):
        if theirs[j] < ours[i]:
            paired = _takes(theirs[j], theirs[j + 1], ours[i], ours[i + 1], window)
            pairs.append((i if paired else _UNPAIRED, j))
            i, j = i + paired, j + 1
        else:
            paired = _takes(ours[i], ours[i + 1], theirs[j], theirs[j + 1], window)
            pairs.append((i, j if paired else _UNPAIRED))
            i, j = i + 1, j + paired
    rows, columns = np.array(pairs, np.int64).reshape(-1, 2).T
    return rows, columns


def _takes(beat: int, next_beat: int, other: int, next_other: int, window: int) -> bool:
    rival = abs(other - next_beat)
    return other - beat <= window and (other - beat < rival or abs(next_other - next_beat) < rival)


def _beats(annotations: Annotations) -> tuple[Array, Array]:
    """Return the samples and classes outside flutter. A stray flutter wave pairs as NO_BEAT."""
    codes = CLASSES.encode(annotations.symbols)
    codes[annotations.symbols == "!"] = NO_BEAT
    kept = (codes != NOT_A_BEAT) & ~in_spans(annotations.samples, annotations.flutter())
    return annotations.samples[kept], codes[kept]
