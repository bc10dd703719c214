"""Measure from outside how far a model reads ahead, and which leads it uses.

A recording is cut, and all that follows is replaced with another patient's. The delay is the
shortest of `DELAYS` such that the beats at least that long before a cut keep their place, their
label, and their probabilities to within 0.01. No true label is used. All signals are at 360 Hz.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ecgbench.beats.beats import RATE
from ecgbench.beats.filters import unfiltered
from ecgbench.beats.loading import LoadedRecord, load_record, open_record
from ecgbench.beats.positions import Positions, crosses_spans, in_spans
from ecgbench.data.array_records import array_record
from ecgbench.errors import NoSecondLeadError
from ecgbench.features.blocks import FeatureTable
from ecgbench.methods.extractor import FeatureExtractor, Step
from ecgbench.methods.fitted import FittedMethod
from ecgbench.metrics import WHOLE_RECORDING
from ecgbench.utils.arrays import Array

DELAYS = (0.25, 0.5, 1, 2, 4, 8, 15, 30)  # seconds

_EXCERPT_SECONDS = 240
_CUT_SECONDS = (45, 105)  # most of an excerpt is replaced, so that even its median changes
_CUTS, _STEP_CUTS, _STEP_PAIRS = 8, 3, 4  # a step's own output shows a change sooner than a label

# The changes that do not count.
_PROBABILITY_SLACK = 0.01
_SIGNAL_SLACK = 0.001  # mV
_FEATURE_SLACK = 0.001  # of the feature's standard deviation


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Four minutes of a recording.

    Attributes
    ----------
    leads : (samples, leads), in mV.
    marks : (beats,), the annotated positions.
    features : (beats, features), where the classifier is measured alone.
    """

    leads: Array
    marks: Array
    features: Array | None = None

    @classmethod
    def of(cls, record: LoadedRecord, beats: Array) -> Self:
        """Read the start of a record, whose beats are at these samples. A short one is repeated."""
        with open_record(record) as opened:
            signals = [opened.signal(opened.segments[0], 0)]
            with contextlib.suppress(NoSecondLeadError):
                signals.append(opened.signal(opened.segments[0], 1))
        wanted = _EXCERPT_SECONDS * RATE
        length = min(wanted, *map(len, signals))
        marks = np.rint(beats * (RATE / record.rate)).astype(np.int64)
        repeated = (np.arange(0, wanted, length)[:, None] + marks[marks < length]).ravel()
        leads = np.column_stack([np.resize(signal[:length], wanted) for signal in signals])
        return cls(leads, repeated[repeated < wanted])

    def continued_by(self, other: "Excerpt", cut: int) -> "Excerpt":
        """Return this excerpt up to the sample `cut`, and the other from there on."""
        before, after = self.marks < cut, other.marks >= cut
        features = None
        if self.features is not None and other.features is not None:
            features = np.vstack([self.features[before], other.features[after]])
        leads = np.vstack([self.leads[:cut], other.leads[cut:]])
        return Excerpt(leads, np.r_[self.marks[before], other.marks[after]], features)

    @functools.cached_property
    def record(self) -> LoadedRecord:
        """The excerpt as a record, of which nothing is cached."""
        return load_record(replace(array_record(self.leads, RATE), second_lead_is_chosen=True))

    @property
    def positions(self) -> Positions:
        """The annotated positions."""
        gaps = crosses_spans(self.marks, self.record.gaps)
        return Positions(self.marks, np.arange(len(self.marks)), gaps)


class Response(NamedTuple):
    """What a model or one of its steps gives for an excerpt.

    Attributes
    ----------
    samples : (rows,), the sorted times that its output belongs to.
    values : (rows, columns), the output.
    slack : how far the values may move and still count as the same, for all columns or for each.
    """

    samples: Array
    values: Array
    slack: Array | float = 0.0

    def first_change(self, other: "Response") -> float:
        """Return the first sample at which the other response differs, or infinity."""
        shared = min(len(self.samples), len(other.samples))
        ours, theirs = self.samples[:shared], other.samples[:shared]
        has_moved = np.abs(self.values[:shared] - other.values[:shared]) > self.slack
        changed = np.minimum(ours, theirs)[(ours != theirs) | has_moved.any(axis=1)]
        return float(np.r_[changed, self.samples[shared:], other.samples[shared:], math.inf].min())


Respond = Callable[[Excerpt], Response]


class Cut(NamedTuple):
    """An excerpt that is continued by another from a sample on."""

    excerpt: Excerpt
    other: Excerpt
    sample: int

    def delay(self, respond: Respond, uncut: Response) -> float:
        """Return the shortest delay that holds here, given the response to the whole excerpt."""
        change = uncut.first_change(respond(self.excerpt.continued_by(self.other, self.sample)))
        holding = (delay for delay in DELAYS if change > self.sample - delay * RATE)
        return next(holding, WHOLE_RECORDING)


def label_excerpt(model: FittedMethod, excerpt: Excerpt) -> Response:
    """Run the whole model. The first column is the class, and any others are its probabilities."""
    extractor = model.extractor
    positions = extractor.detect(excerpt.record)[0] if extractor.detector else excerpt.positions
    tables = list(extractor.features(excerpt.record, positions))
    return _classify(model, positions.samples, tables)


def delays(model: FittedMethod, excerpts: Sequence[Excerpt]) -> tuple[float, dict[str, float]]:
    """Return the model's delay in seconds, and by name how far each step was seen to read ahead.

    It needs the excerpts of at least two patients.
    """
    pairs, respond = _pairs(excerpts), functools.partial(label_excerpt, model)
    delay, longest = _reach(respond, pairs, _least_sure_beats)
    # A detector's output changes at few cuts, so each step also gets the one that decided.
    pairs = pairs[:_STEP_PAIRS]
    by_step = {}
    for name, (prepare, respond_alone) in _steps(model).items():
        inputs = [(prepare(excerpt), prepare(other)) for excerpt, other in pairs]
        by_step[name], _ = _reach(respond_alone, inputs, _some_beats)
        if longest:
            cut = Cut(prepare(longest.excerpt), prepare(longest.other), longest.sample)
            by_step[name] = max(by_step[name], cut.delay(respond_alone, respond_alone(cut.excerpt)))
    return delay, by_step


def uses_lead(model: FittedMethod, excerpts: Sequence[Excerpt], lead_number: int) -> bool:
    """Tell whether another patient's signal in this lead changes any of the model's output."""
    if lead_number >= excerpts[0].leads.shape[1]:
        return False
    for excerpt, other in _pairs(excerpts):
        leads = excerpt.leads.copy()
        leads[:, lead_number] = other.leads[:, lead_number]
        changed = label_excerpt(model, replace(excerpt, leads=leads))
        if label_excerpt(model, excerpt).first_change(changed) < math.inf:
            return True
    return False


def _reach(
    respond: Respond,
    pairs: Sequence[tuple[Excerpt, Excerpt]],
    choose_beats: Callable[[Excerpt, Response], Array],
) -> tuple[float, Cut | None]:
    """Return the shortest delay that holds at every cut, and the cut that needed it, if any.

    Each cut lies exactly the delay so far after a beat, as that is its hardest test.
    """
    delay, longest = DELAYS[0], None
    for excerpt, other in pairs:
        uncut = respond(excerpt)
        for beat in choose_beats(excerpt, uncut):
            while delay < WHOLE_RECORDING:
                cut = Cut(excerpt, other, int(beat + delay * RATE))
                needed = cut.delay(respond, uncut)
                if needed <= delay:
                    break
                delay, longest = needed, cut
        if delay == WHOLE_RECORDING:
            break
    return delay, longest


def _steps(model: FittedMethod) -> dict[str, tuple[Callable[[Excerpt], Excerpt], Respond]]:
    """Return by each step's name a function that makes its input, and one that runs it alone."""
    extractor = model.extractor
    after_the_filter = replace(extractor, filter=Step("filter=none", unfiltered))

    def raw(excerpt: Excerpt) -> Excerpt:
        return excerpt

    @functools.cache
    def filtered(excerpt: Excerpt) -> Excerpt:
        return replace(excerpt, leads=_filter_output(extractor, excerpt).values)

    @functools.cache
    def described(excerpt: Excerpt) -> Excerpt:
        return replace(excerpt, features=_features(after_the_filter, filtered(excerpt)).values)

    steps: dict[str, tuple[Callable[[Excerpt], Excerpt], Respond]] = {}
    if extractor.detector:
        steps[extractor.detector.name] = raw, functools.partial(_detections, extractor)
        steps[f"quality={extractor.quality}"] = raw, functools.partial(_unread, extractor)
    steps[extractor.filter.name] = raw, functools.partial(_filter_output, extractor)
    for block in extractor.blocks:
        one_block = replace(after_the_filter, blocks=(block,))
        steps[f"feature block '{block.name}'"] = filtered, functools.partial(_features, one_block)
    steps[f"classifier={model.pipeline.name}"] = described, functools.partial(_from_features, model)
    return steps


def _pairs(excerpts: Sequence[Excerpt]) -> list[tuple[Excerpt, Excerpt]]:
    return list(zip(excerpts, [*excerpts[1:], excerpts[0]], strict=True))


def _can_be_cut_after(samples: Array) -> Array:
    return (samples >= _CUT_SECONDS[0] * RATE) & (samples < _CUT_SECONDS[1] * RATE)


def _some_beats(excerpt: Excerpt, response: Response) -> Array:
    return excerpt.marks[_can_be_cut_after(excerpt.marks)][:_STEP_CUTS]


def _least_sure_beats(excerpt: Excerpt, labels: Response) -> Array:
    """Choose the beats whose output changes most easily: the doubtful ones, and then the rare."""
    rows = _can_be_cut_after(labels.samples)
    classes, probabilities = labels.values[rows, 0].astype(int), labels.values[rows, 1:]
    commonness = np.bincount(classes)[classes]
    order = np.lexsort([commonness, probabilities.max(axis=1, initial=0)])
    return labels.samples[rows][order[:_CUTS]]


def _classify(model: FittedMethod, samples: Array, tables: list[FeatureTable]) -> Response:
    output = model.predict(tables, probabilities=True)
    columns = [output.classes]
    if output.probabilities is not None:
        columns.append(output.probabilities)
    return Response(samples, np.column_stack(columns), _PROBABILITY_SLACK)


def _detections(extractor: FeatureExtractor, excerpt: Excerpt) -> Response:
    positions, _ = replace(extractor, quality="none").detect(excerpt.record)
    return Response(positions.samples, positions.samples[:, None])


def _unread(extractor: FeatureExtractor, excerpt: Excerpt) -> Response:
    _, flags = extractor.detect(excerpt.record)
    samples = np.arange(len(excerpt.leads))
    return Response(samples, in_spans(samples, flags.unread)[:, None].astype(int))


def _filter_output(extractor: FeatureExtractor, excerpt: Excerpt) -> Response:
    record, numbers = excerpt.record, range(excerpt.leads.shape[1])
    leads = [extractor.filtered(record, record.segments[0], number) for number in numbers]
    return Response(np.arange(record.length), np.column_stack(leads), _SIGNAL_SLACK)


def _features(extractor: FeatureExtractor, excerpt: Excerpt) -> Response:
    (table,) = extractor.features(excerpt.record, excerpt.positions)
    slack = _FEATURE_SLACK * table.values.std(axis=0) + 1e-6 * np.abs(table.values).max(axis=0)
    return Response(excerpt.marks, table.values, slack)


def _from_features(model: FittedMethod, excerpt: Excerpt) -> Response:
    assert excerpt.features is not None
    table = FeatureTable("excerpt", "excerpt", excerpt.features, model.pipeline.shapes)
    return _classify(model, excerpt.marks, [table])
