"""Find the datasets that a config names, each with its role and its options for reading."""

from collections.abc import Mapping
from typing import Any

from ecgbench.config.values import check_value, defaults
from ecgbench.data.datasets import check_name, is_named
from ecgbench.data.record import ReadOptions
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.evaluation.plan import Source

_TEXT_KEYS = ("lead", "second_lead", "annotator", "patients", "patient_pattern")
_ABOUT_OWN_FILES = ("annotator", "patients", "patient_pattern")


def sources_of(values: Mapping[str, Any], uses_test_dataset: bool) -> tuple[Source, ...]:
    """Return `dataset`, then `test_dataset` if the protocol uses one, then `also_train`."""
    main = str(values["dataset"])
    sources = [Source("dataset", main, read_options(values))]
    if uses_test_dataset:
        test = values["test_dataset"] or ("synthetic" if main == "synthetic" else None)
        if test is None or main == test != "synthetic":
            raise EcgbenchError(
                "This protocol needs a test_dataset other than dataset, such as test_dataset=svdb."
            )
        options = read_options(values, values["test_records"], "test_records")
        sources.append(Source("test_dataset", str(test), options))
    extra = values["also_train"] or []
    for item in extra if isinstance(extra, list) else [extra]:
        own = dict(item) if isinstance(item, dict) else {"name": item}
        name = str(own.pop("name", ""))
        if is_named(name):
            own = dict.fromkeys(_ABOUT_OWN_FILES, "default") | own
        others = [s for s in sources if s.role == "also_train" or name != "synthetic"]
        if twin := next((source for source in others if source.name == name), None):
            raise EcgbenchError(f"also_train has {name}, which {twin.role} has already. Remove it.")
        sources.append(Source("also_train", name, read_options(values, own, "also_train")))
    for source in sources:
        check_name(source.name)
    return tuple(sources)


def read_options(
    values: Mapping[str, Any], changes: Mapping[str, Any] | None = None, where: str = "records"
) -> ReadOptions:
    """Return the settings `records.*`, with those of one dataset's `changes` that are not null.

    The value "default" undoes a setting of `records`. Errors name a key as `where`.KEY.
    """
    options = dict(values["records"])
    for key, value in (changes or {}).items():
        if key not in options:
            raise unknown_value(f"key in {where}:", key, options)
        if value is not None:
            options[key] = defaults()[f"records.{key}"] if value == "default" else value
            check_value(f"records.{key}", options[key], f"{where}.{key}")
    options |= {key: str(options[key]) for key in _TEXT_KEYS if options[key] is not None}
    options["annotator"] = str(options["annotator"]).lstrip(".")
    if options["gain"] is None and options["zero"] is not None:
        raise EcgbenchError(f"{where}.zero needs {where}.gain, the ADC units in a mV. Set both.")
    if options["gain"] is not None and options["units"] not in (None, "adc"):
        raise EcgbenchError(
            f"{where}.gain is for ADC units, and {where}.units is {options['units']}. Remove one."
        )
    return ReadOptions(**options, split_201_202=values["split_201_202"])
