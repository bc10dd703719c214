from pathlib import Path

import pytest
import yaml
from helpers import SERIAL, SYNTHETIC, experiment_of

import ecgbench
from ecgbench.config.compose import Composer
from ecgbench.reporting import papers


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
    (tmp_path / "dias2021.yaml").write_text(yaml.safe_dump({"citation": "Cited", "tables": tables}))
    monkeypatch.setattr(papers, "_FOLDER", tmp_path)
    output = cli("reproduce", "dias2021", SYNTHETIC, "repeats=1", "--table", "1")
    assert f"{accuracy + 0.5:.1f}  {accuracy:.1f}" in output
    assert "Cited" in output
    assert "Not reproduced: Table 2." in cli(
        "reproduce", "dias2021", SYNTHETIC, "repeats=1", code=1
    )


@pytest.mark.parametrize("name", papers.PAPERS)
def test_published_rows_are_valid_jobs(name):
    for table in papers.load_paper(name).tables.values():
        row = list(table.rows)[-1]
        if name == "zahid2023":
            pytest.importorskip("torch")
        job = Composer().expand([f"experiment={name}", *row.split()])[-1]
        classes = experiment_of(Composer().config(job)).method.classes
        assert {len(v) for v in table.rows.values()} == {
            len(table.metrics) or len(classes.labels) ** 2
        }


def test_checklist_ends_in_one_report(cli):
    cli("checklist", SYNTHETIC, "--skip", "detector", SERIAL)
    page = Path("checklist/index.html").read_text()
    for step in (
        "cross_database",
        "filter=chazal",
        "jitter=5 jitter_shape=gaussian [synthetic]</td>",
        "floating",
        "smote",
        "tuned",
        "Gross",
    ):
        assert step in page
    assert "the detector step was skipped" in page


def test_leaderboard_ranks_methods_on_the_same_beats(cli):
    methods = ["--method=feature=hos", "--method=experiment=dias2021"]
    cli("leaderboard", SYNTHETIC, *methods, SERIAL)
    page = Path("leaderboard.md").read_text("utf-8")
    assert page.count(" on synthetic: ") == page.count("| feature=hos |") == 4
    f1 = 100 * ecgbench.run(SYNTHETIC).metrics["macro_f1"]  # the preset, less its trimming
    assert page.index(f"| experiment=dias2021 | {f1:.1f} (") < page.index("| feature=hos |")


def test_the_leaderboard_lists_every_preset_and_classifier():
    from ecgbench.config.files import built_in

    composer, study = Composer(), built_in("leaderboard")
    jobs = [composer.config(method.split()) for method in study["quick"] + study["slow"]]
    networks = {"cnn", "zahid2023", "self_onn", "holter", "context"}  # it needs no PyTorch
    for group in ("experiment", "classifier"):
        assert {job.choices[group] for job in jobs} == set(composer.options(group)) - networks
