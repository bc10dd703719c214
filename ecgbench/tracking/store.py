"""Open the MLflow store, and find runs and sweeps in it."""

import contextlib
import json
import os
import re
import secrets
import tempfile
import time
import zipfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlparse
from urllib.request import url2pathname

import yaml
from filelock import FileLock

from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.evaluation.result import Result
from ecgbench.tracking import database
from ecgbench.tracking.artifacts import FORMAT_VERSION, read_result
from ecgbench.tracking.client import (
    Client,
    StoreError,
    chosen_workspace,
    printable_uri,
    store_errors,
    workspaces_are_enabled,
)
from ecgbench.tracking.liveness import is_stale
from ecgbench.tracking.queries import Finder, MlflowExperiment, Query
from ecgbench.tracking.stored_run import Run, pick
from ecgbench.utils.notes import log_warnings, warning
from ecgbench.utils.text import hide_passwords

_FINISHED, _RUNNING = "FINISHED", "RUNNING"
_MOST_SEARCHES = 200  # beyond which it is quicker to list every run
_MOST_SWEPT = 16  # keys that are recorded, as a tag's length is limited
_ARTIFACTS = {"result.json", "counts.csv", "beats.parquet", "config.yaml"}
_SQLITE = "sqlite:///"


class Store:
    """ecgbench's experiment in the MLflow store.

    The store is `$MLFLOW_TRACKING_URI`, or else `mlflow.db` in the working folder. With `create`,
    the file and the experiment are made if they are missing.
    """

    def __init__(self, create: bool = True) -> None:
        self.uri = os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"
        self.file = None
        if self.uri.startswith(_SQLITE):
            self.file = Path(unquote(self.uri.removeprefix(_SQLITE).split("?")[0])).absolute()
            self.uri = _SQLITE + re.sub("[%?]", lambda m: quote(m[0]), self.file.as_posix())
        self._finder = Finder(self.uri, self.file)
        self._name = name = os.environ.get("MLFLOW_EXPERIMENT_NAME", "ecgbench")
        if chosen_workspace() and not (self.is_server or workspaces_are_enabled()):
            text = "MLFLOW_WORKSPACE has no effect without MLFLOW_ENABLE_WORKSPACES=true."
            log_warnings([warning(text)])
        experiment = None
        if create or not self.file or self.file.exists():
            with store_errors(self.uri), self._lock(create):
                experiment = self._open(name, create)
                if experiment is None and create:
                    experiment = self._create(name)
        if experiment is None:
            raise EcgbenchError(
                f"There are no runs in {self.file or printable_uri(self.uri)}. Run a sweep first, "
                "go to the folder that has mlflow.db, or set MLFLOW_TRACKING_URI."
            )
        if not experiment.is_active:
            raise EcgbenchError(
                f"The MLflow experiment '{name}' was deleted. Restore it, or set "
                "MLFLOW_EXPERIMENT_NAME to another."
            )
        self.experiment_id = experiment.id

    @property
    def client(self) -> Client:
        """A client for the store. MLflow holds the connection, so a `Store` can be pickled."""
        return Client(self.uri)

    @property
    def is_server(self) -> bool:
        """Whether runs and artifacts go over HTTP."""
        return self.uri.startswith(("http://", "https://"))

    @property
    def is_writable(self) -> bool:
        """False for a file that can only be read."""
        return not self.file or all(os.access(p, os.W_OK) for p in (self.file, self.file.parent))

    def new_sweep(self, command: str, jobs: int, swept: Mapping[str, str] | None = None) -> str:
        """Record a sweep, and return its id. Ids sort by time.

        `swept` has the longest value of each key in which its jobs differ.
        """
        sweep = f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}-{secrets.token_hex(2)}"
        columns = {key[:60]: value[:40] for key, value in list((swept or {}).items())[:_MOST_SWEPT]}
        about = json.dumps(
            {"started": time.time(), "jobs": jobs, "command": command[:800], "swept": columns}
        )
        self.client.set_experiment_tag(self.experiment_id, f"sweep.{sweep}", about)
        return sweep

    def sweeps(self) -> dict[str, dict[str, Any]]:
        """Return what `new_sweep` has recorded of each sweep, the oldest first."""
        experiment = self._finder.experiment(self._name)
        tags = experiment.tags if experiment else {}
        found = {k[6:]: json.loads(v) for k, v in tags.items() if k.startswith("sweep.")}
        return dict(sorted(found.items(), key=lambda item: item[1]["started"]))

    def sweep_id(self, text: str) -> str:
        """Return the full id for "latest", or for the start or end of a sweep's id."""
        ids = list(self.sweeps())
        matches = [i for i in ids if i.startswith(text) or i.endswith(text)]
        matches = ids[-1:] if text == "latest" else matches
        if not ids:
            raise EcgbenchError("The store has models, and no scored run. Run a sweep first.")
        if len(matches) != 1:
            raise unknown_value("sweep", text, (matches or ids)[-10:])
        return matches[0]

    def search(self, query: Query | None = None, with_metrics: bool = True) -> list[Run]:
        """Return the runs that match, the newest first."""
        return self._finder.runs(self.experiment_id, query or Query(), with_metrics)

    def finished(self, keys: Collection[str]) -> dict[str, Run]:
        """Return for each job key the newest finished run that still has its artifacts."""
        if len(keys) > _MOST_SEARCHES:
            runs = self.search(Query(_FINISHED))
        else:
            runs = [run for key in keys for run in self.search(Query(_FINISHED, "job", key))]
        found: dict[str, Run] = {}
        for run in runs:
            key = run.tags.get("job", "")
            if key in keys and key not in found and self._files(run) >= _ARTIFACTS:
                found[key] = run
        return found

    def members(self, sweep: str) -> list[Run]:
        """Return the finished runs of a sweep, reused ones too, in the order of its jobs."""
        runs = self.search(Query(_FINISHED, f"sweep.{sweep}"))
        return sorted(runs, key=lambda run: run.number_in(sweep))

    def evaluations(self, sweep: str | None = None) -> list[Run]:
        """Return the finished runs that have scores: a sweep's, or all with the oldest first."""
        if sweep:
            return self.members(self.sweep_id(sweep))
        return [run for run in self.search(Query(_FINISHED))[::-1] if not run.is_training]

    def add_to_sweep(self, run: Run, sweep: str, number: int) -> None:
        """Count an earlier run as a job of this sweep."""
        self.client.set_tag(run.id, f"sweep.{sweep}", str(number))

    def close_stale(self) -> int:
        """Mark as KILLED the RUNNING runs whose process is gone, and count them."""
        stale = [run for run in self.search(Query(_RUNNING)) if is_stale(run.tags)]
        self.close(stale, "KILLED")
        return len(stale)

    def close(self, runs: Sequence[Run], status: str) -> None:
        """End runs on behalf of their processes."""
        for run in runs:
            self.client.set_terminated(run.id, status)

    def running(self, sweep: str) -> list[Run]:
        """Return the runs of a sweep that have not ended."""
        return self.search(Query(_RUNNING, "sweep", sweep))

    def find(self, texts: Sequence[str]) -> list[Run]:
        """Return the finished run that each text names by its id, its name or some params."""
        listed = self.search(Query(_FINISHED), with_metrics=False)
        runs = [run for run in listed if not run.is_training]
        latest = next(reversed(self.sweeps()), "")
        return [self.search(Query(id=pick(text, runs, latest).id))[0] for text in texts]

    def result(self, run: Run, with_beats: bool = False) -> Result:
        """Read a run's stored result."""
        if int(run.tags["format_version"]) > FORMAT_VERSION:
            raise EcgbenchError(f"Run {run.id} was stored by a newer ecgbench. Upgrade to read it.")
        with self._readable(run), self._artifacts(run) as folder:
            return read_result(folder, with_beats)

    def config(self, run: Run) -> dict[str, Any]:
        """Read a run's stored config."""
        with self._readable(run), self._artifacts(run) as folder:
            return yaml.safe_load((folder / "config.yaml").read_bytes())

    @contextlib.contextmanager
    def _readable(self, run: Run) -> Iterator[None]:
        try:
            yield
        except (
            OSError, ValueError, LookupError, zipfile.BadZipFile, yaml.YAMLError, StoreError,
        ) as error:  # fmt: skip
            problem = f"Cannot read the artifacts of run {run.id} at {run.location} ({error})."
            cure = "Restore them, or run the job again with --force."
            raise EcgbenchError(f"{hide_passwords(problem)} {cure}") from None

    @contextlib.contextmanager
    def _artifacts(self, run: Run) -> Iterator[Path]:
        if folder := self._folder_of(run):
            yield folder
        else:
            with tempfile.TemporaryDirectory() as temporary:
                yield Path(self.client.download_artifacts(run.id, "", temporary))

    def _folder_of(self, run: Run) -> Path | None:
        """Return the folder of a run's artifacts, or None if they are not local files."""
        if not run.location.startswith(("file:", "/")):
            return None
        # A read-only copy of a store still has the paths of the original.
        moved = self.file and self.file.parent / database.ARTIFACTS / run.id / "artifacts"
        if moved and moved.is_dir():
            return moved
        is_uri = run.location.startswith("file:")
        return Path(url2pathname(urlparse(run.location).path) if is_uri else run.location)

    def _files(self, run: Run) -> set[str]:
        if folder := self._folder_of(run):
            return {path.name for path in folder.glob("*") if path.stat().st_size}
        return {file.path for file in self.client.list_artifacts(run.id)}

    def _open(self, name: str, create: bool) -> MlflowExperiment | None:
        """Return the experiment, or None. With `create`, a missing SQLite file is made."""
        if self.file and database.is_unfinished(self.file):
            if not create:
                return None
            database.create(self.file)
        if self.file and self.is_writable:
            database.relocate(self.file)
        return self._finder.experiment(name)

    def _lock(self, create: bool) -> contextlib.AbstractContextManager[Any]:
        """Lock a SQLite store, as processes that create one together crash in its migrations."""
        if self.file is None or not (create or os.access(self.file.parent, os.W_OK)):
            return contextlib.nullcontext()
        self.file.parent.mkdir(parents=True, exist_ok=True)
        return FileLock(f"{self.file}.lock")

    def _create(self, name: str) -> MlflowExperiment | None:
        # This tag has the UI open on the table of runs.
        tags, location = {"mlflow.experimentKind": "custom_model_development"}, None
        if not (self.is_server or workspaces_are_enabled()):  # which choose the location themselves
            folder = self.file.parent if self.file else Path.cwd()
            location = (folder / database.ARTIFACTS).as_uri()
            tags[database.OWN_EXPERIMENT_TAG] = "true"
        try:
            self.client.create_experiment(name, location, tags)
        except StoreError:
            if self._finder.experiment(name) is None:  # else another process has made it
                raise
        return self._finder.experiment(name)
