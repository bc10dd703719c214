"""ANSI/AAMI EC57's run-by-run comparison, with the counts of WFDB's `rxr`.

A run is consecutive S beats, or consecutive V and F beats. It is found if the other side has a run
of at least its kind's length over the same time. Atrial fibrillation or flutter is a long run of S,
and ventricular flutter or fibrillation one of V.
"""

import bisect
from dataclasses import dataclass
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


@dataclass
class _Run:
    """A run's first and last samples, and its beats. An episode counts as a long run."""

    first: int
    last: int
    length: int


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
    """Return (3, 2): by kind, one side's runs that the other side has too, and those it has not."""
    is_beat = (other.roles == _MEMBER) | (other.roles == _BREAK)
    beat_samples, beat_roles = other.samples[is_beat], other.roles[is_beat]
    onsets, ends = other.episodes.T
    fewest_beats = list(KINDS.values())

    counts = np.zeros((len(KINDS), 2), np.int64)
    for run in _runs(own, start):
        first, last = run.first - window, run.last + window
        beside = slice(beat_samples.searchsorted(first), beat_samples.searchsorted(last, "right"))
        kind = bisect.bisect_right(fewest_beats, run.length) - 1
        is_long_enough = _most_in_a_row(beat_roles[beside]) >= fewest_beats[kind]
        if is_long_enough or ((onsets <= last) & (ends > first)).any():
            counts[kind, 0] += 1
        else:
            counts[kind, 1] += 1
    return counts


def _most_in_a_row(roles: Array) -> int:
    """Return the largest number of consecutive members among some beats."""
    most = in_a_row = 0
    for role in roles.tolist():
        in_a_row = in_a_row + 1 if role == _MEMBER else 0
        most = max(most, in_a_row)
    return most


def _runs(events: _Events, start: int) -> list[_Run]:
    """Return the runs from the sample `start` on.

    A run begins with a member or with an episode's onset, and lasts until a beat of another class.
    """
    cut = events.samples.searchsorted(start)
    samples, roles, earlier = events.samples[cut:], events.roles[cut:], events.roles[:cut]
    # Nearly all beats are of another class and follow one that is too. They change nothing.
    matters = (roles != _BREAK) | (np.diff(roles, prepend=_NOTHING) != 0)
    timeline = list(zip(samples[matters].tolist(), roles[matters].tolist(), strict=True))
    if (earlier == _ONSET).sum() > (earlier == _END).sum():
        timeline.insert(0, (start, _ONSET))  # an episode is already under way

    runs: list[_Run] = []
    in_run = False
    for sample, role in timeline:
        if role == _BREAK:
            in_run = False
        elif in_run:
            runs[-1].last = sample
            if role == _MEMBER:
                runs[-1].length += 1
        elif role != _END:
            in_run = True
            runs.append(_Run(sample, sample, length=_LONG if role == _ONSET else 1))
    return [run for run in runs if run.length > 1]
