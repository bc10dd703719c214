"""Say what would make a verdict firmer, and give the commands: more patients, or a rotation.

No advice leads to the benchmark's test patients, DS2 and SVDB, unless the runs use some already.
"""

import collections
import math
import re
from collections.abc import Mapping, Sequence

from ecgbench.config.overrides import combine, key_of
from ecgbench.config.settings import DATASET_KEYS
from ecgbench.data.catalogue import further_database
from ecgbench.evaluation.capped import ENOUGH_PATIENTS
from ecgbench.evaluation.protocols import FEWEST_GROUPS, Rotation
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.trainings import Scope
from ecgbench.reporting.differences import differ_only_in_seed
from ecgbench.reporting.same_beats import scored_the_same_beats
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.notes import warning
from ecgbench.utils.shell import command_line, shell_quote

_MOST_COMMANDS = 4
_ENOUGH_GROUPS = 5
_ONLY_WHEN_FINAL = "SVDB is a test set of the benchmark, so wait until your methods are final"


def verdict_warnings(
    runs: Sequence[Run],
    results: Sequence[Result],
    study: Sequence[str] = (),
    then_compare: bool = False,
) -> list[str]:
    """Warn of what makes the verdicts on these runs less firm than they seem.

    `study` has the arguments of the command that made the runs, such as `ablate`. Without it,
    commands are made from their overrides. With `then_compare`, the last one compares the new runs.
    """
    texts = []
    patients = min(len(result.patient_counts) for result in results)
    if patients < ENOUGH_PATIENTS:
        texts.append(
            f"with {patients} test patients, fewer than {ENOUGH_PATIENTS}, the test misses many "
            "differences, and too often finds one where there is none. "
            + _more_patients(runs, _Again(runs, study, then_compare))
        )
    if all(result.rotation for result in results):
        groups = min(len(result.trainings) for result in results)
        if groups < _ENOUGH_GROUPS:
            texts.append(
                f"with {groups} groups of patients, fewer than {_ENOUGH_GROUPS}, a rotation "
                "measures the variance between trainings only roughly."
            )
        if _datasets(runs, ["also_train"]):
            texts.append(
                "the patients of also_train are in every training, so the verdicts do not cover "
                "others in their place. To vary them too, list their dataset in dataset."
            )
    return [str(warning(text)) for text in texts]


def rotation_advice(
    runs: Sequence[Run],
    results: Sequence[Result],
    study: Sequence[str] = (),
    then_compare: bool = False,
) -> list[str]:
    """Say how to decide between the methods, unless the runs do. The arguments are as above."""
    is_rotated = all(result.trainings.scope == Scope.PATIENTS for result in results)
    is_one_method = all(differ_only_in_seed(runs[0], run) for run in runs[1:])
    # Runs that were told different beats are compared on their first training, whatever they have.
    is_assisted = any(result.assisted for result in results)
    is_stuck = is_assisted and not all(scored_the_same_beats(results[0], own) for own in results)
    if is_rotated or is_one_method or is_stuck:
        return []
    return [_rotation(runs, results, _Again(runs, study, then_compare))]


class _Again:
    """Writes the commands that make some runs again, with some settings changed."""

    def __init__(self, runs: Sequence[Run], study: Sequence[str], then_compare: bool) -> None:
        self._runs, self._study, self._then_compare = runs, study, then_compare

    def text(self, purpose: str, changes: Sequence[str], dropped: Sequence[str] = ()) -> str:
        """Return the purpose with the commands, or with the changes if those are not known."""
        commands = self._commands(changes, dropped)
        if commands:
            return "\n  ".join([f"{purpose}:", *commands])
        settings = " ".join(map(shell_quote, changes))
        return f"{purpose}, make the runs again with {settings}."

    def _commands(self, changes: Sequence[str], dropped: Sequence[str]) -> list[str]:
        def changed(words: Sequence[str]) -> list[str]:
            kept = combine(words, [*changes, *dropped])[len(changes) + len(dropped) :]
            return [*kept, *changes]

        if self._study:
            return [command_line(*changed(self._study))]
        known = [_overrides(run) for run in self._runs]
        folders = {run.tags.get("config_dir", "") for run in self._runs} - {""}
        if None in known or len(folders) > 1:
            return []
        run_of = {}
        for job, run in zip(known, self._runs, strict=True):
            run_of[tuple(changed(job or ()))] = run
        jobs = list(run_of)
        options = [word for folder in folders for word in ("--config-dir", folder)]
        sweep = _as_sweep(jobs)
        commands = [command_line(*options, *job) for job in jobs]
        if sweep:
            commands = [command_line(*options, "-m", *sweep)]
        if len(commands) > _MOST_COMMANDS:
            return []
        if self._then_compare and len(jobs) > 1:
            commands.append(command_line("compare", *_selectors(run_of)))
        return commands


def _selectors(run_of: Mapping[tuple[str, ...], Run]) -> list[str]:
    """Return the text that finds each new job's run, given the earlier run that it is made from.

    A job that leaves a key at its default would match the others too, so that key is spelled out.
    """
    all_keys = dict.fromkeys(key_of(word) for job in run_of for word in job)
    selectors = []
    for job, run in run_of.items():
        untyped = [key for key in all_keys if key in run.params and key not in map(key_of, job)]
        selectors.append(" ".join([*job, *(f"{key}={run.params[key]}" for key in untyped)]))
    return selectors


def _more_patients(runs: Sequence[Run], again: _Again) -> str:
    if any("synthetic" in run.caveats for run in runs):
        is_rotated = runs[0].params["protocol"] == "rotation"
        real = shell_quote("dataset=[mitdb,svdb]") if is_rotated else "also_test=svdb"
        return (
            "To develop on real patients, use dataset=mitdb-ds1 protocol=patient_kfold. For a "
            f"final test on 100, put {real} in the place of dataset=synthetic."
        )
    database = further_database(_datasets(runs, DATASET_KEYS))
    purpose = f"To test on more ({_ONLY_WHEN_FINAL})" if database == "svdb" else "To test on more"
    also_test = _as_setting([*_datasets(runs, ["also_test"]), database])
    changes = [f"also_test={also_test}"]
    if any("shares patients" in run.caveats for run in runs):
        is_mitdb = _datasets(runs, ["dataset"]) == ["mitdb"]
        changes.insert(0, "protocol=de_chazal" if is_mitdb else "protocol=patient_kfold")
    return again.text(purpose, changes)


def _rotation(runs: Sequence[Run], results: Sequence[Result], again: _Again) -> str:
    """Advise a rotation over the datasets that the runs have trained on or tested."""
    purpose = "To get verdicts about the methods"
    if any("synthetic" in run.caveats for run in runs):
        return again.text(purpose, ["protocol=rotation"], ["test_dataset"])
    datasets = _datasets(runs, ["dataset", "test_dataset", "also_test"])
    changes = ["protocol=rotation"]
    if datasets == ["mitdb"]:
        datasets.append(further_database(_datasets(runs, DATASET_KEYS)))
        purpose += f" ({_ONLY_WHEN_FINAL})" if "svdb" in datasets else ""
    elif "mitdb" not in datasets and all(result.rotation is None for result in results):
        changes += _smaller_groups(runs[0], results[0])
    changes.insert(0, f"dataset={_as_setting(datasets)}")
    return again.text(purpose, changes, ["test_dataset", "test_records", "also_test"])


def _smaller_groups(run: Run, result: Result) -> list[str]:
    """Return a setting for the size of a group, if the run's patients make too few without it."""
    patients = collections.defaultdict(set)
    for record in result.records:
        patients[record.dataset].add(record.patient)
    sizes = [len(own) for own in patients.values()]
    needed = FEWEST_GROUPS
    if run.params["protocol"] in ("de_chazal", "swapped", "cross_database"):
        needed -= 1  # the patients who were only trained on make at least one more group
    if sum(Rotation().count_groups(size) for size in sizes) >= needed:
        return []
    return [f"protocol.group_size={max(max(sizes) // needed, 1)}"]


def _datasets(runs: Sequence[Run], keys: Sequence[str]) -> list[str]:
    """Return the datasets that the runs have under these keys, each as it would be typed."""
    found = []
    for run in runs:
        for key in keys:
            value = run.params.get(key, "null")
            if value.startswith("["):
                found += re.findall(r"\{[^}]*\}|'[^']*'|[^,]+", value[1:-1])
            elif key == "test_dataset" and value != "null":
                found.append(_with_test_records(value, run))
            elif value != "null":
                found.append(value)
    return list(dict.fromkeys(found))


def _with_test_records(dataset: str, run: Run) -> str:
    """Write a run's test dataset as an item of a list, with its keys of `test_records`."""
    options = [
        f"{key.removeprefix('test_records.')}:{value}"
        for key, value in run.params.items()
        if key.startswith("test_records.")
    ]
    return "{" + ",".join([f"name:{dataset}", *options]) + "}" if options else dataset


def _as_setting(datasets: Sequence[str]) -> str:
    return datasets[0] if len(datasets) == 1 else f"[{','.join(datasets)}]"


def _overrides(run: Run) -> tuple[str, ...] | None:
    """Return a run's overrides from its name, or None if the name is not just those."""
    name = run.name
    for caveat in run.caveats:
        name = name.replace(f" [{caveat}]", "")
    words = () if name == "default" else tuple(re.findall(r"(?:[^\s']|'[^']*')+", name))
    is_complete = " ".join(map(key_of, words)) == run.tags.get("typed")
    return words if is_complete and run.tags.get("mlflow.source.name") == "ecgbench" else None


def _as_sweep(jobs: Sequence[Sequence[str]]) -> list[str]:
    """Return the overrides of a sweep that has exactly these jobs, or none if there is no such."""
    settings = [dict(word.partition("=")[::2] for word in job) for job in jobs]
    if len(jobs) < 2 or any(own.keys() != settings[0].keys() for own in settings):
        return []
    values = {key: dict.fromkeys(own[key] for own in settings) for key in settings[0]}
    if math.prod(map(len, values.values())) != len(jobs):
        return []
    return [f"{key}={','.join(listed)}" for key, listed in values.items()]
