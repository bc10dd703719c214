"""What verdicts say that they cover, and the commands that they advise."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from helpers import SERIAL, SYNTHETIC, Spy, run, write_patients

import ecgbench
from ecgbench.reporting.advice import rotation_advice, verdict_warnings
from ecgbench.reporting.comparison import compare
from ecgbench.tracking.artifacts import read_result, write_result
from ecgbench.tracking.stored_run import Run

MORE_PATIENTS = "also_test=synthetic"


def commands_in(text):
    lines = [line for line in text.splitlines() if line.startswith("  python -m ecgbench ")]
    return [shlex.split(line)[3:] for line in lines]


@pytest.mark.parametrize(
    "first, second, covers, verdict",
    [
        ("repeats=1", "repeats=1", "these trained models", "this model of B is better"),
        ("repeats=2", "repeats=1", "these trained models", "this model of B is better"),
        ("protocol=rotation", "repeats=1", "these trained models", "this model of B is better"),
        ("repeats=2", "repeats=3", "other seeds", "with these training patients, B is better"),
        (
            "protocol=rotation",
            "repeats=2",
            "other seeds",
            "with these training patients, B is better",
        ),
        (
            "protocol=rotation",
            "protocol=rotation",
            "other seeds and training patients",
            "B is better",
        ),
    ],
)
def test_a_verdict_covers_only_what_both_runs_vary(first, second, covers, verdict):
    results = run(MORE_PATIENTS, first, classifier=Spy()), run(MORE_PATIENTS, second)
    assert compare("AB", results, ["V/f1_capped"]).rows[0][-2:] == [covers, verdict]


@pytest.mark.slow
def test_the_advised_commands_decide_it_for_the_methods(cli):
    cli(SYNTHETIC, "protocol=rotation", "feature=all")  # it will be reused under this other name
    cli(SYNTHETIC)
    cli(SYNTHETIC, "feature=hos")
    output = cli("compare", SYNTHETIC, f"{SYNTHETIC} feature=hos", "--out", "one")
    *runs, comparison = commands_in(output)
    assert not list(Path("one").glob("trainings.*"))
    for arguments in runs:
        cli(*arguments)
    output = cli(*comparison, "--out", "table.csv")
    assert "They differ in feature: A all, B hos" in output and "with 3 groups" in output
    assert set(pd.read_csv("table.csv").Covers) == {"other seeds and training patients"}
    assert not commands_in(output)
    assert "Trained on synthetic DS1" in Path("table_trainings.svg").read_text("utf-8")

    cli("report")
    assert Path("report/figures/trainings.pdf").exists()
    page = Path("report/index.html").read_text("utf-8")
    assert "Scores of each training" in page and "To get verdicts" not in page

    (scoring,) = commands_in(cli("export", comparison[-1]))
    exported = pd.read_csv("predictions/predictions.csv")
    assert not exported.duplicated(["record", "sample"]).any()
    cli(*scoring)
    supports = ecgbench.load_runs().filter(like="/support")
    assert len(supports) == 5 and (supports.nunique() == 1).all()


@pytest.mark.slow
def test_ablate_advises_a_rotation_that_runs_on_own_data(cli):
    write_patients("own data", count=7, seconds=150)
    settings = "dataset='own data'", "protocol=patient_kfold", "protocol.k=2", "filter=none"
    output = cli("ablate", *settings, "feature.blocks=[rr,hos]", SERIAL)
    assert "svdb" not in output
    assert not list(Path("ablation").glob("*trainings*"))
    cli(*commands_in(output)[-1])
    assert "covers other seeds and training patients" in Path("ablation/ablation.csv").read_text(
        "utf-8"
    )
    assert Path("ablation/ablation_trainings.png").exists()


@pytest.mark.slow
def test_seeds_are_never_two_methods(cli):
    summary = cli("-m", SYNTHETIC, "seed=0,1,2", "jitter=18", SERIAL)
    scores = 100 * ecgbench.load_runs()["S/f1_capped"]
    assert ["3", f"{scores.mean():.1f}", f"{scores.std():.1f}"] in [
        line.split()[3:6] for line in summary.splitlines()
    ]
    output = cli("compare", "seed=0", "seed=1", "--out", "seeds")
    assert set(pd.read_csv("seeds/differences.csv").Verdict) == {"same method, other seed"}
    assert "better" not in output and "To get verdicts" not in output
    assert not re.search(r"\*\*|Method", Path("seeds/scores.md").read_text("utf-8"))
    cli("report")
    assert set(pd.read_csv("report/tables/verdicts.csv").Verdict) == {"same method, other seed"}
    assert pd.read_csv("report/tables/seeds.csv")["S capped F1 SD"][0] == pytest.approx(
        scores.std()
    )


def advice_for(*overrides):
    """The advice on two runs with these settings, and with as few patients as the synthetic set."""
    runs = []
    for feature in ("feature=rr", "feature=all"):
        typed = dict(text.split("=") for text in (feature, *overrides))
        tags = {"typed": " ".join(typed), "mlflow.source.name": "ecgbench"}
        params = {"dataset": "mitdb", "protocol": "de_chazal"} | typed
        runs.append(Run("", " ".join([feature, *overrides]), "FINISHED", params, {}, tags, ""))
    results = [run()] * 2
    return "\n".join(verdict_warnings(runs, results) + rotation_advice(runs, results))


@pytest.mark.parametrize(
    "settings",
    [
        "dataset=mitdb-ds1 protocol=patient_kfold",
        "dataset=mitdb-ds1 protocol=lopocv also_test=qtdb-half",
        "dataset=mitdb-ds1 protocol=cross_database test_dataset=qtdb-half",
        "dataset=[mitdb-ds1,qtdb-half] protocol=patient_kfold",
        "dataset=my_records",
    ],
)
def test_advice_on_development_data_keeps_the_test_set_unseen(settings):
    text = advice_for(*settings.split())
    assert len(commands_in(text)) == 2
    assert "svdb" not in text and "mitdb" not in text.replace("mitdb-ds1", "")


@pytest.mark.parametrize(
    "settings", ["", "also_test=svdb", "protocol=cross_database test_dataset=svdb"]
)
def test_the_advised_rotation_on_the_test_set(settings):
    expected = ["-m", "feature=rr,all", "dataset=[mitdb,svdb]", "protocol=rotation"]
    text = advice_for(*settings.split())
    assert commands_in(text)[-1] == expected
    assert ("wait until your methods are final" in text) == (not settings)


def test_the_advised_rotation_reads_the_test_dataset_as_before():
    text = advice_for(
        "dataset=a", "protocol=cross_database", "test_dataset=b", "test_records.lead=V1"
    )
    assert "dataset=[a,{name:b,lead:V1}]" in commands_in(text)[-1]


def test_a_rotation_does_not_vary_the_patients_of_also_train():
    own = Run("", "", "FINISHED", {"protocol": "rotation", "also_train": "a"}, {}, {}, "")
    warnings = verdict_warnings([own] * 2, [run(protocol="rotation")] * 2)
    assert "the patients of also_train are in every training" in warnings[-1]


def test_a_stored_rotation_keeps_its_trainings(tmp_path):
    result = run(protocol="rotation", repeats=3, jitter=18)
    write_result(result, tmp_path)
    assert read_result(tmp_path).metrics == pytest.approx(result.metrics, nan_ok=True)
