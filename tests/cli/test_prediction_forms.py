"""One run's predictions, saved in the ways that other tools save them."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import artifacts, excerpt, run, write_patients, write_wfdb

import ecgbench
from ecgbench.tracking.store import Store

CHANCES = ["p_N", "p_S", "p_V"]


def per_record(beats, suffix):
    Path("p").mkdir()
    Path("p/README.txt").write_text("About these")
    Path(f"p/log{suffix}").write_text("epoch,loss\n1,0.5\n")
    for name, part in beats.groupby("record"):
        part[["sample", "predicted"]].to_csv(f"p/{name}{suffix}", index=False)


def numbers(beats, order="NSV"):
    return beats.assign(predicted=beats.predicted.map(order.index))[
        ["record", "sample", "predicted"]
    ]


FORMS = {
    "fractional samples": lambda b: b.assign(sample=b["sample"] + 0.44).to_csv(
        "p", float_format="%.3f"
    ),
    "seconds": lambda b: b.assign(time=b.pop("sample") / 360).to_csv("p"),
    "probabilities": lambda b: b[["record", "sample", *CHANCES]].to_csv("p"),
    "bare probabilities": lambda b: b[["record", "sample", *CHANCES]].to_csv(
        "p", header=["record", "sample", *"nsv"]
    ),
    "savetxt": lambda b: np.savetxt(
        "p", numbers(b).astype(float), delimiter=",", header="record,sample,label"
    ),
    "own numbers": lambda b: numbers(b, "VNS").to_csv("p"),
    "a file a record": lambda b: per_record(b, ".csv"),
    "Parquet": lambda b: b.set_index("record").to_parquet("p.parquet"),
    "a stray row": lambda b: pd.concat(
        [b, b[:1].assign(record="mean"), pd.DataFrame({"record": ["End"]})]
    ).to_csv("p", index=False),
}


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    for patient in range(3):
        write_wfdb(folder, f"0{100 + patient}", *excerpt(patient))
    return folder, run(dataset=folder, protocol="lopocv")


@pytest.mark.parametrize("form", FORMS)
def test_each_form_scores_as_the_run_did(cli, scored, form):
    folder, result = scored
    FORMS[form](result.beats.copy())
    labels = ["--labels", "V,N,S"] if form == "own numbers" else []
    output = cli("score", "p.parquet" if form == "Parquet" else "p", f"dataset={folder}", *labels)
    found = Store().result(Store().search()[0], with_beats=True)
    assert (found.counts == result.counts).all()
    assert ("Warning" in output) == (form in ("a file a record", "a stray row"))
    if "probabilities" in form:
        np.testing.assert_allclose(found.beats[CHANCES], result.beats[CHANCES], atol=1e-6)


def test_doubtful_forms_are_named(cli, scored):
    folder, result = scored
    beats = result.beats.dropna(subset="truth")
    beats.assign(label=beats.truth)[["record", "sample", "label", *CHANCES]].to_csv("p.csv")
    assert "--column probabilities" in cli("score", "p.csv", f"dataset={folder}")
    cli("score", "p.csv", f"dataset={folder}", "--column", "probabilities")
    assert ecgbench.load_runs("latest")["kappa"][0] == result.metrics["kappa"]
    beats.assign(sample=beats["sample"] / 360).to_csv("p.csv")
    assert "not at a beat" in cli("score", "p.csv", f"dataset={folder}")
    shutil.make_archive("p", "zip", folder)
    assert "spreadsheet or zip archive" in cli("score", "p.zip", f"dataset={folder}", code=2)


def test_record_names_stay_names(cli):
    names = ["=1+1", "a\x1b[2J\nb", 'say "x", y', "'quoted'"]
    write_patients("data", len(names))
    for path in list(Path("data").glob("*.[ha]*")):
        path.rename(path.with_stem(names[int(path.stem[1])]))
    output = cli("dataset=data", "protocol=lopocv") + cli("data", "data")
    assert "a%1B[2J%0Ab" in output
    assert "\x1b" not in output
    (first,) = Store().search()
    with (artifacts(first) / "counts.csv").open() as file:
        assert "'=1+1" in {row["record"] for row in csv.DictReader(file)}
    cli("export", first.id)
    for source in ("predictions/predictions.csv", "predictions/wfdb"):
        cli("score", source, "dataset=data")
        assert (Store().result(Store().search()[0]).counts == Store().result(first).counts).all()
