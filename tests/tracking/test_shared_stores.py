"""A store that other projects use too, or that another version of MLflow made."""

import contextlib
import shutil
import sqlite3
import traceback
from pathlib import Path

import pytest
from helpers import SYNTHETIC, free_port

import ecgbench
from ecgbench.cli.main import main
from ecgbench.tracking.database import OWN_EXPERIMENT_TAG
from ecgbench.tracking.mlflow_ui import runs_page
from ecgbench.tracking.store import Store
from ecgbench.utils.text import hide_passwords


def sql(statement, *values):
    with contextlib.closing(sqlite3.connect("mlflow.db")) as database, database:
        return database.execute(statement, values).fetchall()


def locations(name):
    """Where an experiment and each of its runs keep their artifacts."""
    ((number, own),) = sql(
        "SELECT experiment_id, artifact_location FROM experiments WHERE name = ?", name
    )
    runs = sql("SELECT artifact_uri FROM runs WHERE experiment_id = ?", number)
    return [own, *(uri for (uri,) in runs)]


def test_another_projects_experiment_is_never_repointed(cli, tmp_path, monkeypatch):
    client, theirs = Store().client, (tmp_path / "their project" / "mlruns").as_uri()
    run = client.create_run(
        client.create_experiment("theirs", theirs), tags={"format_version": "1"}
    )
    client.log_text(run.info.run_id, "text", "notes.txt")
    before = locations("theirs")
    cli(SYNTHETIC)
    assert locations("theirs") == before
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "theirs")  # even once it holds a run of ours
    client.set_terminated(run.info.run_id)
    cli(SYNTHETIC)
    assert len(ecgbench.load_runs()) == 1
    assert all(uri.startswith(theirs) for uri in locations("theirs"))


def test_a_moved_store_of_the_last_release_is_repointed(cli, tmp_path, monkeypatch):
    (old := tmp_path / "old").mkdir()
    monkeypatch.chdir(old)
    cli(SYNTHETIC)
    sql("DELETE FROM experiment_tags WHERE key = ?", OWN_EXPERIMENT_TAG)
    monkeypatch.chdir(shutil.copytree(old, tmp_path / "new"))
    Store()
    assert all(uri.startswith(Path("mlruns").absolute().as_uri()) for uri in locations("ecgbench"))


@pytest.mark.parametrize("password", ["s3cret", "s3cret/with@signs", "s3cret word"])
@pytest.mark.parametrize("scheme", ["http", "nosuchdatabase"])
def test_a_password_is_never_printed(scheme, password, monkeypatch, capsys):
    # With a slash in the password, a parser takes the user for the host: so that is local too.
    uri = f"{scheme}://127.0.0.1:{password}@127.0.0.1:{free_port()}"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    assert main(["report"]) == 2
    with pytest.raises(ecgbench.EcgbenchError, match="Cannot open the MLflow store") as caught:
        ecgbench.load_runs()
    printed = [*capsys.readouterr(), *traceback.format_exception(caught.value)]
    assert "s3cret" not in "".join(printed)


def test_a_servers_links_and_errors_have_no_password(monkeypatch):
    store = Store()
    store.uri = "https://ann:s3cret@127.0.0.1:9/"
    assert runs_page(store, 5000).startswith("https://127.0.0.1:9/#/experiments/1/runs?")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store.uri)
    monkeypatch.setattr("ecgbench.tracking.queries.Finder.experiment", lambda self, name: None)
    with pytest.raises(ecgbench.EcgbenchError, match=r"no runs in https://127\.0\.0\.1:9/\."):
        ecgbench.load_runs()


@pytest.mark.parametrize(
    "text, expected",
    [
        ("at postgresql://ann:a/b@db/x and ftp://t0ken@c", "at postgresql://db/x and ftp://c"),
        ("mysql://db/x?user=ann&password=a.b&ssl=1", "mysql://db/x?user=ann&password=***&ssl=1"),
        ("file:///home/ann@lab/mlruns", "file:///home/ann@lab/mlruns"),
    ],
)
def test_the_forms_of_a_password(text, expected):
    assert hide_passwords(text) == expected


def test_an_outdated_store_is_kept_and_gets_its_cure(cli, monkeypatch):
    Store()
    shutil.copy("mlflow.db", "old.db")
    with contextlib.closing(sqlite3.connect("old.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '4465047574b1'")
        database.execute("DELETE FROM experiments WHERE experiment_id != 0")
        database.execute("DELETE FROM experiment_tags")
    before = Path("old.db").read_bytes()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///old.db")
    assert f"mlflow db upgrade sqlite:///{Path('old.db').absolute()}" in cli(SYNTHETIC, code=2)
    assert Path("old.db").read_bytes() == before


def test_each_workspace_has_its_own_runs(cli, monkeypatch):
    monkeypatch.setenv("MLFLOW_ENABLE_WORKSPACES", "true")
    monkeypatch.setenv("MLFLOW_WORKSPACE", "default")
    cli(SYNTHETIC, "feature=rr")
    sql("INSERT INTO workspaces (name) VALUES ('lab')")
    monkeypatch.setenv("MLFLOW_WORKSPACE", "lab")
    assert "There are no runs" in cli("report", code=2)
    assert "Skipping" not in cli(SYNTHETIC, "feature=rr")
    cli(SYNTHETIC, "feature=hos")
    assert ecgbench.load_runs()["feature"].tolist() == ["rr", "hos"]
    assert runs_page(Store(), 5000).endswith("&workspace=lab")
    monkeypatch.setenv("MLFLOW_WORKSPACE", "default")
    assert ecgbench.load_runs()["feature"].tolist() == ["rr"]


def test_a_workspace_that_mlflow_would_ignore_gets_a_warning(monkeypatch, caplog):
    monkeypatch.setenv("MLFLOW_WORKSPACE", "lab")
    Store()
    assert "MLFLOW_WORKSPACE has no effect" in caplog.text
