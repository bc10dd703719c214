"""Write one run to MLflow."""

import collections
import contextlib
import functools
import json
import platform
import re
import tempfile
import threading
import time
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from mlflow.entities import Dataset, DatasetInput, Metric, Param, RunTag

from ecgbench.evaluation.result import Result
from ecgbench.methods.fitted import FittedMethod
from ecgbench.tracking.artifacts import FORMAT_VERSION, write_result
from ecgbench.tracking.client import StoreError
from ecgbench.tracking.liveness import HEARTBEAT_SECONDS, this_process
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.text import hide_passwords
from ecgbench.utils.versions import installed_versions, library_versions

_LONGEST = 4000  # characters in a tag or param


class Recorder:
    """A context that writes one run. It ends FINISHED only if all of it has been stored.

    `source` is the program that the UI names as having made it. Unless it `must_start`, a store
    that is down at the start is no error, and is tried again at the end.
    """

    def __init__(
        self,
        store: Store,
        name: str,
        params: Mapping[str, str],
        tags: Mapping[str, str],
        source: str = "ecgbench",
        must_start: bool = True,
    ) -> None:
        self._client, self.name, self._params = store.client, name[:250], params
        self._tags = {
            **tags,
            "mlflow.source.name": source,
            "mlflow.source.type": "LOCAL",
            "format_version": str(FORMAT_VERSION),
            "owner": this_process(),
            "heartbeat": str(time.time()),
        }
        self._experiment, self.id, self._location = store.experiment_id, "", ""
        self._ended, self._finished = threading.Event(), False
        with contextlib.nullcontext() if must_start else contextlib.suppress(StoreError):
            self._create()

    def __enter__(self) -> Self:
        threading.Thread(target=self._send_heartbeats, daemon=True).start()
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._ended.set()
        if self.id and not self._finished:
            killed = isinstance(error, KeyboardInterrupt)
            with contextlib.suppress(StoreError):  # the first error is the one to report
                self._client.set_terminated(self.id, "KILLED" if killed else "FAILED")
                self._log({}, {"error": hide_passwords(str(error) or repr(error))}, {})

    def rename(self, name: str) -> None:
        """Give the run another name."""
        is_new, self.name = name[:250] != self.name, name[:250]
        if is_new and self.id:
            self._client.update_run(self.id, name=self.name)

    def finish(self, result: Result, tags: Mapping[str, str], files: Mapping[str, bytes]) -> Run:
        """Log the result's metrics and artifacts, with further tags and files, and end the run."""
        self._create()
        with tempfile.TemporaryDirectory() as folder:
            write_result(result, Path(folder))
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            self._client.log_artifacts(self.id, folder)
        tags = {**tags, "shares_patients": str(result.shares_patients).lower()}
        tags["assisted"] = str(result.assisted).lower()
        # Params are text, so the UI could not chart against δ without it as a metric.
        metrics = result.metrics | {"jitter": float(self._params.get("jitter", 0))}
        return self._end(metrics, tags, result.synthetic, result.notes, result.choices)

    def finish_training(self, model: FittedMethod, file: Path, tags: Mapping[str, str]) -> Run:
        """Log a model's file as the MLflow model `model`, and end the run."""
        with tempfile.TemporaryDirectory() as folder:
            _write_mlflow_model(file, Path(folder, "model"))
            self._client.log_artifacts(self.id, folder)
        about = model.about
        metrics = {
            f"train/{label}/support": float(sum(part["beats"][label] for part in about["training"]))
            for label in model.labels
        }
        return self._end(metrics, tags, about["synthetic"], about["notes"], [about["choices"]])

    def _create(self) -> None:
        if not self.id:
            info = self._client.create_run(
                self._experiment, tags=self._tags, run_name=self.name
            ).info
            self.id, self._location = info.run_id, info.artifact_uri

    def _end(
        self,
        metrics: dict[str, float],
        tags: Mapping[str, str],
        synthetic: bool,
        notes: Sequence[str],
        choices: Sequence[Mapping[str, Any]],
    ) -> Run:
        tags = {
            **tags,
            "synthetic": str(synthetic).lower(),
            "versions": json.dumps(installed_versions()),
            "processor": _processor(),
            "mlflow.note.content": "\n".join(notes),
        }
        for key in ("tuned", "selected"):
            made = [json.dumps(choice[key], default=repr) for choice in choices if key in choice]
            tags |= {key: collections.Counter(made).most_common(1)[0][0]} if made else {}
        self._log(metrics, tags, _curves(choices))
        self._log_datasets(json.loads(tags.get("data", "{}")))
        self._client.set_terminated(self.id)
        self._finished = True
        params, tags = dict(self._params), self._tags | tags
        return Run(self.id, self.name, "FINISHED", params, metrics, tags, self._location)

    def _log(
        self, metrics: Mapping[str, float], tags: Mapping[str, str], curves: Mapping[str, Any]
    ) -> None:
        now = int(time.time() * 1000)
        # In a SQLite store, the UI's page Compare opens on the metric that was logged first.
        keys = sorted(metrics, key=lambda key: key != "S/f1_capped")
        points = [Metric(key, metrics[key], now, 0) for key in keys]
        for key, values in curves.items():
            points += [Metric(key, value, now, epoch) for epoch, value in enumerate(values, 1)]
        self._client.log_batch(
            self.id,
            points,
            [Param(key, value[:_LONGEST]) for key, value in self._params.items()],
            [RunTag(key, value[:_LONGEST]) for key, value in tags.items()],
        )

    def _log_datasets(self, digests: Mapping[str, str]) -> None:
        inputs = [
            DatasetInput(Dataset(name[-500:], digest, "local", json.dumps({"uri": name})))
            for name, digest in digests.items()
        ]
        try:
            self._client.log_inputs(self.id, inputs)
        except StoreError:  # two runs that are the first to name a dataset both insert it
            self._client.log_inputs(self.id, inputs)

    def _send_heartbeats(self) -> None:
        while not self._ended.wait(HEARTBEAT_SECONDS):
            with contextlib.suppress(StoreError):  # the next one may get through
                if self.id:
                    self._client.set_tag(self.id, "heartbeat", str(time.time()))


def _curves(choices: Sequence[Mapping[str, Any]]) -> dict[str, Sequence[float]]:
    """Return the learning curves of the first repeat's folds, by their metric keys."""
    first = [choice for choice in choices if not choice.get("repeat")]
    return {
        f"curve/{name}" + (f"/fold{choice['fold']}" if len(first) > 1 else ""): values
        for choice in first
        for name, values in choice.get("learning_curves", {}).items()
    }


def sweep_tags(sweep: str, number: int) -> dict[str, str]:
    """Return the tags that make a run job `number` of a sweep."""
    return {"sweep": sweep, f"sweep.{sweep}": str(number)}


@functools.cache
def _processor() -> str:
    with contextlib.suppress(OSError):
        if model := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text("latin-1")):
            return model[1]
    return platform.processor() or platform.machine()


def _write_mlflow_model(file: Path, folder: Path) -> None:
    """Wrap a model's file, with no pickle. ecgbench itself is on no index, so it is not listed."""
    import mlflow.pyfunc  # which is slow to import
    from mlflow.models import ModelSignature
    from mlflow.types import ParamSchema, ParamSpec

    # MLflow wants a default rate, and any true one would be silently wrong.
    rate = ParamSpec("rate", "double", default=0.0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*input example")  # the number of leads is open
        mlflow.pyfunc.save_model(
            str(folder),
            loader_module="ecgbench.labelling.mlflow_model",
            data_path=str(file),
            signature=ModelSignature(params=ParamSchema([rate])),
            pip_requirements=[f"{name}=={version}" for name, version in library_versions().items()],
        )
