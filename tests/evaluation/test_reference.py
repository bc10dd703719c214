import numpy as np
import pytest

from ecgbench.beats.labels import UNSCORED, class_set
from ecgbench.beats.loading import load_record
from ecgbench.data.record import Annotations, Lead, Record
from ecgbench.evaluation.reference import Reference, Trim

NOISE = np.random.default_rng(0).normal(size=5000)


def reference_of(signal, samples, symbols, channels=None):
    lead = Lead("II", signal, 360, Annotations.of(samples, symbols, channels))
    return Reference(
        load_record(Record("r", "r", lambda _: lead)), class_set("3", "de_chazal"), Trim()
    )


@pytest.fixture
def reference():
    signal = NOISE.copy()
    signal[1000:1100], signal[3000:3800] = np.nan, 0.5
    samples = [100, 300, 300, 500, 600, 1050, 1500, 1700, 1900, 2500, 3400, 4500, 5000]
    return reference_of(signal, samples, "NVN+FN[V]ANNN")


def test_every_unscored_beat_has_a_reason(reference):
    positions, truth = reference.annotated(all_annotations=False)
    assert positions.samples.tolist() == [100, 300, 600, 2500, 4500]
    assert truth.classes.tolist() == [0, 2, UNSCORED, 1, 0]
    assert reference.unscored == {
        "outside the signal": 1,
        "duplicate position": 1,
        "invalid or flat signal": 2,
        "ventricular flutter": 1,
        "outside the class set": 1,
    }
    assert 500 not in positions.marks
    assert 500 in reference.annotated(all_annotations=True)[0].marks


def test_detections_are_matched_within_150_ms(reference):
    truth = reference.match(np.array([154, 355, 610, 1800, 2490, 2510, 3200]))
    assert truth.classes.tolist() == [0, 3, UNSCORED, UNSCORED, 1, 3, UNSCORED]
    assert reference.classes[truth.missed].tolist() == [2, 0]
    assert truth.detection == (3, 2, 2)
