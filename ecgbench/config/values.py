"""Check the plain values of a config."""

import functools
import math
import re
from collections.abc import Collection
from typing import Any

from ecgbench.beats.alignment import ALIGNMENTS
from ecgbench.beats.labels import CLASS_SETS, LABEL_MAPS
from ecgbench.config.files import GROUPS, built_in_yaml
from ecgbench.data.catalogue import NOISE
from ecgbench.data.formats.limits import RATES
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.utils.shell import shell_quote

CHOICES: dict[str, Collection[object]] = {
    "classes": CLASS_SETS,
    "label_map": LABEL_MAPS,
    "intervals": ("beats", "annotations"),
    "jitter_shape": ("uniform", "gaussian"),
    "align_to": ALIGNMENTS,
    "noise": ("none", *NOISE.records),
    "imbalance": ("default", "none", "weights", "undersample", "smote", "per_patient"),
    "classifier.standardize": (True, False, "scale_only"),
    "records.units": (None, "mV", "uV", "V", "adc"),
}
_WHOLE = {
    "jitter": (0, 360), "repeats": (1, 10_000), "seed": (0, 2**63), "align": (0, 360),
    "trim.annotations": (0, 10**6), "trim.samples": (0, 10**9), "tune.folds": (2, 1000),
    "selection.k": (1, 10**6), "augment.copies": (0, 100), "augment.length": (50, 10**5),
    "augment.excerpts": (0, 100), "assist.labels": (0, 10_000),
}  # fmt: skip
_REAL = {
    "snr": (-60, 120), "records.rate": RATES, "records.gain": (1e-6, 1e12),
    "records.zero": (-1e12, 1e12), "augment.false_beats": (0, 1), "assist.minutes": (0, 10**5),
}  # fmt: skip
_SWITCHES = ("split_201_202", "records.paced")
# The settings that decide which beats count, and as what.
SCORING_KEYS = (
    "dataset", "test_dataset", "also_test", "protocol", "classes", "label_map", "records",
    "test_records", "trim", "split_201_202",
)  # fmt: skip


def as_typed(value: object) -> str:
    """Write a value as it would be typed on the command line."""
    if isinstance(value, list):
        return f"[{','.join(map(as_typed, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_typed(item)}" for key, item in value.items()) + "}"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return str(value)


def flatten(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested keys into dotted ones, such as `records.lead`."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        nested = isinstance(value, dict) and value
        flat |= flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


@functools.cache
def defaults() -> dict[str, Any]:
    """Return the default value of each dotted key that belongs to no group."""
    return flatten({k: v for k, v in built_in_yaml("config").items() if k != "defaults"})


def check_values(config: dict[str, Any]) -> None:
    """Refuse a missing or unknown key, and a value outside its range."""
    known, flat = defaults(), flatten(config)
    for key in flat:
        is_in_group = key.split(".")[0] in (*GROUPS[1:], "also_train", "also_test")
        open_ended = is_in_group or key.startswith("tune.grid.")
        if key not in known and not open_ended:
            raise unknown_value("key", key, [*GROUPS, *known])
    for key in (*known, *GROUPS[1:]):
        if key not in flat and not any(name.startswith(f"{key}.") for name in flat):
            raise EcgbenchError(f"The key '{key}' is missing. Override it instead of deleting it.")
    for key, value in flat.items():
        if not key.startswith("test_records."):  # those are checked once they are filled in
            check_value(key, value)


def check_value(key: str, value: Any, shown: str | None = None) -> None:
    """Refuse a value outside the key's range. The message names the key as `shown`."""
    shown = shown or key
    if key in CHOICES and str(value) not in map(str, CHOICES[key]):
        raise unknown_value(
            shown, value, [as_typed(item) for item in CHOICES[key] if item is not None]
        )
    is_switch = key in _SWITCHES or (key == "classifier.standardize" and value != "scale_only")
    if is_switch and not isinstance(value, bool):
        raise unknown_value(shown, value, ["true", "false"])
    limits = _WHOLE.get(key) or _REAL.get(key)
    if limits and not (value is None and defaults().get(key, 0) is None):
        typed = type(value) is int or (key in _REAL and type(value) is float)
        if not (typed and math.isfinite(value) and limits[0] <= value <= limits[1]):
            kind = "a whole number" if key in _WHOLE else "a number"
            cure = ""
            if ends := re.fullmatch(r"(-?\d+)(?:-|–|:|\.\.\.?)(-?\d+)", str(value)):
                sweep = shell_quote(f"{shown}=range({ends[1]},{int(ends[2]) + 1})")
                cure = f" To sweep it: -m {sweep}"
            raise EcgbenchError(
                f"Set {shown} to {kind} from {limits[0]} to {limits[1]}. It is '{value}'.{cure}"
            )
    if key == "records.patient_pattern" and value is not None:
        try:
            re.compile(str(value))
        except re.error as error:
            raise EcgbenchError(
                f"{shown} is not a regular expression ({error}). "
                "For names such as data_3_1, use data_(\\d+)_"
            ) from None
