"""Train one model for later use, by the same steps as a fold of an experiment."""

from dataclasses import replace
from typing import Any

import numpy as np

from ecgbench.beats.sketch import short_sketch
from ecgbench.evaluation.evaluate import check_records, warnings_as_notes
from ecgbench.evaluation.folds import draw_fold, training_examples
from ecgbench.evaluation.notes import constant_features_note
from ecgbench.evaluation.plan import Plan, Source
from ecgbench.evaluation.records import PreparedRecords, prepare_records, prepare_repeat
from ecgbench.methods.model import Model
from ecgbench.methods.trainer import Resources
from ecgbench.utils.notes import warnings_among
from ecgbench.utils.progress import OnProgress, Progress, ignore_progress
from ecgbench.utils.threads import one_blas_thread


def train(plan: Plan, threads: int = 1, on_progress: OnProgress = ignore_progress) -> Model:
    """Return the model of the plan's first fold. Its `about` says what it was trained on."""
    resources = Resources(threads, progress=lambda text: on_progress(Progress("fitting", text)))
    with one_blas_thread(threads), warnings_as_notes() as library_notes:
        records = prepare_records(plan, on_progress)
        notes = check_records(plan, records)
        on_progress(Progress("fitting"))
        records = prepare_repeat(plan, records, repeat=0)
        test_masks, seed = draw_fold(plan, records, repeat=0, fold=0)
        examples = training_examples(plan, records, 0, test_masks)
        model = plan.experiment.method.fit(examples, seed, resources)
    notes += constant_features_note(plan, records) + library_notes()
    sources = dict.fromkeys(plan.source_of[key] for key in plan.train_keys)
    about = {
        "training": [_training_summary(plan, records, source) for source in sources],
        "choices": model.pipeline.choices,
        "notes": [str(note) for note in dict.fromkeys(notes)],
        "warnings": warnings_among(notes),
        "synthetic": plan.synthetic,
    }
    return replace(model, about=about)


def _training_summary(plan: Plan, records: PreparedRecords, source: Source) -> dict[str, Any]:
    """Return what a model keeps about one dataset that it was trained on."""
    used = [records[key] for key in plan.train_keys if plan.source_of[key] == source]
    classes = np.concatenate([prepared.truth.classes for prepared in used])
    labels = plan.experiment.method.classes.labels
    return {
        "dataset": plan.datasets[source].name,
        "fingerprint": plan.datasets[source].fingerprint,
        "records": [prepared.record.name for prepared in used],
        "sketch": " ".join(key for p in used for key in short_sketch(p.record.sketch)),
        "patients": len({prepared.record.patient for prepared in used}),
        "leads": sorted({prepared.record.lead for prepared in used}),
        "beats": {label: int((classes == k).sum()) for k, label in enumerate(labels)},
    }
