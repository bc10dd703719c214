"""Read a stored run's test records again, to show their signals."""

from collections.abc import Mapping
from typing import Any

from ecgbench.beats.loading import LoadedRecord, load_record
from ecgbench.config.files import built_in_yaml
from ecgbench.config.sources import read_options
from ecgbench.data.datasets import is_available, open_dataset
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import RecordInfo


class Signals:
    """The records of the run with this stored config. Nothing is downloaded."""

    def __init__(self, config: Mapping[str, Any], dataset: str) -> None:
        if not is_available(dataset):
            raise EcgbenchError(
                f"{dataset} is not found from this folder, or under $ECGBENCH_DATA. Write the "
                "report where the run was made."
            )
        values = built_in_yaml("config") | dict(config)
        readings = [read_options(values), read_options(values, values["test_records"])]
        # Either role's options may be the right ones, and the annotations tell.
        roles = [k for k, key in enumerate(("dataset", "test_dataset")) if values[key] == dataset]
        roles = [0, 1] if dataset == "synthetic" else roles
        self._records = [r for k in roles for r in open_dataset(dataset, readings[k], k).records]

    def find(self, tested: RecordInfo) -> LoadedRecord:
        """The record, if it still is the one that was tested."""
        for record in self._records:
            if record.name == tested.name:
                loaded = load_record(record)
                if loaded.annotations.identity == tested.reference:
                    return loaded
        raise EcgbenchError(f"record {tested.name} has changed or gone since the run.")
