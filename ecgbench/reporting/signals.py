"""Read a stored run's test records again, to show their signals."""

from collections.abc import Mapping
from typing import Any

from ecgbench.beats.loading import LoadedRecord, load_record
from ecgbench.config.files import built_in_yaml
from ecgbench.config.sources import sources_of
from ecgbench.data.datasets import is_available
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
        # The synthetic set is its own test_dataset unless another is named.
        is_second = values["test_dataset"] == dataset != values["dataset"]
        sources = sources_of(values, is_second or values["dataset"] == "synthetic")
        self._records = [r for s in sources if s.name == dataset for r in s.open().records]

    def find(self, tested: RecordInfo) -> LoadedRecord:
        """The record, if it still is the one that was tested."""
        for record in self._records:
            if record.name in (tested.name, tested.name.partition("/")[2]):
                loaded = load_record(record)
                if loaded.annotations.identity == tested.reference:
                    return loaded
        raise EcgbenchError(f"record {tested.name} has changed or gone since the run.")
