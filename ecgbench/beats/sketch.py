"""A few hashes of a signal that a copy shares: in any format, with any gain, whole or in part."""

import hashlib
from collections.abc import Iterable

import numpy as np

from ecgbench.utils.arrays import Array

_BLOCK_SECONDS = 10
_REACH_SECONDS = 3
_FEWEST_RISES = 50
_KEPT_HASHES = 60


def sketch(signal: Array, rate: float) -> dict[bytes, float]:
    """Hash the signal around the highest point of each ten seconds, and map that to its mV.

    A hash depends only on where the signal rises, so it survives a change of gain or format. Most
    of those points are also the highest in a copy whose blocks begin elsewhere.
    """
    block, reach = round(_BLOCK_SECONDS * rate), round(_REACH_SECONDS * rate)
    found = {}
    for start in range(0, len(signal), block):
        peak = start + int(signal[start : start + block].argmax())
        around = signal[max(peak - reach, 0) : peak + reach]
        rises = around[1:] > around[:-1]
        if np.count_nonzero(rises) >= _FEWEST_RISES and not np.isnan(signal[peak]):
            key = hashlib.blake2b(np.packbits(rises).tobytes(), digest_size=8).digest()
            found[key] = float(signal[peak])
    return found


def short_sketch(hashes: Iterable[bytes]) -> list[str]:
    """Return the few hashes of a sketch that a model keeps, to know its training records again."""
    return sorted(key.hex() for key in hashes)[:_KEPT_HASHES]
