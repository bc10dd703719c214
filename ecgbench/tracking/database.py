"""The SQLite file of a store: make it in one step, and keep it whole when its folder moves."""

import contextlib
import re
import sqlite3
import tempfile
from importlib import metadata
from pathlib import Path

from ecgbench.cache import cached
from ecgbench.tracking.client import Client

ARTIFACTS = "mlruns"  # the folder beside the file
WAIT_SECONDS = 60  # for another process's write


def create(file: Path) -> None:
    """Put an empty store there. MLflow's own hundred steps leave a useless one if interrupted."""
    partial = file.with_name(f"{file.name}.partial")
    try:
        partial.write_bytes(_empty_store())
        with contextlib.closing(sqlite3.connect(partial)) as database, database:
            default = (file.parent / ARTIFACTS / "0").as_uri()
            database.execute("UPDATE experiments SET artifact_location = ?", [default])
        file.with_name(f"{file.name}-journal").unlink(missing_ok=True)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def is_blank(file: Path) -> bool:
    """Whether the file is missing, or is a store that holds nothing, such as a half-made one."""
    if not file.exists():
        return True
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(file)) as database:
        tables = {
            row[0]
            for row in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        }
        if tables and "experiments" not in tables:
            return False  # it is not MLflow's
        rows = {"experiments": "WHERE experiment_id != 0", "workspaces": "WHERE name != 'default'"}
        return not any(
            database.execute(f'SELECT 1 FROM "{table}" {rows.get(table, "")} LIMIT 1').fetchone()
            for table in tables - {"alembic_version"}
        )
    return False


def is_complete(file: Path) -> bool:
    """Whether the file has the tables of this version of MLflow."""
    with (
        contextlib.suppress(sqlite3.Error),
        contextlib.closing(sqlite3.connect(":memory:")) as empty,
    ):
        empty.deserialize(_empty_store())
        with contextlib.closing(sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True)) as database:
            return _schema(database) == _schema(empty)
    return False


def relocate(file: Path) -> None:
    """Point at the artifacts beside the file. MLflow keeps the absolute path of each run's."""
    folder = file.parent / ARTIFACTS
    here = folder.as_uri()
    with contextlib.closing(sqlite3.connect(file, timeout=WAIT_SECONDS)) as database, database:
        for (location,) in database.execute("SELECT artifact_location FROM experiments").fetchall():
            if location != here and re.fullmatch(f"file:.*/{ARTIFACTS}", location or ""):
                change = "UPDATE experiments SET artifact_location = ? WHERE artifact_location = ?"
                database.execute(change, [here, location])
        elsewhere = database.execute(
            "SELECT run_uuid FROM runs WHERE artifact_uri != ? || '/' || run_uuid || '/artifacts'",
            [here],
        ).fetchall()
        for (run,) in elsewhere:
            if (folder / run / "artifacts").is_dir():
                change = "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?"
                database.execute(change, [f"{here}/{run}/artifacts", run])


def _schema(database: sqlite3.Connection) -> list[object]:
    queries = "SELECT name FROM sqlite_master ORDER BY name", "SELECT * FROM alembic_version"
    return [database.execute(query).fetchall() for query in queries]


def _empty_store() -> bytes:
    return cached(("empty store", metadata.version("mlflow")), _made_by_mlflow, packages=())


def _made_by_mlflow() -> bytes:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        file = Path(folder, "mlflow.db")
        Client(f"sqlite:///{file.as_posix()}").search_experiments()
        return file.read_bytes()
