"""Adapt a model's labels to one record, from an expert's labels of a few of its beats.

A way to adapt is a function `(beats, answers) -> probabilities`, and a way to choose the next beat
is a function `(beats, answers, probabilities, rng) -> row`. The built-in ones take time and memory
in proportion to the record's length.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from ecgbench.utils.arrays import Array

# For the row of each beat that was revealed, its class index. It is None for a false detection,
# and for a beat outside the class set.
Answers = Mapping[int, int | None]

_COMPONENTS = 20
_SAMPLED_ROWS, _CHUNK_ROWS = 4000, 10_000
_MOST_ANSWERS = 1000  # that are adapted to
_MOST_USELESS = 20  # answers outside the classes, near which no more is asked
_CANDIDATES, _WEIGHED_ROWS = 500, 3000  # in choosing a beat
_LEAST_PROBABILITY = 1e-4

# These were chosen on svdb-half, where their neighbours do about as well.
_TRUST = 0.4  # the factor on the model's log probabilities
_LOGIT_WEIGHT = 4.0  # of those, beside the features, in how alike two beats are
_HEIGHT, _LENGTH, _SHARED = 8.0, 14.0, 0.25  # the kernel's variance, reach and constant share
_ANSWER_NOISE = 6.0  # the variance that stands for what one answer leaves open


@dataclass(frozen=True, eq=False)
class ClassifiedBeats:
    """One record's beats in time order, as the model sees them. It holds no true label.

    Attributes
    ----------
    times : (beats,), seconds from the record's start.
    features : (beats, features), the method's features, before any scaling or selection.
    probabilities : (beats, classes), the model's own.
    """

    times: Array
    features: Array
    probabilities: Array

    def __len__(self) -> int:
        return len(self.times)

    @functools.cached_property
    def _logits(self) -> Array:
        return _TRUST * np.log(self.probabilities.astype(float) + _LEAST_PROBABILITY)

    @functools.cached_property
    def _points(self) -> Array:
        """Each beat as a point, near those of the beats that are likely to share its class."""
        components = _principal_components(self.features)
        return np.column_stack([components, _LOGIT_WEIGHT * self._logits]) / _LENGTH


Adapt = Callable[[ClassifiedBeats, Answers], Array]
Choose = Callable[[ClassifiedBeats, Answers, Array, np.random.Generator], int]


def gaussian_process(beats: ClassifiedBeats, answers: Answers) -> Array:
    """Return probabilities (beats, classes) that the answers have corrected.

    The correction is added to the log probabilities. It is a smooth function of the beat, the most
    probable one under a Gaussian process, so an answer counts most for the beats that resemble it.
    """
    known = {row: answer for row, answer in answers.items() if answer is not None}
    if not known:
        return beats.probabilities
    rows, classes = np.array(list(known)), np.array(list(known.values()))
    # Of very many answers, those that the model found least likely teach it the most.
    kept = np.sort(beats.probabilities[rows, classes].argsort(kind="stable")[:_MOST_ANSWERS])
    points, targets = beats._points[rows[kept]], np.eye(beats._logits.shape[1])[classes[kept]]
    root = cholesky(_kernel(points, points) + 1e-4 * np.eye(len(points)), lower=True)

    def loss(flat: Array) -> tuple[float, Array]:
        white = flat.reshape(targets.shape)
        logs = log_softmax(beats._logits[rows[kept]] + root @ white, axis=1)
        gradient = white + root.T @ (np.exp(logs) - targets)
        return (white**2).sum() / 2 - (targets * logs).sum(), gradient.ravel()

    white = minimize(loss, np.zeros(targets.size), jac=True, method="L-BFGS-B").x
    weights = solve_triangular(root.T, white.reshape(targets.shape))
    chunks = (beats._points[at : at + _CHUNK_ROWS] for at in range(0, len(beats), _CHUNK_ROWS))
    correction = np.concatenate([_kernel(chunk, points) @ weights for chunk in chunks])
    return softmax(beats._logits + correction, axis=1)


def most_informative(
    beats: ClassifiedBeats, answers: Answers, probabilities: Array, rng: np.random.Generator
) -> int:
    """Return the row of a doubtful beat that resembles many other doubtful beats.

    Beats like those that were asked already count for less. In a long record, a random sample
    that favours the doubtful beats stands for all.
    """
    doubt = 1 - probabilities.max(axis=1).astype(float) + 1e-9
    # An answer outside the classes, such as a fusion beat, teaches nothing, so similar beats wait.
    for row in [row for row, answer in answers.items() if answer is None][-_MOST_USELESS:]:
        squares = ((beats._points - beats._points[row]) ** 2).sum(axis=1)
        doubt *= 1 + 1e-6 - np.exp(-squares / 2)
    is_open = np.ones(len(beats), bool)
    is_open[list(answers)] = False
    # Priority sampling (Duffield, Lund and Thorup 2007), whose weights sum to the doubt on average.
    priority = is_open * doubt / (1 - rng.random(len(beats)))
    order = np.argsort(-priority, kind="stable")[: is_open.sum()]
    weighed, candidates = order[:_WEIGHED_ROWS], order[:_CANDIDATES]
    floor = priority[order[_WEIGHED_ROWS]] if len(order) > _WEIGHED_ROWS else 0
    weights = np.maximum(doubt[weighed], floor)

    points, asked = beats._points, beats._points[list(answers)[-_MOST_ANSWERS:]]
    reach, variance = _kernel(points[candidates], points[weighed]) @ weights, _HEIGHT
    if len(asked):
        noisy = _kernel(asked, asked) + _ANSWER_NOISE * np.eye(len(asked))
        to_asked = _kernel(points[candidates], asked)
        explained = np.linalg.solve(noisy, to_asked.T).T
        reach -= explained @ (_kernel(asked, points[weighed]) @ weights)
        variance = _HEIGHT - (explained * to_asked).sum(axis=1)
    return int(candidates[np.argmax(doubt[candidates] * reach / np.sqrt(variance + 1))])


def at_random(
    beats: ClassifiedBeats, answers: Answers, probabilities: Array, rng: np.random.Generator
) -> int:
    """Return the row of any beat that has not been asked."""
    return int(rng.choice(np.setdiff1d(np.arange(len(beats)), list(answers))))


def _kernel(a: Array, b: Array) -> Array:
    """Return how strongly the corrections at two sets of points go together, as (a, b)."""
    half_squares = a @ b.T - (a**2).sum(axis=1)[:, None] / 2 - (b**2).sum(axis=1) / 2
    return _HEIGHT * (_SHARED + (1 - _SHARED) * np.exp(half_squares))


def _principal_components(features: Array) -> Array:
    """Return (beats, components) of the standardised features, whatever their number."""
    sample = features[:: len(features) // _SAMPLED_ROWS + 1].astype(float)
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + 1e-6
    standard, width = (sample - mean) / spread, features.shape[1]
    _, axes = eigh(standard.T @ standard, subset_by_index=[max(width - _COMPONENTS, 0), width - 1])
    matrix = axes / spread[:, None]
    chunks = (features[at : at + _CHUNK_ROWS] for at in range(0, len(features), _CHUNK_ROWS))
    return np.concatenate([(chunk - mean) @ matrix for chunk in chunks])
