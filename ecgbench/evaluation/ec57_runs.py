"""ANSI/AAMI EC57's run-by-run comparison, with the counts of WFDB's `rxr`.

A run is consecutive S beats, or consecutive V and F beats. It is found if the other side has a run
of at least its kind's length over the same time. Atrial fibrillation or flutter is a long run of S,
and ventricular flutter or fibrillation one of V.
"""

from typing import NamedTuple

import numpy as np

from ecgbench.beats.labels import NOT_A_BEAT
from ecgbench.data.record import Annotations
from ecgbench.evaluation.ec57_beats import CLASSES, F, N, Q, S, V
from ecgbench.utils.arrays import Array

KINDS = {"couplets": 2, "short_runs": 3, "long_runs": 6}  # and their fewest beats
_LONG = KINDS["long_runs"]
_MEMBERS = {"S": (S,), "V": (V, F)}
_EPISODES = {"AF": "S", "VF": "V"}  # how the name of a rhythm begins
_MEMBER, _BREAK, _ONSET, _END, _NOTHING = range(5)
_NEVER = 2**61


class _Events(NamedTuple):
    """What bears on one class's runs: samples, what happens there, and [start, stop] episodes."""

    samples: Array
    roles: Array
    episodes: Array


def compare_runs(reference: Annotations, test: Annotations, start: int, window: int) -> Array:
    """Return the counts (2, 3, 4) by class (S, V), by kind of run, and by outcome.

    The outcomes are a true run that was found, one that was missed, a labelled run that is true,
    and one that is false. `start` and `window` are in samples.
    """
    counts = []
    for truth, called in zip(_events(reference), _events(test), strict=True):
        sides = _found(truth, called, start, window), _found(called, truth, start, window)
        counts.append(np.hstack(sides))
    return np.array(counts)


def _events(annotations: Annotations) -> list[_Events]:
    codes, samples = CLASSES.encode(annotations.symbols), annotations.samples
    codes[annotations.unreadable] = Q  # it ends a run as such a beat would
    changes, states = _rhythm_changes(annotations)
    in_force = np.array(["", *states])[changes.searchsorted(np.arange(len(codes)), "right")]
    codes[(codes == N) & (in_force == "S")] = S
    found = []
    for label, members in _MEMBERS.items():
        roles = np.where(codes == NOT_A_BEAT, _NOTHING, _BREAK)
        roles[np.isin(codes, members)] = _MEMBER
        steps = np.diff(in_force == label, prepend=False)
        onsets, ends = np.flatnonzero(steps)[::2], np.flatnonzero(steps)[1::2]
        roles[onsets], roles[ends] = _ONSET, _END
        stops = np.append(samples[(roles == _END) | annotations.unreadable], _NEVER)
        episodes = np.c_[samples[onsets], stops[stops.searchsorted(samples[onsets], "right")]]
        found.append(_Events(samples[roles != _NOTHING], roles[roles != _NOTHING], episodes))
    return found


def _rhythm_changes(annotations: Annotations) -> tuple[Array, list[str]]:
    """Return the indices of the rhythm marks, and the class of episode after each, or ""."""
    places = np.flatnonzero(np.isin(annotations.symbols, list("+[]")))
    states, state = [], ""
    for symbol, rhythm in zip(
        annotations.symbols[places], annotations.rhythms[places], strict=True
    ):
        if symbol == "+" and rhythm:
            state = _EPISODES.get(rhythm[:2], "")
        elif symbol == "[":
            state = "V"
        elif symbol == "]" and state == "V":
            state = ""
        states.append(state)
    return places, states


def _found(own: _Events, other: _Events, start: int, window: int) -> Array:
    """Count, by kind, one side's runs that the other side has too, and those that it has not."""
    first, last, length = _runs(own, start).T
    first, last = first - window, last + window
    onsets, ends = other.episodes.T
    in_episode = ((onsets <= last[:, None]) & (ends > first[:, None])).any(axis=1)

    is_beat = other.roles <= _BREAK
    samples, is_member = other.samples[is_beat], other.roles[is_beat] == _MEMBER
    # For each beat of the other side, the number of consecutive members that end with it.
    indices = np.arange(len(samples))
    streak = indices - np.maximum.accumulate(np.where(is_member, -1, indices))
    first_beat, stop_beat = samples.searchsorted(first), samples.searchsorted(last, "right")

    counts, fewest_beats = [], list(KINDS.values())
    kinds = np.searchsorted(fewest_beats, length, "right") - 1
    for kind, fewest in enumerate(fewest_beats):
        long_enough = np.flatnonzero(streak >= fewest)
        matched = long_enough.searchsorted(stop_beat) > long_enough.searchsorted(
            first_beat + fewest - 1
        )
        found = (matched | in_episode)[kinds == kind]
        counts.append([found.sum(), len(found) - found.sum()])
    return np.array(counts)


def _runs(events: _Events, start: int) -> Array:
    """Return (runs, 3): the first sample, last sample and length of each run from `start` on."""
    cut = events.samples.searchsorted(start)
    samples, roles, earlier = events.samples[cut:], events.roles[cut:], events.roles[:cut]
    if (earlier == _ONSET).sum() > (earlier == _END).sum():
        samples, roles = np.r_[start, samples], np.r_[_ONSET, roles]
    stretches = np.cumsum(roles == _BREAK)
    opening = np.flatnonzero((roles == _MEMBER) | (roles == _ONSET))
    numbers, places = np.unique(stretches[opening], return_index=True)
    firsts, lasts = opening[places], stretches.searchsorted(numbers, "right") - 1
    lengths = np.bincount(stretches, roles == _MEMBER)[numbers].astype(np.int64)
    lengths[roles[firsts] == _ONSET] = _LONG
    return np.column_stack([samples[firsts], samples[lasts], lengths])[lengths > 1]
