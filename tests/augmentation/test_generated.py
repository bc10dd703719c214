"""The training records of `augment=splice` and `augment=simulate`, and their parts."""

import numpy as np
import pytest
from drawn import THREE, beats_of, classes_of, drawn, ectopic_record

from ecgbench.augmentation import drawing
from ecgbench.augmentation.donors import TIME, add_up, cut, find_donors, p_wave
from ecgbench.augmentation.drawing import Script, draw
from ecgbench.augmentation.rhythms import ECTOPIC_ATRIAL, Origin, Rhythm, random_rhythm, wander
from ecgbench.augmentation.simulate import simulate
from ecgbench.augmentation.splice import splice
from ecgbench.beats.labels import UNSCORED

KINDS, SECONDS = ectopic_record()
SIGNAL, MARKS = drawn(KINDS, SECONDS)
BEATS, TRUTH = beats_of(SIGNAL, MARKS, -0.5 * SIGNAL), classes_of(KINDS)
N, S, V = range(3)


def rng(seed=0):
    return np.random.default_rng(seed)


def test_donors_have_normal_neighbours_and_a_steady_rhythm():
    sinus, ventricular = find_donors(BEATS, TRUTH, THREE)
    assert ventricular.tolist() == list(range(25, 300, 50))
    left_out = {beat + step for beat in range(25, 300, 25) for step in (-1, 0, 1)}
    assert set(range(300)) - set(sinus.tolist()) == left_out
    irregular = beats_of(*drawn(["N"] * 300, rng().uniform(0.6, 1.2, 300)))
    assert len(find_donors(irregular, np.zeros(300), THREE).sinus) < 10


def test_cut_beats_add_up_to_the_signal():
    signal, marks = drawn(["N"] * 5, noise=0)
    rebuilt = add_up(cut(signal, marks, np.full(5, 360)), marks)
    np.testing.assert_allclose(rebuilt, signal[: len(rebuilt)], atol=1e-3)
    (short,) = cut(np.ones(1000), np.array([500]), np.array([200]))
    assert (TIME[short > 0][[0, -1]].tolist(), short.max()) == ([-103, 105], 1)


def test_the_p_wave_is_told_from_the_qrs():
    wave, before_qrs = p_wave(SIGNAL[MARKS[3] + TIME])
    np.testing.assert_allclose(wave, 0.15 * np.exp(-0.5 * ((TIME + 60) / 8) ** 2), atol=0.01)
    assert -14 <= TIME[before_qrs][-1] <= -8


def test_spliced_beats_have_the_timing_and_shape_of_their_class():
    records = splice(BEATS, TRUTH, THREE, rng(), copies=8, length=500)
    classes = np.concatenate([labels for _, labels in records])
    heights = np.concatenate([beats.signal[beats.positions] for beats, _ in records])
    seconds = np.concatenate([np.r_[np.nan, np.diff(beats.marks)] for beats, _ in records]) / 360
    assert len(classes) == 4000
    assert np.bincount(classes).min() > 50
    for k, height, tolerance in ((N, 1, 0.2), (S, 1, 0.3), (V, -1.5, 0.2)):
        np.testing.assert_allclose(heights[classes == k], height, atol=tolerance)
    assert np.nanmin(seconds) >= 0.295
    assert np.nanmax(seconds[classes == S]) <= 0.88 * np.exp(0.3)
    for beats, labels in records:
        first, second = (lead.signal[beats.positions] for lead in beats.leads())
        np.testing.assert_allclose(second, -0.5 * first, atol=0.15)  # but for the f waves
        intervals = np.diff(beats.marks)
        paused = np.flatnonzero((labels[1:-1] == V) & (labels[2:] == N))
        if len(paused) > 10:  # at 0.6 of the sinus interval, and then 1.4
            ratios = intervals[paused + 1] / intervals[paused]
            assert np.isclose(ratios, 1.4 / 0.6, rtol=0.02).any()


def test_wander_has_an_sd_of_1_and_its_span():
    values = wander(rng(), 200_000, 10)
    assert values.std() == pytest.approx(1, abs=0.03)
    assert np.corrcoef(values[20:], values[:-20])[0, 1] == pytest.approx(np.exp(-1), abs=0.04)


def test_random_rhythms_follow_their_definitions():
    rhythms = [random_rhythm(rng(seed), np.ones(700)) for seed in range(600)]
    origins, seconds, aberrancy = (
        np.concatenate([getattr(rhythm, name) for rhythm in rhythms])
        for name in ("origins", "intervals", "aberrancy")
    )
    before = np.roll(origins, 1)
    change = np.log(seconds / np.roll(seconds, 1))

    def step(first, second):
        return change[(before == first) & (origins == second)]

    assert set(origins) == set(Origin)
    assert seconds.min() >= 0.28
    assert (step(Origin.SINUS, Origin.ATRIAL) < 0).mean() > 0.98
    assert (step(Origin.ATRIAL, Origin.SINUS) > 0).mean() > 0.98
    assert (step(Origin.SINUS, Origin.ESCAPE) > 0).mean() > 0.9
    assert np.median(step(Origin.SINUS, Origin.VENTRICULAR)) < -0.2
    assert np.median(np.abs(step(Origin.SINUS, Origin.SINUS))) < 0.04
    assert np.median(np.abs(step(Origin.TACHYCARDIA, Origin.TACHYCARDIA))) < 0.04
    assert np.median(np.abs(step(Origin.FIBRILLATION, Origin.FIBRILLATION))) > 0.12
    assert 0.35 < np.median(seconds[origins == Origin.TACHYCARDIA]) < 0.58
    assert not aberrancy[origins == Origin.VENTRICULAR].any()
    assert aberrancy[np.isin(origins, ECTOPIC_ATRIAL)].mean() > aberrancy[origins == 0].mean() > 0


def test_ordinary_rhythms_are_among_them():
    rhythms = [random_rhythm(rng(seed), np.full(350, 0.8)) for seed in range(200)]
    sinus = [r.intervals for r in rhythms if (r.origins == Origin.SINUS).mean() > 0.9]
    rates = [60 / np.median(seconds.reshape(-1, 10), axis=1) for seconds in sinus]
    assert any(rate.min() < 90 and rate.max() > 130 for rate in rates)  # exercise
    assert any((np.abs(np.diff(np.log(seconds))) > 0.15).mean() > 0.3 for seconds in sinus)
    assert any((r.origins == Origin.FIBRILLATION).mean() > 0.95 for r in rhythms)


def test_a_strip_is_a_few_beats_of_one_lead_with_their_classes(monkeypatch):
    monkeypatch.setattr("ecgbench.augmentation.strips._MOTION_CHANCE", 0)
    strips = simulate(BEATS, TRUTH, THREE, rng(), 0, 0, strips=20)
    assert len(strips) == 20
    for beats, labels in strips:
        assert len(beats.leads()) == 1
        assert 10 <= len(labels) <= 72
        heights = beats.signal[beats.positions]
        assert ((heights * np.median(heights) < 0) == (labels == V))[1:-1].all()
    assert sum(labels.any() for _, labels in strips) >= 12


def test_what_is_detected_on_an_artefact_counts_as_normal():
    signal, marks = drawn(["N"] * 200)
    truth = np.full(len(marks), V)  # so that the true beats can be told from the others
    strips = simulate(beats_of(signal, marks), truth, THREE, rng(), 0, 0, strips=30)
    labels = np.concatenate([labels for _, labels in strips])
    assert set(labels) == {0, V}
    assert 0.005 < np.mean(labels == 0) < 0.1


@pytest.mark.parametrize("seed", range(5))
def test_drawn_beats_have_the_waves_of_their_origin(seed, monkeypatch):
    monkeypatch.setattr(drawing, "_SUBTLE_CHANCE", 0)
    signal, sources = drawn(["N"] * 40, noise=0)
    origins, aberrancy = np.full(40, Origin.SINUS), np.zeros(40)
    origins[[10, 15, 20]] = Origin.ATRIAL, Origin.VENTRICULAR, Origin.ATRIAL
    aberrancy[20] = 1
    rhythm = Rhythm(origins, np.ones(40), aberrancy, 0.2)
    made = draw(rng(seed), Script(rhythm, sources, sources, np.full(40, 360), False), signal)
    sinus, atrial, ventricular, aberrant = (made[sources[i] + TIME] for i in (5, 10, 15, 20))
    qrs, p = (TIME > -20) & (TIME < 40), TIME < -45

    def width(beat):
        return np.sum(beat[np.abs(TIME) < 40] ** 2) / np.max(beat[np.abs(TIME) < 40] ** 2)

    np.testing.assert_allclose(sinus[TIME > -20], signal[sources[5] + TIME[TIME > -20]], atol=1e-3)
    assert np.corrcoef(sinus[qrs], atrial[qrs])[0, 1] > 0.999 > np.corrcoef(sinus, aberrant)[0, 1]
    assert np.abs(sinus - atrial)[p].max() > 0.05 * np.abs(sinus[p]).max()
    assert np.abs(ventricular[TIME < -55]).max() < 0.01
    is_larger = np.abs(ventricular).max() > 1.2 * np.abs(sinus).max()
    assert is_larger or width(ventricular) > 1.2 * width(sinus)


def test_excerpts_keep_their_classes_and_rhythm():
    truth = np.where(np.arange(300) % 7, TRUTH, UNSCORED)
    for beats, labels in simulate(BEATS, truth, THREE, rng(), 0, 6, 300, false_beats=0):
        assert labels.tolist() == truth.tolist()
        stretch = np.diff(beats.marks) / np.diff(MARKS)
        assert np.exp(-0.18) <= np.median(stretch) <= np.exp(0.18)
        assert np.isclose(stretch, np.median(stretch), rtol=0.03).mean() > 0.95  # noise moves some
        assert len(beats.leads()) == 2


def test_simulated_records_are_seeded_and_their_marks_lie_on_beats():
    one_lead = beats_of(SIGNAL, MARKS)
    first, again, other = (
        simulate(one_lead, TRUTH, THREE, rng(s), 4, 0, 400, 0) for s in (0, 0, 1)
    )
    assert [len(labels) for _, labels in first] == [400] * 4
    assert np.array_equal(first[3][0].signal, again[3][0].signal)
    assert not np.array_equal(first[3][1], other[3][1])
    for beats, _ in first[::2]:  # those without noise
        assert len(beats.leads()) == 1
        assert np.ptp(beats.windows(20, 20), axis=1).min() > 0.25


@pytest.mark.parametrize("augment, records", [(splice, 0), (simulate, 5)])
def test_no_rhythm_is_made_without_enough_sinus_beats(augment, records):
    assert len(augment(BEATS, np.full(300, S), THREE, rng())) == records


def test_false_beats_are_normal_marks_between_the_true_ones():
    truth = np.full(300, S)
    (clean, _), *_ = simulate(BEATS, truth, THREE, rng(), 0, 1, 300, false_beats=0)
    (beats, labels), *_ = simulate(BEATS, truth, THREE, rng(), 0, 1, 300, false_beats=0.1)
    false = labels != S
    assert 15 < false.sum() < 45
    assert set(labels[false]) == {THREE.codes["N"]}
    assert beats.positions[~false].tolist() == clean.positions.tolist()
    assert np.diff(beats.positions).min() >= 70 - 36
