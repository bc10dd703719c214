"""Warn of a test on too few patients, and give the command that tests on more."""

import math
import re
from collections.abc import Sequence

from ecgbench.config.overrides import key_of
from ecgbench.config.settings import DATASET_KEYS
from ecgbench.evaluation.capped import ENOUGH_PATIENTS
from ecgbench.evaluation.result import Result
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.notes import warning
from ecgbench.utils.shell import command_line

_DATABASES = ("svdb", "incartdb", "mitdb")  # in the order in which they are suggested
_MOST_COMMANDS = 4


def small_cohort_warnings(
    runs: Sequence[Run], results: Sequence[Result], command: str = "", then_compare: bool = False
) -> list[str]:
    """Return a warning if the runs were tested on too few patients for a verdict to be trusted.

    `command` is the one that made the runs. Without it, commands are made from their overrides.
    With `then_compare`, the last one compares the new runs.
    """
    patients = min(len(result.patient_counts) for result in results)
    if patients >= ENOUGH_PATIENTS:
        return []
    problem = (
        f"with {patients} test patients, fewer than {ENOUGH_PATIENTS}, the test misses many "
        "differences, and too often finds one where there is none."
    )
    return [str(warning(f"{problem} {_cure(runs, command, then_compare)}"))]


def _cure(runs: Sequence[Run], command: str, then_compare: bool) -> str:
    if any("synthetic" in run.caveats for run in runs):
        return "For 100 real patients, put also_test=svdb in the place of dataset=synthetic."
    in_use = " ".join(run.params.get(key, "") for run in runs for key in DATASET_KEYS)
    database = next((name for name in _DATABASES if name not in in_use), "FOLDER")
    override = f"also_test={database}"
    if any(run.params.get("also_test", "null") != "null" for run in runs):
        return f"To test on more, make also_test a list, and add {database} to it."
    if any("shares patients" in run.caveats for run in runs):
        return f"To test on more, add protocol=de_chazal {override}."
    commands = [f"{command} {override}"] if command else _commands(runs, override)
    if not 0 < len(commands) <= _MOST_COMMANDS:
        return f"To test on more, make the runs again with {override}."
    if then_compare:
        names = (" ".join([*(_overrides(run) or ()), override]) for run in runs)
        commands.append(command_line("compare", *names))
    return "\n  ".join(["To test on more:", *commands])


def _commands(runs: Sequence[Run], override: str) -> list[str]:
    """Return commands that repeat the runs with one more override, or none if that is not known."""
    jobs = [_overrides(run) for run in runs]
    folders = {run.tags.get("config_dir", "") for run in runs} - {""}
    if None in jobs or len(folders) > 1:
        return []
    options = [word for folder in folders for word in ("--config-dir", folder)]
    distinct = list(dict.fromkeys(job for job in jobs if job is not None))
    if sweep := _as_sweep(distinct):
        return [command_line(*options, "-m", *sweep, override)]
    return [command_line(*options, *job, override) for job in distinct]


def _overrides(run: Run) -> tuple[str, ...] | None:
    """Return a run's overrides from its name, or None if the name is not just those."""
    words = () if run.name == "default" else tuple(re.findall(r"(?:[^\s']|'[^']*')+", run.name))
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
