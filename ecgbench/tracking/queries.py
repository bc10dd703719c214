"""Find runs. A SQLite store is read directly, many times quicker than through MLflow's objects."""

import contextlib
import math
import sqlite3
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ecgbench.tracking.client import Client, chosen_workspace, workspaces_are_enabled
from ecgbench.tracking.database import WAIT_SECONDS
from ecgbench.tracking.stored_run import OWN_RUN_TAGS, Run, current_params


class MlflowExperiment(NamedTuple):
    """An MLflow experiment."""

    id: str
    is_active: bool
    tags: dict[str, str]


@dataclass(frozen=True)
class Query:
    """The runs with this `id`, this `status`, and this `tag`, whose `value` may be any."""

    status: str | None = None
    tag: str | None = None
    value: str | None = None
    id: str | None = None


class Finder:
    """Searches a store. MLflow answers for a server, and for a `file` that SQL here cannot read."""

    def __init__(self, uri: str, file: Path | None) -> None:
        self._uri, self._file = uri, file

    def experiment(self, name: str) -> MlflowExperiment | None:
        """Return the experiment with this name in the active workspace, if there is one."""
        if self._file and not (chosen_workspace() or workspaces_are_enabled()):
            with contextlib.suppress(sqlite3.Error), _reading(self._file) as database:
                if experiment := _read_experiment(database, name):
                    return experiment
        found = Client(self._uri).get_experiment_by_name(name)
        return found and MlflowExperiment(
            found.experiment_id, found.lifecycle_stage == "active", found.tags
        )

    def runs(self, experiment: str, query: Query, with_metrics: bool) -> list[Run]:
        """Return ecgbench's runs that match, the newest first."""
        if self._file:
            with contextlib.suppress(sqlite3.Error), _reading(self._file) as database:
                return _read_runs(database, experiment, query, with_metrics)
        runs, token = [], None
        while True:
            page = Client(self._uri).search_runs([experiment], _filter(query), page_token=token)
            runs += [_run_of(found) for found in page if found.data.tags.keys() >= OWN_RUN_TAGS]
            if not (token := page.token):
                return runs


def _filter(query: Query) -> str:
    conditions = []
    if query.id:
        conditions.append(f"attributes.run_id = '{query.id}'")
    if query.status:
        conditions.append(f"attributes.status = '{query.status}'")
    if query.tag:
        conditions.append(
            f"tags.`{query.tag}` " + (f"= '{query.value}'" if query.value else "!= ''")
        )
    return " AND ".join(conditions)


def _run_of(found: Any) -> Run:
    info, data = found.info, found.data
    params = current_params(data.params, info.run_name, data.tags["format_version"])
    return Run(
        info.run_id, info.run_name, info.status, params, data.metrics, data.tags, info.artifact_uri
    )


def _reading(file: Path) -> contextlib.closing[sqlite3.Connection]:
    """Connect without a transaction, which would keep a sweep's workers from writing."""
    read_only = f"{file.as_uri()}?mode=ro"
    return contextlib.closing(sqlite3.connect(read_only, timeout=WAIT_SECONDS, uri=True))


def _read_experiment(database: sqlite3.Connection, name: str) -> MlflowExperiment | None:
    select = "SELECT experiment_id, lifecycle_stage FROM experiments WHERE name = ?"
    row = database.execute(f"{select} AND workspace = 'default'", [name]).fetchone()
    if row is None:
        return None
    number, stage = row
    select = "SELECT key, value FROM experiment_tags WHERE experiment_id = ?"
    return MlflowExperiment(
        str(number), stage == "active", dict(database.execute(select, [number]))
    )


def _read_runs(
    database: sqlite3.Connection, experiment: str, query: Query, with_metrics: bool
) -> list[Run]:
    select = """
        SELECT run_uuid, name, status, artifact_uri FROM runs
        WHERE experiment_id = :experiment AND lifecycle_stage = 'active'
        AND (:id IS NULL OR run_uuid = :id) AND (:status IS NULL OR status = :status)
        AND (:tag IS NULL OR run_uuid IN (
            SELECT run_uuid FROM tags WHERE key = :tag AND (:value IS NULL OR value = :value)))
        ORDER BY start_time DESC, run_uuid"""
    runs = []
    for run, name, status, location in database.execute(
        select, {"experiment": int(experiment), **vars(query)}
    ).fetchall():
        tags = dict(database.execute("SELECT key, value FROM tags WHERE run_uuid = ?", [run]))
        if not tags.keys() >= OWN_RUN_TAGS:
            continue
        params = dict(database.execute("SELECT key, value FROM params WHERE run_uuid = ?", [run]))
        metrics = {}
        if with_metrics:
            latest = "SELECT key, value, is_nan FROM latest_metrics WHERE run_uuid = ?"
            rows = database.execute(latest, [run])
            metrics = {key: math.nan if is_nan else value for key, value, is_nan in rows}
        params = current_params(params, name, tags["format_version"])
        runs.append(Run(run, name, status, params, metrics, tags, location))
    return runs
