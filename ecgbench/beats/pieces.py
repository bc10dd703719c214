"""Work through a long signal in overlapping pieces, which takes less memory and less time.

That suits any function whose result at one place depends only on the signal nearby.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ecgbench.beats.beats import RATE
from ecgbench.utils.arrays import Array

_LONGEST = 2000 * RATE  # samples, so that a record of half an hour is one piece
_MARGIN = 30 * RATE


def find_in_pieces(find: Callable[..., Array], *signals: Array) -> Array:
    """Return the sorted samples that `find` returns for signals of one length, at 360 Hz."""
    found = []
    for start, stop, first in _pieces(len(signals[0]), _MARGIN):
        samples = first + find(*(signal[first : stop + _MARGIN] for signal in signals))
        found.append(samples[(samples >= start) & (samples < stop)])
    return np.concatenate(found)


def filter_in_pieces(apply: Callable[[Array], Array], signal: Array, reach: int) -> Array:
    """Return `apply(signal)`, for a filter that looks up to `reach` samples to either side."""
    output = np.empty(len(signal))
    for start, stop, first in _pieces(len(signal), reach):
        output[start:stop] = apply(signal[first : stop + reach])[start - first : stop - first]
    return output


def _pieces(length: int, margin: int) -> Iterator[tuple[int, int, int]]:
    """Yield each piece's start, its end, and the start of its margin. They are whole seconds."""
    count = max(-(-length // _LONGEST), 1)
    starts = [length * number // count // RATE * RATE for number in range(count)]
    for start, stop in itertools.pairwise([*starts, length]):
        yield start, stop, max(start - margin, 0)
