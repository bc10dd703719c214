"""The papers' figures, on the real databases."""

import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import Spy, write_text
from scipy import stats
from scipy.io import loadmat
from scipy.optimize import brentq
from scipy.special import logit

import ecgbench
from ecgbench.beats.envelope import envelope
from ecgbench.beats.loading import load_record
from ecgbench.beats.pacing import paced_spans
from ecgbench.beats.positions import in_spans, match
from ecgbench.beats.quality import check_quality, shows_same_heart
from ecgbench.beats.signals import to_working_rate
from ecgbench.classifiers import LinearDiscriminant
from ecgbench.data.array_records import array_record
from ecgbench.data.catalogue import DATABASES, DS1, DS2, NOISE
from ecgbench.data.datasets import open_dataset
from ecgbench.data.download import verify
from ecgbench.data.record import Annotations, ReadOptions
from ecgbench.evaluation.capped import capped_differences
from ecgbench.evaluation.statistics import combine, jackknife
from ecgbench.metrics import capped_f1
from ecgbench.reporting.comparison import compare
from ecgbench.studies.papers import load_paper

DIAS = load_paper("dias2021").tables


@pytest.fixture(autouse=True)
def mitdb(real):
    return real("mitdb")


def test_pinned_checksums_are_the_published_ones(mitdb, real):
    assert verify(DATABASES["mitdb"], mitdb)
    assert verify(NOISE, real("nstdb"))


def test_records_read_as_wfdb_reads_them(mitdb):
    entries = {e.name: e for e in open_dataset("mitdb", ReadOptions(paced=True)).records}
    assert len(entries) == 48
    for name, column in (("100", 0), ("114", 1), ("207", 0), ("232", 0)):
        ours, annotations = entries[name].read(0), wfdb.rdann(str(mitdb / name), "atr")
        np.testing.assert_allclose(ours.signal, wfdb.rdsamp(str(mitdb / name))[0][:, column])
        assert ours.annotations.samples.tolist() == annotations.sample.tolist()
        assert ours.annotations.symbols.tolist() == annotations.symbol


@pytest.mark.parametrize(
    "overrides, beats",
    [
        ("classes=3", [44259, 1837, 3221]),
        ("classes=5", [44259, 1837, 3221, 388, 7]),
        ("classes=5 protocol=swapped", [45866, 944, 3788, 415, 8]),
        ("experiment=dias2021 repeats=1 classes=4", [43481, 1808, 3180, 387]),
    ],
)
def test_beat_counts(overrides, beats):
    assert ecgbench.run(*overrides.split()).confusion.sum(axis=1).tolist() == beats


def test_201_and_202_are_one_patient_unless_the_preset_says_otherwise():
    for experiment, patients in (("none", 43), ("dias2021", 44)):
        result = ecgbench.run(experiment=experiment, protocol="lopocv", repeats=1)
        assert len({record.patient for record in result.records}) == patients


@pytest.mark.parametrize("number", ["3", "6", "7", "8", "10", "13", "16"])
@pytest.mark.parametrize("jitter, repeats", [(0, 1), (18, 33)])
def test_dias_tables(number, jitter, repeats):
    table = DIAS[number]
    (row,) = (row for row in table.rows if row.endswith(f"jitter={jitter}"))
    metrics = ecgbench.run(*row.split(), experiment="dias2021", repeats=repeats).metrics
    gaps = np.abs(100 * np.array([metrics[key] for key in table.metrics]) - table.rows[row])
    assert gaps.mean() <= 1.2
    assert gaps.max() <= 3.5


def test_mondejar_table_7():
    result = ecgbench.run(experiment="mondejar2019")
    (published,) = load_paper("mondejar2019").tables["7"].rows.values()
    assert np.abs(result.confusion.ravel() - published).sum() <= 30
    assert round(result.metrics["jk"], 3) == 0.773


def test_de_chazals_sensitivities():
    metrics = ecgbench.run(experiment="dechazal2004").metrics
    assert [100 * metrics["S/se"], 100 * metrics["V/se"]] == pytest.approx([75.9, 77.7], abs=5)


def test_the_text_form_scores_the_same(mitdb, tmp_path):
    (tmp_path / "wfdb").mkdir()
    for name in ("114", "201", "202", "207"):
        signal, about = wfdb.rdsamp(str(mitdb / name))
        notes = wfdb.rdann(str(mitdb / name), "atr")
        write_text(tmp_path / "text", name, signal, notes.sample, notes.symbol, about["sig_name"])
        for file in mitdb.glob(f"{name}.*"):
            (tmp_path / "wfdb" / file.name).write_bytes(file.read_bytes())
    a, b = (ecgbench.run(dataset=tmp_path / form, protocol="lopocv") for form in ("text", "wfdb"))
    assert (a.counts == b.counts).all()
    assert a.records == b.records
    assert [record.patient for record in a.records] == ["114", "201", "201", "207"]


def test_another_database_at_another_rate(real):
    result = ecgbench.run(protocol="cross_database", test_dataset=real("svdb"))
    assert {(record.rate, record.lead) for record in result.records} == {(128, "ECG1")}
    assert "using the first, ECG1" in " ".join(result.notes)
    assert result.metrics["accuracy"] > 0.6


def test_the_recommended_method_beats_the_default():
    ours, default = (ecgbench.run(experiment=name) for name in ("recommended", "none"))
    assert ours.metrics["S/f1"] > default.metrics["S/f1"] + 0.1
    assert ours.metrics["V/f1"] > default.metrics["V/f1"] + 0.02


def test_the_paired_test_of_two_discriminants_is_the_jackknife_over_patients():
    """No processor's rounding moves these. The expected figures come from the tables of beats."""
    linear, quadratic = ecgbench.run(), ecgbench.run(classifier="qda")
    patients = sorted(set(linear.beats.patient))

    def capped_f1_of_s(result, left_out=None):
        hits, weight = 0, 0
        for patient, beats in result.beats.dropna(subset="truth").groupby("patient"):
            is_s, called_s = beats.truth == "S", beats.predicted == "S"
            size = is_s.sum() + called_s.sum()
            if size and patient != left_out:
                hits += min(1, 100 / size) * 2 * (is_s & called_s).sum()
                weight += min(size, 100)
        return hits / weight

    gap = capped_f1_of_s(quadratic) - capped_f1_of_s(linear)
    others = [capped_f1_of_s(quadratic, one) - capped_f1_of_s(linear, one) for one in patients]
    error = np.std(others) * np.sqrt(len(patients) - 1)

    found = capped_differences(linear.patient_trainings, quadratic.patient_trainings, "NSV")[
        "S/f1_capped"
    ]
    assert found.first == linear.metrics["S/f1_capped"] == pytest.approx(0.28252, abs=1e-5)
    assert found.second - found.first == pytest.approx(gap, abs=1e-12)
    assert (found.low, found.high) == pytest.approx(
        stats.t.interval(0.95, 21, gap, error), abs=1e-9
    )
    assert found.p == pytest.approx(2 * stats.t.sf(abs(gap) / error, 21), rel=1e-9)


def test_the_rotation_of_two_discriminants(real):
    real("svdb")
    settings = {"dataset": ["mitdb", "svdb"], "protocol": "rotation"}
    linear, quadratic = (ecgbench.run(**settings, classifier=name) for name in ("ld", "qda"))
    assert linear.patient_trainings.tested.sum(axis=0).tolist() == [4] * 100
    each = linear.training_scores["S/f1_capped"]
    assert each.round(3).tolist() == [0.454, 0.220, 0.381, 0.503, 0.424]

    # The score, its standard errors over patients and over trainings, and the degrees of freedom.
    expected = [
        (linear, "S", [0.3645, 0.0291, 0.0754, 5.3]),
        (linear, "V", [0.5354, 0.0414, 0.0414, 15.4]),
        (quadratic, "S", [0.3318, 0.0277, 0.0679, 5.4]),
    ]
    for result, label, figures in expected:
        k, counts, key = "NSV".index(label), result.patient_counts, f"{label}/f1_capped"
        a = jackknife(np.array([capped_f1(np.delete(counts, i, 0))[k] for i in range(100)]))
        b = jackknife(capped_f1(result.patient_trainings.mean_without_each())[:, k])
        score, both = result.metrics[key], combine(a, b)
        assert [*np.round([score, a.error, b.error], 4), round(both.freedom, 1)] == figures
        margin = logit(result.metrics[f"{key}_high"]) - logit(score)
        assert margin == pytest.approx(both.margin / (score * (1 - score)))

    found = capped_differences(quadratic.patient_trainings, linear.patient_trainings, "NSV")
    gap = found["S/f1_capped"]
    assert (round(gap.second - gap.first, 4), round(gap.p, 3)) == (0.0327, 0.617)

    # The error and the degrees of freedom that give both this p and this interval.
    def error(freedom):
        return (gap.high - gap.low) / 2 / stats.t.ppf(0.975, freedom)

    freedom = brentq(
        lambda f: 2 * stats.t.sf((gap.second - gap.first) / error(f), f) - gap.p, 1, 99
    )
    assert (round(error(freedom), 4), round(freedom, 1)) == (0.0616, 5.2)
    assert round(each[0] - quadratic.training_scores["S/f1_capped"][0], 4) == 0.2247


def test_record_207_gives_no_interval_across_its_flutter():
    ecgbench.run("feature.blocks=[chazal.rr]", classifier=Spy(), imbalance="none")
    assert np.abs(Spy.X[:, 0]).max() < 15  # in SDs; its 100 s were 200 of them
    assert ecgbench.run("feature.blocks=[chazal.rr]").metrics["V/f1"] > 0.7


def test_ds2_has_a_verdict_for_v_and_none_for_s():
    strong, weak = ecgbench.run(), ecgbench.run(feature="hos")
    assert strong.metrics["S/effective_patients"] < 2 < 5 < strong.metrics["V/effective_patients"]
    table = compare("AB", [weak, strong], ["S/f1", "V/f1"])
    assert [row[-1] for row in table.rows] == ["no verdict", "this model of B is better"]


def test_the_named_subsets(real):
    whole = ecgbench.run(jitter=18)
    sides = {"dataset": "mitdb-ds1", "test_dataset": "mitdb-ds2", "protocol": "cross_database"}
    parts = ecgbench.run(jitter=18, **sides)
    assert (parts.counts == whole.counts).all()
    assert "both have patients named 201" in " ".join(parts.notes)
    assert set(whole.beats.query("record == '202'")["rhythm"].dropna()) == {"N", "AFIB", "AFL"}
    real("svdb")
    names = [record.name for record in open_dataset("svdb-half", ReadOptions()).records]
    assert (len(names), names[:2]) == (39, ["800", "802"])


def test_ld_trained_outside_gives_the_matrix_of_the_run_inside():
    ((train, test),) = ecgbench.folds(jitter=18)
    predicted = LinearDiscriminant().fit(train.X, train.y).predict(test.X)
    scored = ecgbench.score(test.beats.assign(predicted=predicted), log=False)
    assert scored.confusion.tolist() == ecgbench.run(jitter=18).confusion.tolist()


@pytest.mark.parametrize("names", [DS1, DS2], ids=["DS1", "DS2"])
def test_the_envelope_detector_finds_ventricular_beats(mitdb, names):
    is_found, is_v, detections = [], [], 0
    for name in names:
        leads, samples, symbols = real_leads(mitdb, name)
        found = envelope(*leads)
        found = found[~in_spans(found, Annotations.of(samples, symbols).flutter())]
        is_beat = np.isin(symbols, list("NLRBejAaJSnVErF/fQ?"))
        is_found += (match(found, samples[is_beat], 54) >= 0).tolist()
        is_v += (symbols[is_beat] == "V").tolist()
        detections += len(found)
    assert min(np.mean(is_found), sum(is_found) / detections) >= 0.997
    assert np.mean(is_found, where=is_v) >= 0.98


def test_the_qt_database_keeps_each_patients_records_together(real):
    real("qtdb")
    patients = {r.name: r.patient for r in open_dataset("qtdb-half", ReadOptions()).records}
    assert (len(patients), len(set(patients.values()))) == (28, 26)
    assert (patients["sele0122"], patients["sele0133"]) == ("sele0121", "sele0129")


def real_leads(folder, name):
    signal, about = wfdb.rdsamp(str(folder / name))
    leads = [to_working_rate(lead, about["fs"]) for lead in signal.T]
    notes = wfdb.rdann(str(folder / name), "atr")
    return leads, np.rint(notes.sample * 360 / about["fs"]), np.array(notes.symbol)


def test_record_208_has_no_false_pause_where_a_lead_saturates(mitdb):
    leads, _, _ = real_leads(mitdb, "208")
    found = envelope(*leads)
    assert np.diff(found[(found > 497_000) & (found < 501_000)]).max() < 2 * 360
    assert np.diff(found[(found > 125_000) & (found < 128_000)]).max() < 360  # at 0:05:51


@pytest.mark.parametrize("seconds", [10, 30])
def test_short_pieces_of_record_208_keep_their_second_lead(mitdb, seconds):
    leads, _, _ = real_leads(mitdb, "208")
    pieces = [[x[at : at + 360 * seconds] for x in leads] for at in range(0, 630_000, 10_800)]
    assert np.mean([shows_same_heart(*piece) is False for piece in pieces]) < 0.05


def test_inverted_t_waves_on_one_lead_are_no_beats(real):
    leads, _, symbols = real_leads(real("qtdb"), "sele0111")
    assert [abs(len(envelope(lead)) - (symbols == "N").sum()) < 5 for lead in leads] == [True] * 2


def test_flutter_and_pacing_are_flagged_and_ordinary_beats_are_not(mitdb):
    leads, samples, symbols = real_leads(mitdb, "207")
    flags = check_quality(leads)
    assert in_spans(samples[symbols == "!"], flags.chaos).mean() > 0.85
    assert in_spans(samples[np.isin(symbols, ["L", "R"])], flags.unread).mean() < 0.005
    assert not len(paced_spans(load_record(array_record(np.column_stack(leads), 360))))
    leads, samples, symbols = real_leads(mitdb, "217")
    paced = in_spans(samples, paced_spans(load_record(array_record(np.column_stack(leads), 360))))
    assert paced[symbols == "/"].mean() > 0.95
    assert paced[np.isin(symbols, ["N", "V"])].mean() < 0.05


@pytest.mark.parametrize("kind, least", [("bw", 0.99), ("ma", 0.99), ("em", 0.95)])
def test_recorded_noise_is_not_read(real, kind, least):
    """This channel had no part in fitting the check."""
    signal = wfdb.rdsamp(str(real("nstdb") / kind))[0][:, 1]
    assert np.diff(check_quality([signal]).unread).sum() >= least * len(signal)


def test_handheld_strips_that_were_rated_normal(real):
    folder, model = real("cinc2017"), ecgbench.load_model()
    rhythms = pd.read_csv(f"{folder}-rhythms.csv")
    tables = [
        model.label(loadmat(folder / f"{name}.mat")["val"][0] / 1000, 300)
        for name in rhythms.record[rhythms.rhythm == "N"]
    ]
    assert all(len(table) for table in tables)
    assert sum((table.label == "V").any() for table in tables) <= len(tables) / 9


def test_only_paced_resting_ecgs_have_spikes(real):
    found = set()
    for header in real("ludb").glob("*.hea"):
        signal = wfdb.rdsamp(str(header.with_suffix("")))[0]
        if len(paced_spans(load_record(array_record(signal, 500)))):
            found.add(header.stem)
    assert {"45", "93", "95"} <= found <= {"45", "93", "95", "111"}
