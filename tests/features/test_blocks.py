import functools
import inspect

import numpy as np
import pytest
import pywt
from helpers import Spy, excerpt, experiment_of, run
from scipy import stats

import ecgbench
from ecgbench import Beats
from ecgbench.config.compose import Composer
from ecgbench.features import delineation, intervals, moments, waveform, wavelets
from ecgbench.features.blocks import compute_features


def make(signal, marks, index=None):
    signal, marks = np.asarray(signal, np.float32), np.asarray(marks)
    return Beats(signal, marks, np.arange(len(marks)) if index is None else index, lambda: -signal)


@pytest.fixture(scope="module")
def beats():
    signal, samples, _ = excerpt(seconds=60)
    return make(signal[:, 0], np.r_[3, samples, len(signal) - 2])


def test_windows_repeat_the_end_values():
    assert make(np.arange(5), [1, 4]).windows(2, 2).tolist() == [[0, 0, 1, 2], [2, 3, 4, 4]]


def test_intervals_survive_swapped_and_equal_neighbours():
    previous, following = make(np.zeros(900), [100, 460, 460, 424]).intervals()
    assert (previous * 360).round().tolist() == [360, 360, 1, 36]
    assert (following * 360).round().tolist() == [360, 1, 36, 36]


def test_moments_are_scipys(beats):
    x = beats.windows(128, 128).astype(float)
    expected = [x.max(1), x.min(1), x.var(1, ddof=1), np.sqrt((x**2).mean(1))]
    np.testing.assert_allclose(moments.amplitude(beats).T, expected, rtol=1e-4)
    pieces = beats.windows(75, 75).astype(float)[1:-1].reshape(-1, 5, 30)
    expected = np.dstack([stats.kurtosis(pieces, 2, fisher=False), stats.skew(pieces, 2)])
    ours = moments.shape(beats, 75, 75, 5)
    np.testing.assert_allclose(ours[1:-1], expected.reshape(-1, 10), atol=1e-3)
    assert ours[0, :2].tolist() == [0, 0]  # flat, as it lies before the record


def test_dias_intervals(beats):
    marks, i = beats.marks, 30
    gaps = np.diff(marks) / 360
    expected = np.log([gaps[i - 1], gaps[i], np.median(gaps[i - 15 : i + 16]), gaps.mean()])
    np.testing.assert_allclose(intervals.logarithmic(beats)[i], expected, atol=1e-6)


def test_mondejar_intervals(beats):
    marks, previous = beats.marks, beats.intervals()[0]
    ours = intervals.trailing(beats, seconds=12)
    for i in range(1, len(marks)):
        earlier = [previous[j] for j in range(i) if marks[i] - marks[j] < 12 * 360]
        expected = [previous[max(i - 9, 0) : i + 1].mean(), np.mean(earlier)]
        np.testing.assert_allclose(ours[i, 2:4], expected)
    np.testing.assert_allclose(ours[:, 4:].mean(axis=0), 1)


@pytest.mark.parametrize("wavelet", ["db1", "db2", "db8"])
def test_bands_are_pywavelets(beats, wavelet):
    a4, d4, d3, *_ = pywt.wavedec(beats.windows(100, 200).astype(float), wavelet, level=4)
    ours = wavelets.coefficients(beats, 100, 200, wavelet, ["A4", "D4", "D3"])
    np.testing.assert_allclose(ours, np.hstack([a4, d4, d3]), atol=1e-9)


def test_band_statistics(beats):
    x = beats.windows(32, 32)[5].astype(float)
    a2, d2, _ = pywt.wavedec(x, "haar", level=2)
    expected = [[v.var(), np.correlate(v, v, "full").var(), v.min() / v.max()] for v in (x, a2)]
    ours = wavelets.band_variances(beats, 32, 32, "haar", ["A2"])[5]
    np.testing.assert_allclose(ours, np.ravel(expected))
    levels = [np.abs(a2).mean(), np.abs(d2).mean()]
    expected = [*levels, (a2**2).mean(), (d2**2).mean(), a2.std(), d2.std(), levels[0] / levels[1]]
    np.testing.assert_allclose(
        wavelets.band_levels(beats, 32, 32, "haar", ["A2", "D2"])[5], expected
    )


def test_binary_patterns_by_brute_force(beats):
    patterns = [f"{p:08b}" for p in range(256)]
    uniform = [p for p in patterns if sum(p[i] != p[i - 1] for i in range(8)) <= 2]
    x, expected = beats.windows(90, 90)[7], np.zeros(59)
    for i in range(4, 176):
        bits = "".join(str(int(x[i] > x[i + k])) for k in range(-4, 5) if k)
        expected[uniform.index(bits) if bits in uniform else 58] += 1
    assert waveform.binary_patterns(beats)[7].tolist() == expected.tolist()


def test_landmarks_and_teager_energy_in_closed_form():
    signal = np.zeros(400)
    signal[110 + np.array([10, 80, 90, 100, 170])] = 0.5, -1, 3, -0.5, 1
    expected = np.hypot(np.array([80, 10, 10, 80]) / 160, np.array([2.5, 4, 3.5, 2]) / 4)
    np.testing.assert_allclose(waveform.landmark_distances(make(signal, [200]))[0], expected)
    sine = make(2 * np.sin(0.3 * np.arange(400)), [200])
    assert waveform.teager_energy(sine)[0] == pytest.approx(4 * np.sin(0.3) ** 2, 1e-5)


@pytest.mark.parametrize("half_width, p_height", [(14, 0.15), (26, 0)])
def test_delineation_of_a_drawn_beat(half_width, p_height):
    corners = [-80, -62, -44, -half_width, 0, half_width, 70, 105, 135]
    heights = [0, p_height, 0, 0, 1.2, 0, 0, 0.3, 0]
    signal = np.interp(np.arange(1500) % 360 - 180, corners, heights)
    onset, end, t_end, has_p = (v[1] for v in delineation.delineate(make(signal, [180, 540, 900])))
    np.testing.assert_allclose([onset, end, t_end], [-half_width, half_width, 135], atol=5)
    assert has_p == bool(p_height)


@pytest.mark.parametrize(
    "name, width",
    [
        ("rr", 4), ("morph", 4), ("hos", 2), ("all", 10), ("mondejar", 104), ("mondejar_best", 45),
        ("chazal", 155), ("guler", 19), ("song", 21), ("yu_chen", 13), ("yu_chou", 31), ("ye", 100),
        ("anwar", 17),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_sets_have_the_published_widths(name, width, beats):
    blocks = experiment_of(Composer().config([f"feature={name}"])).method.extractor.blocks
    parts = [np.reshape(block.function(beats), (len(beats), -1)) for block in blocks]
    pairs = zip(blocks, parts, strict=True)
    assert (
        sum((b.transform.fit_transform(p) if b.transform else p).shape[1] for b, p in pairs)
        == width
    )


@pytest.mark.parametrize("name", Composer().options("feature"))
@pytest.mark.parametrize("marks", [[0, 0, 0], [0, 500, 999], [900, 10, 500, 499, 499, 3]], ids=str)
@pytest.mark.parametrize("signal", [np.zeros(1000), np.arange(1000) % 7], ids=["flat", "saw"])
@pytest.mark.slow
def test_degenerate_records_give_finite_features(name, marks, signal):
    blocks = experiment_of(Composer().config([f"feature={name}"])).method.extractor.blocks
    for index in (np.arange(len(marks)), np.array([1])):
        table = compute_features(blocks, "odd", "odd", make(signal, marks, index))
        assert np.isfinite(table.values).all()


@pytest.mark.parametrize(
    "name", sorted(set(Composer().options("feature")) - {"each_lead", "chazal_leads"})
)
@pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.slow
def test_no_column_is_constant_or_repeats_another(name):
    run(feature=name, classifier=Spy(), classes=5, protocol="cross_database")
    columns = Spy.X[::3].round(5).T
    assert columns.std(axis=1).min() > 0
    assert len(np.unique(columns, axis=0)) == len(columns)


def test_only_the_two_leads_repeat_each_other():
    ((train, _),) = ecgbench.folds(dataset="synthetic", feature="each_lead")
    columns = np.hstack([block[::3, 0] for block in train.blocks.values()]).round(5).T
    assert columns.std(axis=1).min() > 0
    assert len(np.unique(columns, axis=0)) == len(columns) == 162


def test_de_chazals_two_leads_are_parts_of_set_a():
    ((ours, _),) = ecgbench.folds(dataset="synthetic", feature="chazal_leads")
    ((set_a, _),) = ecgbench.folds(dataset="synthetic", feature="chazal")
    first, second = ours.blocks.values()
    assert first.tolist() == set_a.X[:, :26].tolist()
    assert (first == second).all(axis=0).tolist()[:6] == [True] * 4 + [False] * 2
    assert not (first[:, 7:] == second[:, 7:]).all(axis=0).any()


def test_dead_columns_of_a_users_block_are_named():
    def mine(beats):
        width = beats.windows(9, 9).std(axis=1)
        return np.column_stack([width, 0 * width, width + 1, width])

    assert "constant or repeat another: mine.1, mine.3." in str(run(feature=mine).notes)


@pytest.mark.parametrize("wavelet", ["mexh", "cmor1.5-1.0"])
def test_the_scalogram_is_pywavelets_of_the_whole_signal(beats, wavelet):
    scales = pywt.frequency2scale(wavelet, np.array([11, 41, 91]) / 360)
    whole = pywt.cwt(beats.signal.astype(float), scales, wavelet)[0]
    whole = np.abs(whole) if np.iscomplexobj(whole) else whole
    precision = 12 if "precision" in inspect.signature(pywt.cwt).parameters else 10
    scalogram = functools.partial(wavelets.scalogram, precision=precision)
    ours, at = scalogram(beats, 90, 126, wavelet, [11, 41, 91]), beats.positions[9]
    np.testing.assert_allclose(ours[9], whole[:, at - 90 : at + 126], atol=1e-4)
    relative = scalogram(beats, 90, 126, wavelet, [11, 41, 91], relative=True)
    np.testing.assert_allclose(relative * beats.signal[beats.positions].mean(), ours, atol=1e-4)


def test_raw_leads_and_centred_intervals(beats):
    window = beats.signal[beats.positions[9] - 5 :][:12]
    assert waveform.leads(beats, 5, 7, count=2)[9].tolist() == [window.tolist(), (-window).tolist()]
    gaps, i = np.diff(beats.marks) / 360, 30
    expected = np.array([gaps[i - 1], gaps[i], gaps[i - 10 : i].mean()]) - gaps.mean()
    np.testing.assert_allclose(intervals.centred(beats)[i], [*expected, gaps[i - 1] / gaps[i]])


@pytest.mark.parametrize("count", [3, 9, 14, 40])
def test_the_median_interval_of_a_record_shorter_than_its_span(count):
    marks = np.cumsum(np.random.default_rng(count).integers(200, 400, count))
    beats = Beats(np.zeros(1), marks, np.arange(count))
    mirrored = np.pad(beats.intervals()[1], 15, mode="symmetric")
    expected = [np.median(mirrored[i : i + 31]) for i in range(count)]
    np.testing.assert_allclose(np.exp(intervals.logarithmic(beats)[:, 2]), expected, rtol=1e-5)
