"""The check that a loaded model behaves as it did when it was saved.

A probe is a generated recording, with the features, labels and probabilities that the model gave
it. Rounding on another processor moves a few of them, so only a wide change counts.
"""

import numpy as np

from ecgbench.beats.loading import load_record
from ecgbench.beats.positions import Positions, crosses_spans
from ecgbench.data.array_records import array_record
from ecgbench.data.synthetic import synthetic
from ecgbench.features.blocks import split_blocks
from ecgbench.methods.fitted import FittedMethod
from ecgbench.utils.arrays import Array
from ecgbench.utils.runtime import one_blas_thread

Probe = dict[str, Array]

_SECONDS, _RATE = 120, 360
_MOST_CHANGED = 0.25  # of the beats, in one feature or in their probabilities
_MOST_LOST = 0.5  # of the beats of one class
_PROBABILITY_SLACK = 0.05


def make_probe(model: FittedMethod) -> Probe:
    """Return the recording, and what the model makes of it."""
    leads = [synthetic().records[0].read(lead_number) for lead_number in (0, 1)]
    length, samples = _SECONDS * _RATE, leads[0].annotations.samples
    signal = np.column_stack([lead.signal[:length] for lead in leads]).astype(np.float32)
    return _respond(model, signal, samples[samples < length])


def changes(model: FittedMethod, probe: Probe) -> list[str]:
    """Name what the model no longer gives to the probe as it did."""
    now = _respond(model, probe["signal"], probe["positions"])
    slack = 1e-2 * probe["features"].std(axis=0) + 1e-4 * np.abs(probe["features"]) + 1e-7
    moved = (np.abs(now["features"] - probe["features"]) > slack).mean(axis=0) > _MOST_CHANGED
    blocks = zip(
        model.extractor.blocks, split_blocks(moved[None], model.pipeline.shapes), strict=True
    )
    changed = [f"the features of block '{block.name}'" for block, part in blocks if part.any()]

    differs = now["classes"] != probe["classes"]
    # Nearly all beats are normal, so each class is judged alone. One beat may lie on a boundary.
    by_class = [differs[probe["classes"] == k] for k in np.unique(probe["classes"])]
    is_class_lost = any(part.sum() > max(1, _MOST_LOST * len(part)) for part in by_class)
    is_constant = np.ptp(probe["classes"]) > 0 and np.ptp(now["classes"]) == 0
    if differs.mean() > _MOST_CHANGED or is_class_lost or is_constant:
        changed.append("its labels")
    elif "probabilities" in probe and "probabilities" in now:
        gaps = np.abs(now["probabilities"] - probe["probabilities"]).max(axis=1)
        if (gaps > _PROBABILITY_SLACK).mean() > _MOST_CHANGED:
            changed.append("its probabilities")
    return changed


def _respond(model: FittedMethod, signal: Array, marks: Array) -> Probe:
    record = load_record(array_record(signal, _RATE))
    positions = Positions(marks, np.arange(len(marks)), crosses_spans(marks, record.gaps))
    with one_blas_thread():
        (table,) = model.extractor.features(record, positions)
        output = model.predict([table], probabilities=True)
    probe = {"signal": signal, "positions": marks, "features": table.values}
    probe["classes"] = output.classes
    if output.probabilities is not None:
        probe["probabilities"] = output.probabilities
    return probe
