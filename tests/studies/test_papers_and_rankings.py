import csv
import math
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import SERIAL, SYNTHETIC, excerpt, experiment_of, write_wfdb

import ecgbench
from ecgbench.config.compose import Composer
from ecgbench.evaluation.result import RecordInfo
from ecgbench.metrics import scores
from ecgbench.studies import papers
from ecgbench.studies.built_in import METHODS
from ecgbench.studies.luz_checklist import STEPS
from ecgbench.studies.side_by_side import beside


def test_reproduce_tells_by_its_exit_code(cli, tmp_path, monkeypatch):
    accuracy = round(
        100 * ecgbench.run(SYNTHETIC, experiment="dias2021", repeats=1).metrics["accuracy"], 1
    )
    tables = {
        n: {
            "title": "T",
            "metrics": ["accuracy"],
            "tolerance": {"worst": 1},
            "rows": {"jitter=0": [v]},
        }
        for n, v in ((1, accuracy + 0.5), (2, accuracy - 2))
    }
    tables[3] = tables[2] | {"status": "outside tolerance"}
    paper = {"citation": "Cited", "shortfall": "Its beats differ.", "tables": tables}
    (tmp_path / "dias2021.yaml").write_text(yaml.safe_dump(paper))
    monkeypatch.setattr(papers, "_FOLDER", tmp_path)
    output = cli("reproduce", "dias2021", SYNTHETIC, "repeats=1", "--table", "1")
    assert f"{accuracy + 0.5:.1f}  {accuracy:.1f}" in output
    assert "Cited" in output
    assert output.endswith("Reproduced 1 of 1 table.\n")
    ending = cli("reproduce", "dias2021", SYNTHETIC, "repeats=1", code=1).splitlines()[-3:]
    assert ending[:2] == ["Reproduced 1 of 3 tables.", "Not reproduced: Table 3. Its beats differ."]
    assert ending[2].startswith("Not reproduced: Table 2.") and SYNTHETIC in ending[2]


@pytest.mark.parametrize("name", papers.PAPERS)
def test_a_paper_that_is_not_met_says_why(name):
    paper = papers.load_paper(name)
    assert bool(paper.shortfall) == any(t.is_known_to_differ for t in paper.tables.values())
    for table in paper.tables.values():
        assert table.tolerance or all(key.startswith("time/") for key in table.metrics)


@pytest.mark.parametrize("name", papers.PAPERS)
@pytest.mark.slow
def test_published_rows_are_valid_jobs(name):
    if name == "zahid2023":
        pytest.importorskip("torch")
    paper, composer = papers.load_paper(name), Composer()
    for table in paper.tables.values():
        job = composer.expand([*paper.base, *list(table.rows)[-1].split()])[-1]
        labels = experiment_of(composer.config(job)).method.classes.labels
        assert {len(v) for v in table.rows.values()} == {len(table.metrics) or len(labels) ** 2}
        known = {*scores(np.ones((len(labels) + 1,) * 2), labels), "time/fit", "time/predict"}
        assert set(table.metrics) <= known
        assert (table.status == "not judged") == (not table.tolerance)


def test_the_list_has_every_paper_and_says_why_a_table_cannot_be_run(cli):
    listed = cli("reproduce", "--list")
    assert all(f"{name}, with" in listed for name in papers.PAPERS)
    numbers = re.findall(r"--table (\d+)", cli("reproduce", "albuquerque2018", "--list"))
    assert numbers == [str(number) for number in range(5, 18)]
    assert "Beat detectors: cannot be run. It quotes" in listed
    assert "It quotes other papers" in cli("reproduce", "luz2016", "--table", "8", code=2)
    assert "Name a paper" in cli("reproduce", code=2)


def test_the_published_matrices_give_the_published_scores():
    """Two tables of one paper check each other's copying, and which way a matrix lies."""
    pairs = [("albuquerque2018", "7", "6", 1), ("albuquerque2018", "14", "12", 1.6)]
    pairs += [("dias2021", "4", "9", 0.4), ("dias2021", "11", "10", 0.1)]
    for name, matrices, scored, rounding in pairs:
        tables = papers.load_paper(name).tables
        for row, cells in tables[matrices].rows.items():
            size = math.isqrt(len(cells))
            found = scores(np.pad(np.reshape(cells, (size, size)), (0, 1)), "NSVFQ"[:size])
            printed = dict(zip(tables[scored].metrics, tables[scored].rows[row], strict=True))
            for key in ("N/se", "S/se", "V/se"):
                assert abs(100 * found[key] - printed[key]) <= rounding


@pytest.mark.slow
def test_a_row_outside_the_tolerance_is_shown_and_marked():
    result = ecgbench.run(SYNTHETIC)
    moved = 2 * result.confusion
    moved[1] = moved[1, ::-1] + [50, 0, 0]
    rows = {"twice": (2 * result.confusion).ravel().tolist(), "moved": moved.ravel().tolist()}
    table = papers.Published("T", rows, tolerance={"share": 1}, names={key: key for key in rows})
    shown, verdict, passed = beside(table, dict.fromkeys(rows, [result]))  # noqa: RUF024
    assert not passed
    assert "1 of 2 rows" in verdict
    assert [(line[0], line[-1]) for line in shown.rows if line[0]] == [
        ("twice [synthetic]", ""),
        ("moved [synthetic]", "outside"),
    ]
    timed = papers.Published("T", {"a": [99.0]}, ["time/fit"], names={"a": "a"})
    shown, verdict, passed = beside(timed, {"a": [result]})
    assert (shown.rows[0][3], passed) == (result.metrics["time/fit"], True)


@pytest.mark.slow
def test_checklist_ends_in_one_report(cli):
    cli("checklist", SYNTHETIC, "--skip", "detector", SERIAL)
    page = Path("checklist/index.html").read_text()
    for step in (
        "cross_database",
        "filter=chazal",
        "jitter=5 jitter_shape=gaussian [synthetic]</td>",
        "floating",
        "smote",
        "degrade.rate=125",
        "degrade.lead=second",
        "Reliability diagram",
        "tuned",
        "Gross",
    ):
        assert step in page
    assert "the detector step was skipped" in page


@pytest.mark.slow
def test_leaderboard_ranks_methods_on_the_same_beats(cli):
    methods = ["--method=feature=hos", "--method=experiment=dias2021"]
    cli("leaderboard", SYNTHETIC, *methods, SERIAL)
    page = Path("leaderboard.md").read_text("utf-8")
    assert page.count(" on synthetic: ") == page.count("| feature=hos |") - 1 == 4
    assert "‡" not in page
    f1 = 100 * ecgbench.run(SYNTHETIC).metrics["macro_f1"]  # the preset, less its trimming
    assert page.index(f"| experiment=dias2021 | {f1:.1f} (") < page.rindex("| feature=hos |")
    assert page.index("| experiment=dias2021 |") < page.index("| feature=hos |")


@pytest.mark.slow
def test_the_leaderboard_marks_scores_on_records_that_shaped_a_method(cli):
    for patient, name in enumerate(("101", "106", "100", "103")):  # two of DS1, two of DS2
        write_wfdb("named", name, *excerpt(patient))
    Path("named/patients.csv").write_text(
        "record,patient,split\n101,a,train\n106,b,train\n100,c,test\n103,d,test\n"
    )
    options = "dataset=named", "test_dataset=synthetic", "--method=experiment=dias2021"
    cli("leaderboard", *options, SERIAL)
    page = Path("leaderboard.md").read_text("utf-8")
    cells = re.search(r"\| experiment=dias2021 \| (.*) \|", page)[1].split(" | ")
    assert [cell.endswith("‡") for cell in cells] == [True, False, False, True]
    assert "‡ dias2021: its covariance weights" in page


def test_the_built_in_methods_use_every_preset_and_classifier():
    composer = Composer()
    configs = [composer.config(method.split()) for method in METHODS]
    for group in ("experiment", "classifier"):
        assert {config.choices[group] for config in configs} == set(composer.options(group))


def test_mondejars_formula_gives_table_6_from_table_7():
    tables = papers.load_paper("mondejar2019").tables
    (cells,), (printed,) = tables["7"].rows.values(), tables["6"].rows.values()
    counts = np.pad(np.reshape(cells, (4, 4)), (0, 1))[None, None]
    record = RecordInfo("all", "all", "MLII", 360, "", {})
    result = ecgbench.Result(tuple("NSVF"), (record,), counts)
    shown = beside(tables["6"], {"classifier.rule=product": [result]}).table
    ours = dict(zip(shown.columns, shown.rows[1], strict=True))
    assert round(ours["V +P"], 1) == printed[5] != round(100 * result.metrics["V/ppv"], 1)
    assert ours["jκ"] - 100 * result.metrics["jk"] == pytest.approx(
        100 * (3051 / 3249 - 3051 / 3253) / 8
    )
    assert papers.load_paper("mondejar2019").chosen_tables(["4-members"]) == {
        "4-members": tables["4"]
    }


@pytest.mark.slow
def test_an_unstated_setting_is_inferred_and_shown_beside_our_own_choice(
    cli, tmp_path, monkeypatch
):
    tuned = "classifier=knn tune.grid={n_neighbors:[1,200]}"
    with_200 = (
        100
        * ecgbench.run(SYNTHETIC, "classifier=knn", "classifier.n_neighbors=200").metrics[
            "macro_f1"
        ]
    )
    table = {"title": "T", "metrics": ["macro_f1"], "tolerance": {"worst": 0.1}}
    table |= {"unstated": "classifier.n_neighbors=1,200"}
    table |= {"rows": {tuned: [with_200], f"{tuned} feature=rr": [1.0]}}
    paper = {"citation": "Cited", "base": SYNTHETIC, "tables": {1: table}}
    (tmp_path / "dias2021.yaml").write_text(yaml.safe_dump(paper, sort_keys=False))
    monkeypatch.setattr(papers, "_FOLDER", tmp_path)
    output = cli("reproduce", "dias2021", SERIAL, "--out", "out", code=1)
    rows = list(csv.reader(Path("out/dias2021_table_1.csv").read_text("utf-8-sig").splitlines()))
    assert [row[1:3] for row in rows[2:4]] == [["ours, tuned", "1"], ["ours, inferred", "200"]]
    assert [rows[1][-1], rows[5][-1]] == ["", "outside"]
    assert "OUTSIDE tolerance in 1 of 2 rows" in output and "Our own tuning meets 0 of 2" in output


@pytest.mark.slow
def test_checklist_takes_a_rotation(cli):
    skipped = [f"--skip={step}" for step in STEPS if step not in ("database", "filter")]
    cli("checklist", SYNTHETIC, "protocol=rotation", *skipped, SERIAL)
    verdicts = Path("checklist/tables/verdicts.csv").read_text("utf-8")
    assert verdicts.count("other seeds and training patients") == 4
    assert Path("checklist/figures/trainings.svg").is_file()
