"""Each fault is caused for real, and the next try ends with the numbers of an undisturbed run."""

import shutil
import sqlite3
from pathlib import Path
from unittest import mock

import pytest
from helpers import SERIAL, SYNTHETIC, artifacts, run, write_files

import ecgbench
from ecgbench.cli.main import main
from ecgbench.sweeps import launcher
from ecgbench.tracking.client import Client
from ecgbench.tracking.store import Store

pytestmark = pytest.mark.slow

ONE = "hydra.launcher.n_jobs=1"
FULL = Path("/dev/full")
needs_a_full_device = pytest.mark.skipif(not FULL.exists(), reason="needs /dev/full")
# A discriminant that notes each fit, and then does what the file `fault` says.
FAULTY = {
    "mine/classifier/faulty.yaml": "_target_: faulty.Faulty\nstandardize: false\n",
    "mine/faulty.py": """
import multiprocessing, os, pathlib, time
from ecgbench.classifiers import LinearDiscriminant

class Faulty(LinearDiscriminant):
    def fit(self, X, y):
        with open("fits", "a") as file:
            file.write(".")
        fits, fault = len(pathlib.Path("fits").read_text()), pathlib.Path("fault")
        if fault.exists():
            exec(fault.read_text())
        return super().fit(X, y)
""",
}
FAULTY_RUN = "-cd", "mine", SYNTHETIC, "classifier=faulty"
FIRST_FIT_FAILS = """
from ecgbench import EcgbenchError
if fits == 1:
    raise EcgbenchError("The cause.\\nThe cure.")
time.sleep(1)
"""


def fits():
    return len(Path("fits").read_text())


def assert_undisturbed(stored, *overrides):
    ours, theirs = Store().result(stored, with_beats=True), run(*overrides)
    assert (ours.counts == theirs.counts).all()
    assert ours.beats.predicted.equals(theirs.beats.predicted)


def test_a_killed_job_is_reported_at_once_and_resumes_at_its_last_fold(cli):
    child = (
        "p = multiprocessing.Process(target=os.mkdir, args=[f'child{fits}']); p.start(); p.join()"
    )
    write_files(FAULTY | {"fault": f"if fits == 6: os.kill(os.getpid(), 9)\nif fits == 1: {child}"})
    method = "protocol=patient_kfold", "protocol.k=3", "repeats=2", "jitter=9"
    sweep = "-m", *FAULTY_RUN[:-1], "classifier=faulty,ld", *method
    output = cli(*sweep, ONE, code=1)
    assert output.count("FAILED") == 1
    assert "Failed, classifier=faulty" in output  # while the other job was still to come
    assert Path("child1").is_dir()
    assert [stored.status for stored in Store().search()] == ["FINISHED", "FAILED"]
    assert "Skipping 1" in cli(*sweep, SERIAL)
    assert fits() == 7
    assert_undisturbed(Store().search()[0], *method)


def test_a_job_past_its_time_limit_fails_alone(cli):
    write_files(FAULTY | {"fault": "time.sleep(600)"})
    output = cli(*FAULTY_RUN, ONE, "hydra.launcher.timeout=1", "hydra.launcher.verbose=9", code=1)
    assert "It ran for over hydra.launcher.timeout=1 seconds" in output
    assert "hydra.launcher.verbose has no effect" in output
    Path("fault").unlink()
    cli(*FAULTY_RUN)
    assert_undisturbed(Store().search()[0])


def test_a_failure_is_first_told_by_its_cause_and_later_with_its_cure(cli):
    write_files(FAULTY | {"fault": FIRST_FIT_FAILS})
    lines = cli("-m", *FAULTY_RUN, "seed=0,1", SERIAL, code=1).splitlines()
    assert next(line for line in lines if line.startswith("Failed, ")).endswith("The cause.")
    assert lines[-1] == "The cure."


def test_a_failure_with_a_traceback_is_first_told_by_its_cause_too(monkeypatch, capsys):
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    write_files(FAULTY | {"fault": FIRST_FIT_FAILS})
    assert main(["-m", *FAULTY_RUN, "seed=0,1", SERIAL]) == 1
    before, _, traceback = capsys.readouterr().err.partition("Traceback")
    assert "The cause." in next(line for line in before.splitlines() if line.startswith("Failed, "))
    assert "faulty.py" in traceback


def test_an_assisted_job_resumes_at_its_last_fold(cli):
    write_files(FAULTY | {"fault": "assert fits != 2"})
    method = "protocol=patient_kfold", "protocol.k=2", "assist=active", "assist.labels=3"
    cli(*FAULTY_RUN, *method, code=1)
    cli(*FAULTY_RUN, *method)
    assert fits() == 3
    assert_undisturbed(Store().search()[0], *method)


def test_force_resumes_nothing(cli):
    write_files(FAULTY | {"fault": "assert fits != 2"})
    cli(*FAULTY_RUN, "repeats=2", code=1)
    cli(*FAULTY_RUN, "repeats=2", "--force")
    assert fits() == 4


@needs_a_full_device
def test_a_result_that_meets_a_full_disk_is_logged_on_the_next_try(cli):
    fill = """
from ecgbench.tracking.store import Store
folder = pathlib.Path("mlruns", Store().search()[0].id, "artifacts")
folder.mkdir(parents=True)
(folder / "result.json").symlink_to("/dev/full")
"""
    write_files(FAULTY | {"fault": fill})
    output = cli("-m", *FAULTY_RUN, "jitter=0,9", SERIAL, code=1)
    assert output.count("the disk is full") == output.count("The result is kept") == 1
    assert len(output.splitlines()) < 10
    cli("-m", *FAULTY_RUN, "jitter=0,9", SERIAL)
    assert fits() == 2
    assert_undisturbed(Store().search()[0], "jitter=9")


@needs_a_full_device
def test_a_store_whose_making_fails_is_made_again(cli, monkeypatch):
    monkeypatch.setattr("ecgbench.utils.files.secrets", mock.Mock(token_hex=lambda size: "full"))
    Path(".full.partial").symlink_to(FULL)
    assert "the disk is full" in cli(SYNTHETIC, code=2)
    cli(SYNTHETIC)
    assert_undisturbed(Store().search()[0])


def test_a_store_that_mlflow_left_half_made_is_replaced(cli):
    import sqlalchemy

    def interrupt(connection, cursor, statement, *rest):
        if statement.strip() == "DROP TABLE metrics":
            raise KeyboardInterrupt

    sqlalchemy.event.listen(sqlalchemy.Engine, "before_cursor_execute", interrupt)
    with pytest.raises(KeyboardInterrupt):
        Client("sqlite:///half.db").search_experiments()
    sqlalchemy.event.remove(sqlalchemy.Engine, "before_cursor_execute", interrupt)
    shutil.copy("half.db", "mlflow.db")
    cli(SYNTHETIC)
    assert_undisturbed(Store().search()[0])


def test_a_database_with_anything_in_it_is_never_replaced():
    from ecgbench.tracking.database import is_unfinished

    with sqlite3.connect("other.db") as database:
        database.execute("CREATE TABLE notes (text)")
    database.close()
    Path("text.db").write_text("Not a database, but someone's notes." * 9)
    Store()
    assert not any(is_unfinished(Path(name)) for name in ("other.db", "text.db", "mlflow.db"))


@pytest.mark.parametrize("take", [shutil.move, shutil.copytree])
def test_a_folder_is_whole_wherever_it_is_taken(cli, tmp_path, monkeypatch, take):
    old, new = tmp_path / "old", tmp_path / "new one"
    old.mkdir()
    monkeypatch.chdir(old)
    cli(SYNTHETIC)
    monkeypatch.chdir(take(old, new))
    assert "Skipping 1" in cli("-m", SYNTHETIC, "jitter=0,9", SERIAL)
    store = Store()
    for stored in store.search():  # as the UI asks for them
        assert stored.location == artifacts(stored).absolute().as_uri()
        assert "confusion.png" in [file.path for file in store.client.list_artifacts(stored.id)]
    assert len(list(old.glob("mlruns/*"))) == (take is shutil.copytree)
    assert_undisturbed(store.search()[0], "jitter=9")


def test_a_run_without_its_artifacts_is_run_again(cli):
    cli(SYNTHETIC)
    shutil.rmtree("mlruns")
    assert "Skipping" not in cli(SYNTHETIC)
    assert_undisturbed(Store().search()[0])


def test_workers_are_limited_by_memory(cli, monkeypatch):
    monkeypatch.setattr(launcher.joblib, "cpu_count", lambda: 8)
    monkeypatch.setattr(launcher, "free_memory", lambda: 3 * 2**29)
    write_files(FAULTY | {"fault": "pathlib.Path(f'pid{os.getpid()}').touch()"})
    assert "memory for 1 worker" in cli("-m", *FAULTY_RUN, "jitter=0,9")
    assert len(list(Path().glob("pid*"))) == 1
    assert ecgbench.load_runs()["kappa"][1] == run(jitter=9).metrics["kappa"]
