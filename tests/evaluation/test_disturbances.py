from dataclasses import replace

import numpy as np
import pytest
from helpers import prepared

from ecgbench import EcgbenchError
from ecgbench.beats import filters
from ecgbench.beats.positions import Positions
from ecgbench.evaluation.disturbances import Disturbance, DisturbanceSettings, RecordSeed, add_noise
from ecgbench.evaluation.evaluate import evaluate
from ecgbench.evaluation.plan import make_plan
from ecgbench.evaluation.records import RepeatRecords, prepare_records

NOISE = np.random.default_rng(0).normal(size=5000)


def jitter(count, size, shape):
    marks = np.arange(count)
    return (
        DisturbanceSettings(size, shape, "none", 0, degrade=None)
        .with_jitter(Positions(marks, marks, marks), RecordSeed(0, "r", 0))
        .jitter
    )


def test_jitter_is_uniform_and_scales_one_draw():
    small, large = (jitter(200_000, size, "uniform") for size in (2, 18))
    np.testing.assert_allclose(np.bincount(large + 18) / len(large), np.full(37, 1 / 37), rtol=0.06)
    assert np.corrcoef(small, large)[0, 1] > 0.97
    assert jitter(200_000, 5, "gaussian").std() == pytest.approx(5, 0.01)


@pytest.mark.parametrize("snr", [-6, 0, 12])
def test_noise_has_the_stated_snr(snr):
    signal = np.sin(np.arange(20_000) / 9) + 5
    added = add_noise(signal, NOISE + 3, snr, np.random.default_rng(0)) - signal
    assert 10 * np.log10(filters.moving_average(signal).var() / (added**2).mean()) == pytest.approx(
        snr
    )


def scale(signal, lead_number, rng, factor):
    return factor * signal


def shift(signal, lead_number, rng, offset):
    return signal + offset


def filtered(plan, prepared_record):
    record = prepared_record.record
    return plan.experiment.method.extractor.filtered(record, record.segments[0], 0)


@pytest.mark.parametrize("factor", [2, 3])
def test_disturbances_apply_in_order_to_the_records_that_they_are_for(factor):
    """Each record both trains and tests here. The second factor must not meet the first's cache."""
    clean = prepared("protocol=patient_kfold", "filter=none")
    disturbances = [
        Disturbance(shift, {"offset": 1}),
        Disturbance(scale, {"factor": factor}, test_only=True),
    ]
    plan, key = replace(clean, disturbances=disturbances), clean.test_keys[0]
    records = RepeatRecords(plan, prepare_records(plan), 0)
    signal = filtered(clean, prepare_records(clean)[key])
    np.testing.assert_allclose(filtered(plan, records.training()[key]), signal + 1, atol=1e-5)
    np.testing.assert_allclose(
        filtered(plan, records.test()[key]), factor * (signal + 1), atol=1e-5
    )
    assert records.test()[key].examples is None


@pytest.mark.slow
def test_a_detector_runs_on_the_signal_of_its_own_side():
    clean = prepared("peaks=envelope", "feature=rr")
    plan = replace(clean, disturbances=[Disturbance(scale, {"factor": 0}, test_only=True)])
    records, usual = (RepeatRecords(own, prepare_records(own), 0) for own in (plan, clean))
    for key, record in records.training().items():
        assert record.positions.samples.tolist() == usual.training()[key].positions.samples.tolist()
    assert evaluate(plan).metrics["detection/se"] == 0


def test_shared_patients_cannot_be_disturbed_in_the_test_alone(monkeypatch):
    experiment = prepared("protocol=intra_patient").experiment
    only_test = [Disturbance(scale, {"factor": 2}, test_only=True)]
    monkeypatch.setattr(DisturbanceSettings, "of_the_signal", lambda self, own: only_test)
    with pytest.raises(EcgbenchError, match="cannot disturb the test signals alone"):
        make_plan(experiment)
