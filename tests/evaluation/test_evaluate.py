from dataclasses import replace

import numpy as np
import pytest
from helpers import (
    excerpt,
    prepared,
    run,
    write_patients,
    write_wfdb,
)

from ecgbench.evaluation.evaluate import evaluate

pytestmark = pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize(
    "overrides",
    [
        "feature=anwar selection=floating selection.k=3 tune.grid=default imbalance=smote",
        "classifier=svm_ensemble selection=mutual_info tune.grid=default imbalance=undersample",
        "classifier=knn selection=pairwise tune.grid=default imbalance=weights peaks=pan_tompkins",
        "protocol=lopocv jitter=9",
        "experiment=recommended",
        "augment=splice protocol=patient_kfold tune.grid=default",
    ],
)
@pytest.mark.slow
def test_scrambling_test_labels_changes_no_prediction(overrides):
    work = prepared(*overrides.split())

    def scrambled(entry):
        def read(lead):
            record = entry.read(lead)
            symbols = np.random.default_rng(0).choice(
                list("NAVFQ"), len(record.annotations.symbols)
            )
            return replace(record, annotations=replace(record.annotations, symbols=symbols))

        return replace(entry, read=read, digest=f"scrambled {entry.digest}")

    test = work.folds[0].test
    entries = {key: scrambled(e) if key in test else e for key, e in work.records.items()}
    honest, other = (evaluate(w) for w in (work, replace(work, records=entries)))
    assert honest.metrics["accuracy"] > other.metrics["accuracy"] + 0.02
    assert honest.choices[:1] == other.choices[:1]
    for _, name in test:
        np.testing.assert_array_equal(honest.predictions[name], other.predictions[name])


def test_results_follow_the_seed_and_not_the_threads():
    work = prepared("jitter=18", "repeats=2", "protocol=patient_kfold", "classifier=opf")
    one, two = (evaluate(work, threads) for threads in (1, 2))
    assert (one.counts == two.counts).all()
    assert (one.counts[0] != one.counts[1]).any()
    assert (run(jitter=18, seed=1).counts != run(jitter=18).counts).any()
    accuracies = [np.trace(c.sum(0)) / c.sum() for c in one.counts]
    assert one.metrics["accuracy"] == pytest.approx(np.mean(accuracies))
    assert one.metrics["accuracy_sd"] == pytest.approx(np.std(accuracies, ddof=1))


def test_progress_is_by_fold():
    stages = []
    evaluate(prepared("protocol=lopocv"), on_progress=stages.append)
    assert {f"fold {n}/14" for n in range(1, 15)} <= {event.step for event in stages}


@pytest.mark.parametrize("peaks", ["xqrs", "pan_tompkins"])
@pytest.mark.slow
def test_detectors_account_for_every_beat(peaks):
    result, annotated = run(peaks=peaks), run()
    assert result.metrics["detection/se"] > 0.95 < result.metrics["detection/ppv"]
    assert (result.counts[:, :, :-1].sum(3) == annotated.counts[:, :, :-1].sum(3)).all()


@pytest.mark.slow
def test_noise_hurts_and_differs_by_repeat(tmp_path, monkeypatch):
    for seed, name in enumerate(("bw", "ma", "em")):
        noise = np.random.default_rng(seed).normal(0, 0.5, (5000, 2))
        write_wfdb(tmp_path / "nstdb", name, noise, [1], "N")
    monkeypatch.setenv("ECGBENCH_DATA", str(tmp_path))
    loud, quiet = (run(feature="hos", noise="ma", snr=snr, repeats=2) for snr in (-12, 40))
    assert loud.metrics["kappa"] < quiet.metrics["kappa"] - 0.05
    assert loud.metrics["kappa_sd"] > 0


@pytest.mark.parametrize(
    "overrides",
    ["feature=all", "feature=mondejar align=20 filter=chazal", "feature=chazal classifier=qda",
     "peaks=xqrs", "peaks=pan_tompkins filter=median", "experiment=recommended jitter=18"],
)  # fmt: skip
@pytest.mark.slow
def test_rough_recordings_are_scored_or_counted(tmp_path, overrides):
    folder = write_patients(tmp_path / "data", 3)
    signal, samples, symbols = excerpt(4)
    signal[1000:2000], signal[5000:6500] = np.nan, 0.25
    samples = np.r_[samples, samples[0], 9000, 10_000, len(signal), len(signal) + 500]
    symbols = np.r_[symbols, list("N[]NV")][np.argsort(samples, kind="stable")]
    write_wfdb(folder, "rough", signal, np.sort(samples), symbols)
    write_wfdb(folder, "few", signal[:300], [10, 200], "NV")
    write_wfdb(folder, "flat", signal * 0, [100, 400, 700], "NNN")
    write_wfdb(folder, "none", signal[:900] + 1, [5], "+")
    result = run(*overrides.split(), dataset=folder, protocol="lopocv", classes=5)
    unscored = {record.name: record.unscored for record in result.records}
    assert unscored["few"] == {"too few beats": 2}
    assert unscored["flat"] == {"invalid or flat signal": 3}
    assert len(unscored["rough"]) == 4
    scored = result.counts[0, list(unscored).index("rough"), :-1].sum()
    assert scored + sum(unscored["rough"].values()) == len(samples) - 2
    assert "2 outside the signal" in " ".join(result.notes)
    assert result.metrics["N/se"] > 0.3


@pytest.mark.filterwarnings("default:selection kept")
@pytest.mark.parametrize("k", [1, 2, 6])
def test_a_selection_that_keeps_every_feature_says_so(k):
    notes = evaluate(prepared("feature=hos", "selection=mutual_info", f"selection.k={k}")).notes
    assert any("selection kept all 2 features" in note for note in notes) == (k >= 2)
