"""The blocks that compare a beat with the patient's own, on a record whose answers are known."""

import numpy as np
import pytest
from drawn import beats_of, drawn, ectopic_record

from ecgbench.features import contrasts, relative
from ecgbench.features.leads import on_each_lead
from ecgbench.features.patient import Patient, Wave, moving, moving_mean, shifted, unit

KINDS, SECONDS = ectopic_record()
KINDS[110] = "tall"
SIGNAL, MARKS = drawn(KINDS, SECONDS)
BEATS = beats_of(SIGNAL, MARKS)
NORMAL, TALL, VENTRICULAR, ATRIAL = 137, 110, 125, 150
ROWS = np.random.default_rng(0).normal(size=(200, 12))


def close(expected, tolerance=0.01):
    return pytest.approx(expected, abs=tolerance)


def test_the_small_tools_against_numpy():
    values, among = ROWS[:, 0], ROWS[:, 1] > 0
    np.testing.assert_allclose(unit(ROWS) @ unit(ROWS).T, np.corrcoef(ROWS), atol=1e-5)
    assert shifted(np.arange(4), -2).tolist() == [0, 0, 0, 1]
    assert moving_mean(values, 9)[50] == pytest.approx(values[46:55].mean())
    assert moving(values, 9)[50] == np.median(values[46:55])
    assert moving(values, 9, 100)[50] == values[46:55].max()
    assert moving(values, 9, among=among)[among][50] == np.median(values[among][46:55])


def test_a_wave_by_brute_force():
    normal, beat = ROWS[:, 0] > -0.5, 100
    wave, size = Wave(ROWS, normal), np.sqrt((ROWS**2).mean(axis=1))
    weights = normal / (size + np.median(size))
    near = [i for i in range(beat - 30, beat + 31) if i != beat]
    local = np.average(ROWS[near], axis=0, weights=weights[near] / weights.max() + 1e-3)
    usual = np.median(ROWS[normal], axis=0)
    np.testing.assert_allclose(wave.local[beat], local, atol=1e-5)
    assert wave.correlation[beat] == close(np.corrcoef(ROWS[beat], usual)[0, 1], 1e-4)
    assert wave.local_correlation[beat] == close(np.corrcoef(ROWS[beat], local)[0, 1], 1e-4)
    assert wave.distance[beat] == close(np.sqrt(((ROWS[beat] - usual) ** 2).mean()), 1e-3)
    assert wave.gain[beat] == close(np.log(size[beat] / np.sqrt((local**2).mean())))


def test_the_patients_normal_beats_are_found_without_labels():
    patient = Patient(BEATS)
    assert not patient.normal[np.isin(KINDS, ["S", "V"])].any()
    assert patient.normal[KINDS == "N"].mean() > 0.95
    assert np.flatnonzero(~patient.conducted)[:4].tolist() == [25, 26, 75, 76]
    assert np.abs(patient.sinus_interval).max() == patient.resting_interval == 0
    assert patient.p.correlation[[NORMAL, ATRIAL]] == close([1, -1])
    assert patient.qrs.gain[[NORMAL, TALL]] == close([0, np.log(2)], 0.03)


def test_the_sinus_rate_survives_a_majority_of_early_beats():
    patient = Patient(beats_of(*drawn(list("NSS" * 100), np.tile([1.6, 0.7, 0.7], 100))))
    assert np.exp(patient.resting_interval) == close(1.6)
    assert patient.normal[3:].tolist() == [True, False, False] * 99


def test_rhythm():
    columns = relative.rhythm(BEATS)
    early, late = np.log([0.6, 1.4])
    assert columns[VENTRICULAR, :13] == close([early] * 10 + [late - early, late, late])
    assert columns[NORMAL, :13] == close([0] * 13, 0.012)
    assert columns[NORMAL, 13:17] == close([np.log(0.005)] * 4)  # as regular as can be
    assert columns[ATRIAL, 17] == close(np.arcsinh(np.log(0.7) / 0.005))
    assert np.exp(columns[[NORMAL, ATRIAL], 19]) == close([28 / 31, 1 / 31])


def test_rhythm_tells_fibrillation_from_bigeminy():
    seconds = np.random.default_rng(0).lognormal(-0.2, 0.2, 300), np.tile([0.6, 1.1], 150)
    irregular, patterned = (relative.rhythm(beats_of(*drawn(["N"] * 300, s)))[150] for s in seconds)
    assert patterned[16] == close(np.log(0.005))
    assert irregular[16] > np.log(0.03)
    assert np.exp(irregular[21]) < 0.2 < np.exp(patterned[21]) == close(0.5, 0.02)


def test_shape():
    columns, same = relative.shape(BEATS), -np.log(0.005)
    closeness, distance, gain, width, sharpness, highest, lowest, alike = columns.T[
        [0, 2, 5, 19, 21, 22, 23, 28]
    ]
    assert closeness[[NORMAL, TALL, ATRIAL]] == close([same] * 3, 0.05)
    assert closeness[VENTRICULAR] < 0  # a negative correlation
    assert distance[TALL] == close(0)  # off by one normal beat
    assert gain[TALL] == close(np.log(2), 0.03)
    assert width[VENTRICULAR] > 0.5 > 0.1 > np.abs(width[[NORMAL, TALL]]).max()
    assert sharpness[VENTRICULAR] < -0.5
    assert highest[TALL] > 1 > 0.05 > abs(highest[NORMAL])
    assert lowest[VENTRICULAR] < -1
    assert alike[[NORMAL, VENTRICULAR]] == close([294 / 300, 6 / 300], 1e-6)


def test_atrial():
    columns = relative.atrial(BEATS)
    assert columns[NORMAL, :4] == close([1] * 4)
    assert columns[ATRIAL, :4] == close([1, 1, -1, -1])
    assert columns[ATRIAL, 11] == close(0, 0.05)  # an inverted P wave is no smaller
    assert columns[ATRIAL, 12] == close(np.log(2), 0.05)
    assert columns[ATRIAL, 13:] == close([np.log(0.7)] * 4)


def test_lookalikes_share_their_timing():
    seconds = SECONDS.copy()
    seconds[[VENTRICULAR, ATRIAL]] = 1  # on time, unlike the others of their shape
    columns = relative.lookalikes(beats_of(*drawn(KINDS, seconds)))
    assert np.log(0.6) - 0.02 < columns[VENTRICULAR, 0] < np.log(0.6) / 2
    assert np.log(0.7) - 0.02 < columns[ATRIAL, 6] < np.log(0.7) / 2
    assert columns[NORMAL, [0, 6]] == close([0, 0], 0.05)
    assert columns[[NORMAL, ATRIAL], 8] == close([1, -1])


def test_a_long_record_has_a_normal_beat_for_each_stretch():
    beats = beats_of(*drawn(["N"] * 2100 + ["V"] * 2100, 0.6))
    assert relative.shape(beats)[[1000, 3000], 0].min() > 5


def test_abruptness_tells_a_sudden_tachycardia_from_a_gradual_one():
    rest, racing, ramp = np.ones(400), np.full(100, 0.5), np.geomspace(1, 0.5, 400)
    sudden, gradual = (
        contrasts.abruptness(beats_of(*drawn(["N"] * len(seconds), seconds)))[-50]
        for seconds in (np.r_[rest, racing], np.r_[rest, ramp, racing])
    )
    assert sudden == close([np.log(0.003 / 0.203), np.log(2)])
    assert gradual == close([np.log(120 / 160), np.log(2)], 0.05)


def test_residuals():
    waves, p = contrasts.residual(BEATS), contrasts.p_residual(BEATS)
    assert np.abs(waves[NORMAL]).max() < 0.15
    assert np.abs(waves[ATRIAL, 13:]).max() < 0.3 < 1 < -waves[ATRIAL, :13].min()
    assert waves[TALL].argmax() in (22, 23)  # the R peak
    assert np.sinh(p[[NORMAL, TALL, ATRIAL], 0]) == close([1, 2, -1], 0.06)


def test_each_lead_is_upright_and_stands_in_for_the_other():
    def heights(first, second=None):
        return on_each_lead(beats_of(first, MARKS, second), lambda b: b.signal[b.positions])[..., 0]

    own = SIGNAL[MARKS]
    np.testing.assert_array_equal(heights(-SIGNAL, 2 * SIGNAL), np.c_[own, 2 * own])
    np.testing.assert_array_equal(heights(-SIGNAL), np.c_[own, own])
    np.testing.assert_array_equal(heights(0 * SIGNAL, SIGNAL), np.c_[own, own])
    partly = np.where(np.arange(len(SIGNAL)) < MARKS[99] + 180, 2 * SIGNAL, 0)
    expected = np.c_[np.r_[2 * own[:100], own[100:]], own]
    np.testing.assert_array_equal(heights(partly, SIGNAL), expected)
    np.testing.assert_array_equal(heights(SIGNAL, partly), expected[:, ::-1])


def test_a_sudden_change_of_rate_is_carried_through_its_episode_and_a_gradual_one_is_not():
    sudden = np.r_[np.ones(50), np.full(150, 0.5), np.ones(50)]
    gradual = np.r_[np.geomspace(1, 0.5, 50), np.full(150, 0.5), np.geomspace(0.5, 1, 50)]
    found, none = (
        contrasts.sudden_changes(beats_of(*drawn(["N"] * 250, seconds)))
        for seconds in (sudden, gradual)
    )
    np.testing.assert_allclose(found[50:200], np.log(2), atol=1e-6)
    assert not found[:50].any() and not found[200:].any() and not none.any()


def test_only_a_ventricular_beat_has_a_full_compensatory_pause():
    two_intervals, full = contrasts.compensation(BEATS)[:, [1, 2]].T
    assert (two_intervals[VENTRICULAR], full[VENTRICULAR]) == close((0, 1))
    assert two_intervals[ATRIAL] == close(np.arcsinh(np.log(1.7 / 2) / 0.01))
    assert full[ATRIAL] == close(0)
