"""The SQLite file of a store: create it in one step, and keep it valid when its folder moves."""

import contextlib
import sqlite3
import tempfile
from importlib import metadata
from pathlib import Path

from ecgbench.tracking.client import Client
from ecgbench.tracking.stored_run import OWN_RUN_TAGS
from ecgbench.utils.cache import cached
from ecgbench.utils.files import write_atomically

ARTIFACTS = "mlruns"  # the folder beside the file
WAIT_SECONDS = 60  # for another process's write
# On an experiment that ecgbench has created with its artifacts beside the file.
OWN_EXPERIMENT_TAG = "ecgbench.artifacts_beside_store"


def create(file: Path) -> None:
    """Write an empty store. MLflow's own migrations leave a useless one if they are interrupted."""
    empty = cached(("empty store", metadata.version("mlflow")), _empty_store)
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(empty)
        with database:
            default = (file.parent / ARTIFACTS / "0").as_uri()
            database.execute("UPDATE experiments SET artifact_location = ?", [default])
        content = database.serialize()
    file.with_name(f"{file.name}-journal").unlink(missing_ok=True)
    write_atomically(file, content)


def is_unfinished(file: Path) -> bool:
    """Tell whether the file is missing, empty, or a store whose creation was interrupted.

    MLflow adds its default experiment last, so a store without any has never been used.
    """
    if not file.exists():
        return True
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(file)) as database:
        rows = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        tables = {name for (name,) in rows}
        if tables and "experiments" not in tables:
            return False  # it is not MLflow's
        return not any(
            database.execute(f'SELECT 1 FROM "{table}" LIMIT 1').fetchone()
            for table in tables - {"alembic_version", "workspaces"}
        )
    return False


def relocate(file: Path) -> None:
    """Point ecgbench's experiments at the artifacts beside the file, if the folder has moved.

    MLflow stores absolute paths. The experiments of other projects are left as they are.
    """
    folder = file.parent / ARTIFACTS
    here = folder.as_uri()
    with contextlib.closing(sqlite3.connect(file, timeout=WAIT_SECONDS)) as database, database:
        select = "SELECT experiment_id FROM experiments WHERE artifact_location LIKE ? AND "
        select += "artifact_location != ?"
        for (experiment,) in database.execute(select, [f"file:%/{ARTIFACTS}", here]).fetchall():
            runs = database.execute(
                "SELECT run_uuid FROM runs WHERE experiment_id = ?", [experiment]
            )
            moved = [run for (run,) in runs.fetchall() if (folder / run / "artifacts").is_dir()]
            if not _is_own_experiment(database, experiment, moved):
                continue
            update = "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?"
            database.execute(update, [here, experiment])
            update = "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?"
            database.executemany(update, [(f"{here}/{run}/artifacts", run) for run in moved])


def _is_own_experiment(database: sqlite3.Connection, experiment: int, moved: list[str]) -> bool:
    """Tell whether ecgbench created an experiment. `moved` are its runs that lie beside the file.

    Release 0.2 set no tag on an experiment, so there one of ecgbench's runs must be among them.
    """
    select = "SELECT 1 FROM experiment_tags WHERE experiment_id = ? AND key = ?"
    if database.execute(select, [experiment, OWN_EXPERIMENT_TAG]).fetchone():
        return True
    select = "SELECT key FROM tags WHERE run_uuid = ?"
    return any({key for (key,) in database.execute(select, [run])} >= OWN_RUN_TAGS for run in moved)


def _empty_store() -> bytes:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        file = Path(folder, "mlflow.db")
        Client(f"sqlite:///{file.as_posix()}").search_experiments()
        return file.read_bytes()
