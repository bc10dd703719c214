"""The built-in methods' counts for each test record, which ship with the package."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from ecgbench.beats.loading import load_record
from ecgbench.data.record import Record
from ecgbench.data.record_files import file_digest
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.result import RecordInfo, Result
from ecgbench.evaluation.trainings import Scope, Trainings
from ecgbench.studies.benchmark.costs import Costs, Detector
from ecgbench.studies.benchmark.suite import CONDITIONS, HEADLINE, STILL_READ, VERSION
from ecgbench.utils.files import write_atomically
from ecgbench.utils.text import short_list
from ecgbench.utils.versions import digest

FORMAT_VERSION = 2  # the first had no rotation, costs or detectors
_CREDIT = (
    "Counts of predictions, computed by ecgbench on the MIT-BIH Arrhythmia Database (Moody and "
    "Mark) and the MIT-BIH Supraventricular Arrhythmia Database (Greenwald), from PhysioNet under "
    "the Open Data Commons Attribution licence 1.0. Their cardiologists labelled the beats."
)
_REGENERATE = "python -m ecgbench benchmark --regenerate"

Fingerprints = dict[str, dict[str, str]]  # for each dataset, a hash of each of its records


@dataclass(frozen=True)
class Baselines:
    """The results of the built-in methods.

    Attributes
    ----------
    fingerprints : those of the records that they were trained and tested on.
    versions : those of Python, ecgbench and the libraries that computed them.
    results : for each method's overrides, its result in each condition. These have only counts.
    costs : each method's. Its time is a ratio to that of `yardstick_seconds`.
    detectors : the one that found each method's beats.
    suite_version : the version of the benchmark under which they were run.
    """

    fingerprints: Fingerprints
    versions: dict[str, str]
    results: dict[str, dict[str, Result]]
    costs: dict[str, Costs]
    detectors: dict[str, Detector]
    suite_version: int = VERSION

    @property
    def conditions(self) -> list[str]:
        """The conditions that every method has."""
        return [key for key in CONDITIONS if key in next(iter(self.results.values()))]

    @property
    def sample(self) -> Result:
        """One of the results. All of them have the same classes, records and beats."""
        return next(iter(self.results.values()))["annotated"]

    @property
    def test_records(self) -> list[str]:
        """The names of the records that they were tested on."""
        return [record.name for record in self.sample.records]

    def check_data(self, plan: Plan) -> None:
        """Refuse data other than that of the baselines, and name the records that differ."""
        found = fingerprints_of(plan)
        for dataset in found | self.fingerprints:
            ours, theirs = found.get(dataset, {}), self.fingerprints.get(dataset, {})
            if names := [name for name in ours | theirs if ours.get(name) != theirs.get(name)]:
                raise EcgbenchError(
                    f"These records of {dataset} are not those that the built-in methods were run "
                    f"on: {short_list(names)}. Restore the database's own files, and remove any "
                    "patients.csv from its folder. Or run every method on your copy, with "
                    f"{_REGENERATE} --baselines FILE"
                )


def with_detector_condition(results: Mapping[str, Result]) -> dict[str, Result]:
    """Add the condition that follows from a rotation, whose first model is trained on DS1."""
    found = dict(results)
    if HEADLINE in results and "detector" not in results:
        whole = results[HEADLINE]
        first_model = whole.trainings.counts[:1]
        found["detector"] = Result(
            whole.labels, whole.records, first_model, synthetic=whole.synthetic
        )
    return {condition: found[condition] for condition in CONDITIONS if condition in found}


def shipped_file(data: str) -> Path:
    """Return the package's own file of baselines for the `data` "mitdb" or "synthetic"."""
    return Path(__file__).with_name("counts") / f"{data}.json"


def fingerprints_of(plan: Plan) -> Fingerprints:
    """Hash every record of the plan."""
    found: Fingerprints = {}
    for record in plan.records.values():
        found.setdefault(record.dataset, {})[record.name] = _fingerprint(record)
    return found


def check_replaceable(path: Path) -> None:
    """Refuse to write baselines over anything but earlier ones."""
    if path.exists() and not (path.is_file() and b'"suite_version":' in path.read_bytes()):
        raise EcgbenchError(
            f"{path} exists, and holds no baselines. Give --baselines another file."
        )


def write_baselines(baselines: Baselines, path: Path) -> None:
    """Write them as JSON, with a line for each result, so that a change is easy to review."""
    sample = baselines.sample
    rotation = next(iter(baselines.results.values()))[HEADLINE].trainings
    about = {
        "format_version": FORMAT_VERSION,
        "suite_version": baselines.suite_version,
        "credit": "Generated patients." if sample.synthetic else _CREDIT,
        "versions": baselines.versions,
        "synthetic": sample.synthetic,
        "labels": sample.labels,
        "fingerprints": baselines.fingerprints,
        "records": [asdict(record) for record in sample.records],
        "groups": rotation.names,
        "tested": rotation.tested.astype(int).tolist(),
    }
    counts = []
    for method, results in baselines.results.items():
        costs = baselines.costs[method]._asdict()
        known = {key: float(f"{own:.8g}") for key, own in costs.items() if not math.isnan(own)}
        for condition in (key for key in results if key != "detector"):  # the rotation has that
            item: dict[str, object] = {"method": method, "condition": condition}
            if condition == HEADLINE:
                item |= {"costs": known, "detector": baselines.detectors[method]}
            by_training = results[condition].trainings.counts.astype(np.int64)
            counts.append(_compact(item | {"counts": by_training.tolist()}))
    lines = [f"{_compact(key)}:{_compact(value)}," for key, value in about.items()]
    text = "\n".join(["{", *lines, '"results":[', ",\n".join(counts), "]}\n"])
    write_atomically(path, text.encode())


def read_baselines(path: Path) -> Baselines:
    """Read a file of baselines, and refuse one that cannot be compared with today's runs."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise EcgbenchError(f"{path} was written by a newer ecgbench. Upgrade to read it.")
        version = stored["suite_version"]
        if version != VERSION and version not in STILL_READ:
            raise EcgbenchError(
                f"{path} is from version {version} of the benchmark's suite, and "
                f"this is version {VERSION}. Their scores cannot be compared. Use the baselines "
                f"that come with this ecgbench, or write the file again with {_REGENERATE}"
            )
        return Baselines(
            stored["fingerprints"], stored["versions"], _results(stored), *_costs(stored), version
        )
    except (ValueError, LookupError, TypeError) as error:
        raise EcgbenchError(
            f"{path} is no complete file of baselines ({error!r}). Write one with {_REGENERATE}"
        ) from None


def _results(stored: Mapping) -> dict[str, dict[str, Result]]:
    """Return the results of the file's own methods. A later release may have more built in."""
    labels = tuple(stored["labels"])
    records = tuple(RecordInfo(**record) for record in stored["records"])
    shape = -1, len(records), len(labels) + 1, len(labels) + 1
    given: dict[str, dict[str, Result]] = {}
    for item in stored["results"]:
        counts, rotation = np.array(item["counts"], np.int64).reshape(shape), None
        if item["condition"] == HEADLINE:
            tested = np.array(stored["tested"], bool).reshape(counts.shape[:2])
            rotation = Trainings(Scope.PATIENTS, tuple(stored["groups"]), counts, tested)
            counts = rotation.mean()[None]
        result = Result(labels, records, counts, synthetic=stored["synthetic"], rotation=rotation)
        given.setdefault(item["method"], {})[item["condition"]] = result
    results = {method: with_detector_condition(own) for method, own in given.items()}
    expected = CONDITIONS.keys() - ({HEADLINE} if stored["format_version"] == 1 else set())
    if not results or any(own.keys() != expected for own in results.values()):
        raise ValueError("some results are missing")
    return results


def _costs(stored: Mapping) -> tuple[dict[str, Costs], dict[str, Detector]]:
    """Return each method's costs and its detector, which are kept with its rotation."""
    items = {item["method"]: item for item in stored["results"] if item["condition"] == HEADLINE}
    costs = {method: Costs(**item["costs"]) for method, item in items.items()}
    return costs, {method: Detector(*item["detector"]) for method, item in items.items()}


def _fingerprint(record: Record) -> str:
    """Hash a record's signals, beats and patient. Sound copies may differ in a header's layout."""
    loaded = load_record(record)
    signal_files = [file_digest(file) for file in record.files[1:]]
    # The height shows a changed gain. Generated signals may round differently on each machine.
    height = round(max(loaded.sketch.values(), default=0), 3) if record.files else None
    read_as = loaded.lead, float(loaded.rate), int(loaded.length), height
    return digest(signal_files, read_as, loaded.annotations.identity, record.patient, record.split)[
        :16
    ]


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
