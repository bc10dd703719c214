"""Every setting of a job. `utils/schema.py` says how one is declared.

A setting is declared in the class that uses it where there is one: `ReadOptions`, `Trim`, `Tuning`
or `DisturbanceSettings`. `Settings` joins those, and declares the rest. `conf/config.yaml` has the
defaults.

`--help` and the first check of a command import this module. So it and the modules that it imports
must not load the slow libraries, such as scikit-learn, Numba and pandas.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ecgbench.beats.alignment import ALIGNMENTS
from ecgbench.beats.labels import CLASS_SETS, LABEL_MAPS
from ecgbench.config.yaml_files import built_in_yaml
from ecgbench.data.datasets import NAMES
from ecgbench.data.record import ReadOptions
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.disturbances import DisturbanceSettings
from ecgbench.evaluation.reference import Trim
from ecgbench.methods.tuning import Tuning
from ecgbench.utils.schema import (
    SWITCH,
    Changes,
    Group,
    Kind,
    NoEffect,
    Number,
    OneOf,
    Role,
    Section,
    Setting,
    Whole,
    setting,
    walk,
)

# The content of the YAML file that a group has chosen. Its `_target_` names a function or class.
# It is empty for a choice such as `augment=none`.
Spec = dict[str, Any]


class Datasets(Kind):
    """A dataset's name or folder, or a list of them. `config/sources.py` reads the value."""


class Preset(Group):
    """The group `experiment`, whose files set other keys and have no content of their own."""

    def read(self, value: Any, key: str) -> Any:
        if value:
            raise EcgbenchError(
                f"The file of this {key} has settings that would not be used. Begin the file with "
                "the line: # @package _global_"
            )
        return value


_ONLY_CROSS_DATABASE = NoEffect("only protocol=cross_database has a test dataset")


@dataclass(frozen=True)
class Settings(DisturbanceSettings):
    """The checked settings of one job. The fields have the names that users type."""

    experiment: Spec = setting(Role.METHOD, Preset(), "A preset, which sets many keys at once.")
    feature: Spec = setting(Role.METHOD, Group(), "The feature set.")
    classifier: Spec = setting(
        Role.METHOD, Group({"standardize": OneOf(True, False, "scale_only")}), "The classifier."
    )
    filter: Spec = setting(Role.METHOD, Group(), "The filter that comes before the features.")
    peaks: Spec = setting(Role.METHOD, Group(), "Where the beats' positions come from.")
    quality: str = setting(
        Role.METHOD,
        OneOf("standard", "live", "none"),
        "The check that leaves noise unread. standard reads far ahead, and live does not.",
        NoEffect("only a detector's beats are checked", when=lambda s: not s.peaks),
    )
    augment: Spec = setting(
        Role.METHOD,
        Group(
            {
                "copies": Whole(0, 100),
                "excerpts": Whole(0, 100),
                "length": Whole(50, 10**5),
                "false_beats": Number(0, 1),
            }
        ),
        "Generated beats that are added to training.",
    )
    selection: Spec = setting(Role.METHOD, Group({"k": Whole(1, 10**6)}), "Feature selection.")
    imbalance: str = setting(
        Role.METHOD,
        OneOf("default", "none", "weights", "undersample", "smote", "per_patient"),
        "How training makes up for rare classes. default keeps the classifier's own weights.",
    )
    tune: Tuning = setting(Role.METHOD, Section(Tuning), "Tuning within each training fold.")
    align: int = setting(
        Role.METHOD,
        Whole(0, 360),
        "After any jitter, move each position by up to this many samples at 360 Hz.",
    )
    align_to: str = setting(
        Role.METHOD,
        OneOf(*ALIGNMENTS),
        "Where to move it: to the signal's maximum, or to the energy of one lead or of both.",
        NoEffect("align=0", when=lambda s: s.align == 0),
    )
    saw_test_data: bool = setting(
        Role.METHOD,
        SWITCH,
        "Whether the method was designed with DS2 or SVDB in view. Rankings then mark it with ‡.",
    )

    protocol: Spec = setting(Role.DATA, Group(), "How the records are split into folds.")
    dataset: Any = setting(
        Role.DATA,
        Datasets(),
        f"A folder of records, one of {', '.join(NAMES)}, or a list such as [mitdb,svdb].",
    )
    test_dataset: Any = setting(
        Role.DATA,
        Datasets(),
        "The dataset that protocol=cross_database tests on.",
        _ONLY_CROSS_DATABASE,
    )
    also_train: Any = setting(
        Role.DATA, Datasets(), "A dataset, or a list of them, to add to every training fold."
    )
    also_test: Any = setting(
        Role.DATA,
        Datasets(),
        "A dataset, or a list of them, to test and never train on. For a final test, svdb "
        "makes 100 test patients.",
    )
    records: ReadOptions = setting(Role.DATA, Section(ReadOptions), "How the records are read.")
    test_records: dict[str, Any] = setting(
        Role.DATA,
        Changes(ReadOptions),
        "Each key of records, for test_dataset alone. null follows records, and default does not.",
        _ONLY_CROSS_DATABASE,
    )
    split_201_202: bool = setting(
        Role.DATA,
        SWITCH,
        "Whether to treat these two records of one patient as two patients.",
        NoEffect("it is for a full copy of MIT-BIH"),
    )

    classes: str = setting(
        Role.SCORING,
        OneOf(*CLASS_SETS),
        "3 is N, S and V. 4 adds F, and 5 adds Q. merged counts F and Q as V. 18 has beat types.",
    )
    label_map: str = setting(
        Role.SCORING, OneOf(*LABEL_MAPS), "Which annotation symbols belong to which class."
    )
    trim: Trim = setting(Role.SCORING, Section(Trim), "What is dropped at each end of a record.")

    repeats: int = setting(
        Role.DISTURBANCE,
        Whole(1, 10_000),
        "How often to train and test. Each repeat draws new jitter and noise, and gives the "
        "classifier a new seed.",
    )
    seed: int = setting(Role.DISTURBANCE, Whole(0, 2**63), "The seed of every random number.")

    profile: bool = setting(
        Role.COST,
        SWITCH,
        "Whether to measure the method's delay, leads, size and time, and log them under cost/.",
    )

    intervals: str = setting(
        Role.ASSISTANCE,
        OneOf("beats", "annotations"),
        "What ends an RR interval. With annotations, rhythm marks do too, as in some papers.",
        NoEffect(
            "a detector's beats end the intervals",
            when=lambda s: s.peaks and s.intervals == "annotations",
        ),
    )
    assist: Spec = setting(
        Role.ASSISTANCE,
        Group({"labels": Whole(0, 10_000), "minutes": Number(0, 10**5)}),
        "Labels of test beats that an expert reveals.",
    )


# Every declaration by its dotted key, such as "trim.samples".
DECLARED: dict[str, Setting] = dict(walk(Settings))
GROUPS = tuple(key for key, own in DECLARED.items() if isinstance(own.kind, Group))
DATASET_KEYS = tuple(key for key, own in DECLARED.items() if isinstance(own.kind, Datasets))


def read_settings(values: Mapping[str, Any]) -> Settings:
    """Check a composed config. Refuse a missing or unknown key, and a value outside its range."""
    return Section(Settings).read({"experiment": {}, **values}, "")


def settings_of_stored_run(values: Mapping[str, Any]) -> Settings:
    """Read a run's stored config, but not its groups. The keys that it lacks get their defaults."""
    plain = {key: value for key, value in values.items() if key in _default_values()}
    return read_settings(with_defaults(plain) | {group: {} for group in GROUPS})


def with_defaults(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values, with the default of each key that they lack and that is in no group."""
    complete = _default_values()
    for key, value in values.items():
        if isinstance(value, dict) and isinstance(complete.get(key), dict):
            complete[key] = complete[key] | value
        else:
            complete[key] = value
    return complete


def role_of(key: str) -> Role | None:
    """Return the role of a dotted key, or of the nearest key above it. An unknown key has none."""
    while key and key not in DECLARED:
        key = key.rpartition(".")[0]
    return DECLARED[key].role if key else None


def keys_with(*roles: Role) -> list[str]:
    """Return the keys at the top level that have one of these roles."""
    return [key for key, own in DECLARED.items() if "." not in key and own.role in roles]


@functools.cache
def defaults() -> dict[str, Any]:
    """Return the default value of each dotted key that belongs to no group."""
    return flatten(_default_values())


def default_choices() -> dict[str, str]:
    """Return the option that each group has unless another is chosen."""
    choices = {}
    for entry in built_in_yaml("config")["defaults"]:
        if isinstance(entry, dict):
            choices.update(entry)
    return choices


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested keys into dotted ones, such as `records.lead`."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, dict) and value:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _default_values() -> dict[str, Any]:
    return {key: value for key, value in built_in_yaml("config").items() if key != "defaults"}
