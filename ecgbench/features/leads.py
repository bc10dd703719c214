"""Any block on each lead of a record, whatever their number and polarity."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecgbench.beats.beats import Beats
from ecgbench.features.blocks import shared_by_blocks
from ecgbench.utils.arrays import Array, median_row

_QRS_REACH = 30  # samples on either side of the position
_FLAT_MILLIVOLTS = 1e-3  # under any recorder's resolution


class _Upright(NamedTuple):
    """The beats that a lead shows, turned so that their main deflection is up, and their rows."""

    beats: Beats
    shown: Array


def on_each_lead(beats: Beats, block: Callable[[Beats], Array]) -> Array:
    """Call a block on each lead, and return the shape (beats, 2, columns).

    Where one lead is flat or missing, the other stands in for it. A beat that neither shows has 0.
    """
    leads = _upright(beats)
    parts = [np.asarray(block(lead.beats)).reshape(len(lead.beats), -1) for lead in leads]
    found = np.zeros((len(beats), 2, parts[0].shape[1]), np.float32)
    for lead, part in zip(leads, parts, strict=True):
        found[lead.shown] = part[:, None]
    found[leads[0].shown, 0] = parts[0]
    return found


on_each_lead.reads_either_lead = True  # type: ignore[attr-defined]


@shared_by_blocks
def _upright(beats: Beats) -> list[_Upright]:
    found = []
    for lead in beats.leads():
        complexes = lead.windows(_QRS_REACH, _QRS_REACH)
        shown = np.ptp(complexes, axis=1) > _FLAT_MILLIVOLTS
        if shown.any():
            usual = median_row(complexes[shown])
            inverted = ((usual - np.median(usual)) ** 3).sum() < 0
            signal = -lead.signal if inverted else lead.signal
            found.append(_Upright(replace(lead, signal=signal, index=lead.index[shown]), shown))
    return found or [_Upright(replace(beats), np.ones(len(beats), bool))]
