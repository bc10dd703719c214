"""Extra training records: a patient's own as if recorded otherwise, and simulated rhythms.

A database has a few dozen patients, each with one pair of leads and one or two arrhythmias. These
records vary the leads, the noise and the rhythm apart from the patient.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from ecgbench.augmentation.donors import FEWEST_DONORS, Donors, find_donors
from ecgbench.augmentation.drawing import Script, draw
from ecgbench.augmentation.rhythms import SYMBOLS, Origin, log_uniform, random_rhythm, wander
from ecgbench.augmentation.strips import strip
from ecgbench.beats.alignment import to_joint_energy
from ecgbench.beats.beats import RATE, Beats
from ecgbench.beats.labels import ClassSet
from ecgbench.utils.arrays import Array, windows_at

_OWN_VENTRICULAR_CHANCE, _BLOCK_CHANCE = 0.6, 0.15
_ALIGN = 36  # samples; a made beat's centre is not at its mark
_LEAD_ANGLE = (np.pi / 4, 3 * np.pi / 4)  # between the two new leads
_MOST_STRETCH, _GAIN_SD = 0.18, 0.3  # as logarithms
_QRS = (-30, 40)  # samples from a mark

_NOISE_CHANCE = 0.7
_NOISE_BANDS_HERTZ = ((1, 6), (3, 15), (10, 35))  # motion, electrodes, muscle
_NOISE_SIZE = (0.008, 0.16)  # of each band, over the QRS's SD
_BURST_SD, _BURST_SECONDS = (0.3, 1.1), 2  # how the logarithm of its size wanders
_BURST_STEP = 36  # samples
_NOISE_SAMPLES = 200_000
# One of two leads may show only noise for a while, this many times the usual size.
_LEAD_OFF_CHANCE, _LEAD_OFF_SIZE = 0.2, (0.3, 10)

_FALSE_MARGIN = 70  # samples from any beat, as no detector fires sooner
_ARTEFACT = np.arange(-40, 41)
_ARTEFACT_SIZE = (0.05, 2.0)  # over the QRS's SD


def simulate(
    beats: Beats,
    truth: Array,
    classes: ClassSet,
    rng: Generator,
    copies: int = 14,
    excerpts: int = 5,
    length: int = 700,
    false_beats: float = 0.02,
    strips: int = 0,
) -> list[tuple[Beats, Array]]:
    """Records of up to `length` beats, and their classes.

    The `excerpts` of the record itself are stretched in time, mixed into other leads and noisy. The
    `copies` have simulated rhythms, and every second one other leads and noise too. There are no
    copies of a record without a steady sinus rhythm. Every third record has a share of
    `false_beats`, as a detector's: marks on artefacts, which count as normal beats. The `strips`
    are short pieces of all these on one lead, as a watch records them.
    """
    signals = [lead.signal for lead in beats.leads()]
    records = [_excerpt(rng, beats, signals, truth, length) for _ in range(excerpts)]
    donors = find_donors(beats, truth, classes)
    codes = np.array([classes.codes[symbol] for symbol in SYMBOLS])
    for copy in range(copies if len(donors.sinus) >= FEWEST_DONORS else 0):
        script = _script(rng, beats, donors, length)
        drawn = [draw(rng, script, signal) for signal in signals]
        drawn = _rerecorded(rng, drawn, script.marks) if copy % 2 else drawn
        records.append(
            (_beats(drawn, script.marks, np.arange(length)), codes[script.rhythm.origins])
        )
    own, normal = rng.spawn(1)[0], classes.codes["N"]
    records[::3] = [_misdetected(own, *made, normal, false_beats) for made in records[::3]]
    sources = [(beats, truth), *records]
    for _ in range(strips):
        found, its_truth = strip(rng, *sources[rng.integers(len(sources))], normal)
        if len(found):
            records.append((replace(found, marks=to_joint_energy(found, _ALIGN)), its_truth))
    return records


def _misdetected(
    rng: Generator, beats: Beats, truth: Array, normal: int, share: float
) -> tuple[Beats, Array]:
    """The record with a mark on an artefact before that share of its beats."""
    room = np.diff(beats.marks, prepend=beats.marks[0])[beats.index] - 2 * _FALSE_MARGIN
    rows = np.flatnonzero((room > 0) & (rng.random(len(beats)) < share))
    places = beats.index[rows]
    false = beats.marks[places] - _FALSE_MARGIN - rng.integers(room[rows])
    signals = [lead.signal.copy() for lead in beats.leads()]
    for signal in signals:
        height = _height(signal, beats.marks)
        for mark in false:
            band = _noise_bands()[rng.integers(len(_NOISE_BANDS_HERTZ))]
            burst = band.take(rng.integers(len(band)) + _ARTEFACT, mode="wrap")
            size = height * log_uniform(rng, *_ARTEFACT_SIZE)
            signal[mark + _ARTEFACT] += size * np.hanning(len(burst)) * burst
    described = np.isin(np.arange(len(beats.marks)), beats.index)
    index = np.flatnonzero(np.insert(described, places, True))
    made = _beats(signals, np.insert(beats.marks, places, false), index)
    marks = np.insert(beats.marks, places, made.marks[places + np.arange(len(places))])
    gaps = None if beats.gaps is None else np.insert(beats.gaps, places - 1, beats.gaps[places - 1])
    return replace(made, marks=marks, gaps=gaps), np.insert(truth, rows, normal)


def _script(rng: Generator, beats: Beats, donors: Donors, length: int) -> Script:
    previous, following = (part[beats.index] for part in beats.intervals())
    rows = donors.sinus.take(rng.integers(len(donors.sinus)) + np.arange(length), mode="wrap")
    rhythm = random_rhythm(rng, previous[rows])
    ventricular = rhythm.origins == Origin.VENTRICULAR
    has_block = rng.random() < _BLOCK_CHANCE
    can_be_own = bool(len(donors.ventricular)) and not has_block
    own = can_be_own and rng.random() < _OWN_VENTRICULAR_CHANCE
    if own:
        rows[ventricular] = rng.choice(donors.ventricular, ventricular.sum())
    marks = RATE + np.cumsum(rhythm.intervals * RATE).astype(np.int64)
    return Script(rhythm, marks, beats.positions[rows], following[rows] * RATE, own, has_block)


def _excerpt(
    rng: Generator, beats: Beats, signals: Sequence[Array], truth: Array, length: int
) -> tuple[Beats, Array]:
    first = rng.integers(max(len(beats) - length, 0) + 1)
    rows = slice(first, first + length)
    index = beats.index[rows]
    marks = beats.marks[index[0] : index[-1] + 1]
    start, stop = max(marks.min() - RATE, 0), marks.max() + RATE
    stretch = np.exp(rng.uniform(-_MOST_STRETCH, _MOST_STRETCH))
    times = np.arange(int((stop - start) * stretch)) / stretch
    pieces = [signal[start:stop] for signal in signals]
    pieces = [np.interp(times, np.arange(len(piece)), piece) for piece in pieces]
    marks = np.rint((marks - start) * stretch).astype(np.int64)
    made = _beats(_rerecorded(rng, pieces, marks), marks, index - index[0])
    gaps = None if beats.gaps is None else beats.gaps[index[0] : index[-1]]
    return replace(made, gaps=gaps), truth[rows]


def _beats(signals: Sequence[Array], marks: Array, index: Array) -> Beats:
    beats = Beats(signals[0], marks, index, (lambda: signals[1]) if len(signals) > 1 else None)
    return replace(beats, marks=to_joint_energy(beats, _ALIGN))


def _rerecorded(rng: Generator, signals: Sequence[Array], marks: Array) -> list[Array]:
    """Leads are projections of one vector, so a mixture of two is a lead too."""
    if len(signals) > 1:
        ratio = _height(signals[0], marks) / _height(signals[1], marks)
        first, second = signals[0], signals[1] * ratio**0.5
        angles = rng.uniform(0, np.pi) + np.array([0, rng.uniform(*_LEAD_ANGLE)])
        signals = [np.cos(angle) * first + np.sin(angle) * second for angle in angles]
    found = []
    for signal in signals:
        noisy = rng.random() < _NOISE_CHANCE
        noise = _height(signal, marks) * _noise(rng, len(signal)) if noisy else 0
        found.append(((signal + noise) * rng.lognormal(0, _GAIN_SD)).astype(np.float32))
    if len(found) > 1 and rng.random() < _LEAD_OFF_CHANCE:
        off = found[rng.integers(len(found))]
        start, stop = np.sort(rng.uniform(-0.5, 1.5, 2).clip(0, 1) * len(off)).astype(int)
        size = _height(off, marks) * log_uniform(rng, *_LEAD_OFF_SIZE)
        off[start:stop] = size * _noise(rng, len(off))[start:stop]
    return found


def _height(signal: Array, marks: Array) -> float:
    """The SD of the usual QRS complex."""
    return float(np.median(windows_at(signal, marks, *_QRS).std(axis=1))) + 1e-3


def _noise(rng: Generator, length: int) -> Array:
    """Bursts of generated noise. The recorded noise of `noise=` stays unseen, for testing."""
    total, steps = np.zeros(length), length // _BURST_STEP + 1
    for band in _noise_bands():
        bursts = rng.uniform(*_BURST_SD) * wander(rng, steps, _BURST_SECONDS * RATE / _BURST_STEP)
        sizes = np.repeat(log_uniform(rng, *_NOISE_SIZE) * np.exp(bursts), _BURST_STEP)
        total += sizes[:length] * np.resize(np.roll(band, rng.integers(len(band))), length)
    return total


@functools.cache
def _noise_bands() -> list[Array]:
    white = np.random.default_rng(0).standard_normal(_NOISE_SAMPLES)
    filters = [butter(2, hertz, "band", fs=RATE, output="sos") for hertz in _NOISE_BANDS_HERTZ]
    bands = [sosfilt(sections, white) for sections in filters]
    return [band / band.std() for band in bands]
