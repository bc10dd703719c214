"""Run a search's trials in rounds, as the jobs of one sweep.

A round is proposed from the scores of all earlier rounds, which are told in the order of their
trials. So the trials depend neither on the number of workers nor on which job ends first. A search
keeps no state: when it is started again, it proposes the same trials, and reuses their runs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ecgbench.beats.loading import load_record
from ecgbench.config.compose import Composer
from ecgbench.config.overrides import key_of
from ecgbench.config.settings import defaults, role_of
from ecgbench.config.yaml_files import CONF
from ecgbench.data.catalogue import TEST_RECORDS
from ecgbench.data.datasets import is_named
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.plan import Plan
from ecgbench.metrics import check_objective
from ecgbench.parallel.backend import Failure
from ecgbench.studies.benchmark.baselines import read_baselines, shipped_file
from ecgbench.studies.built_in import how_shaped
from ecgbench.studies.search.proposals import RANDOM_TRIALS, Proposer, Values
from ecgbench.studies.search.space import Dimension, Numbers
from ecgbench.studies.variants import Runner
from ecgbench.sweeps.job import Job, make_job
from ecgbench.sweeps.run_job import Outcome
from ecgbench.sweeps.sweep import Sweep, add_jobs, launched, start_sweep
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.schema import Role
from ecgbench.utils.text import short_list

_FIXED_SPLITS = ("protocol=de_chazal", "protocol=swapped")


@dataclass(frozen=True)
class Request:
    """What the user has asked for.

    Attributes
    ----------
    fixed : the overrides that all trials share.
    trials : the most trials to run. A small space may have fewer.
    batch : the number of trials in each round, but for the first, which has the random ones.
    """

    dimensions: Sequence[Dimension]
    fixed: Sequence[str]
    metric: str
    trials: int
    batch: int
    saw_test_data: bool

    def settings(self, values: Values) -> list[str]:
        """Return the overrides that give the dimensions these values."""
        return [f"{own.target}={text}" for own, text in zip(self.dimensions, values, strict=True)]


@dataclass
class Trial:
    """One proposal, numbered from 1. It has no `job` if its values were refused."""

    number: int
    values: Values
    job: Job | None = None
    outcome: Outcome | None = None
    score: float = math.nan


class Search:
    """A search. Making one checks the settings, and `run` then fills in the `trials`.

    Attributes
    ----------
    size : the number of its trials in the end.
    common : the overrides of every trial, with the data for development unless the user chose any.
    """

    def __init__(self, runner: Runner, request: Request) -> None:
        self.request = request
        self.size = int(min(request.trials, math.prod(own.size for own in request.dimensions)))
        self.trials: list[Trial] = []
        self._runner = runner
        example = request.settings(tuple(own.examples[0] for own in request.dimensions))
        try:
            added = _development(runner.composer, [*example, *request.fixed])
            self.common = [*request.fixed, *added]
            self._check_values(example)
        except EcgbenchError as error:
            raise self._with_hint(str(error)) from None
        seed = runner.composer.config([*example, *self.common]).settings.seed
        self._proposer = Proposer(request.dimensions, seed)
        self._checked_data: set[str] = set()

    @property
    def best(self) -> Trial | None:
        """The trial with the highest score so far. The first wins a tie."""
        scored = [trial for trial in self.trials if not math.isnan(trial.score)]
        return max(scored, key=lambda trial: trial.score, default=None)

    @property
    def notes(self) -> list[Note]:
        """What the user should know about the settings that are searched."""
        notes = []
        for key in (key_of(dimension.target) for dimension in self.request.dimensions):
            if role_of(key) != Role.METHOD:
                text = f"{key} is no part of the method, so its best value is only the easiest test"
                notes.append(warning(f"{text}. The winner's preset leaves it out."))
        if self.size < self.request.trials:
            notes.append(Note(f"There are only {self.size} combinations, and all are tried."))
        return notes

    def saw_test_data(self, job: Job) -> bool:
        """Tell whether test patients have shaped a trial's method, in this search or before it."""
        is_shaped_preset = bool(how_shaped(job.config.choices["experiment"], TEST_RECORDS))
        return self.request.saw_test_data or job.config.settings.saw_test_data or is_shaped_preset

    def run(self, on_trial: Callable[[Trial], None]) -> None:
        """Run all trials, and call `on_trial` as each one ends."""
        runner, batch = self._runner, self.request.batch
        trials = self._propose(max(RANDOM_TRIALS, batch))
        configs = [trial.job.config for trial in trials if trial.job]
        if not configs:
            assert isinstance(trials[0].outcome, Failure)
            raise self._with_hint(trials[0].outcome.message)
        arguments = runner.command, runner.hydra_overrides, runner.force
        sweep = start_sweep(runner.composer, configs, *arguments, self.size - len(trials))

        with runner.watching(sweep), launched(sweep) as run_waiting_jobs:
            while trials:
                for trial in trials:
                    if trial.job is None:
                        on_trial(trial)
                self._collect(sweep, trials, on_trial)  # those that are reused
                for _ in run_waiting_jobs():
                    self._collect(sweep, trials, on_trial)
                for trial in trials:
                    self._proposer.tell(trial.values, trial.score)
                trials = self._propose(batch)
                add_jobs(sweep, [trial.job for trial in trials if trial.job])

    def _check_values(self, example: Sequence[str]) -> None:
        """Refuse a mistyped choice, or an end that is out of range, before any trial runs."""
        for place, dimension in enumerate(self.request.dimensions):
            for text in dimension.examples:
                settings = [*example[:place], f"{dimension.target}={text}", *example[place + 1 :]]
                self._runner.composer.config([*settings, *self.common])

    def _propose(self, count: int) -> list[Trial]:
        """Add up to so many trials with their jobs, and return them."""
        first = len(self.trials)
        for number in range(first + 1, min(first + count, self.size) + 1):
            trial = Trial(number, self._proposer.propose())
            self.trials.append(trial)
            overrides = [*self.request.settings(trial.values), *self.common]
            try:
                trial.job = make_job(self._runner.composer.config(overrides))
            except EcgbenchError as error:
                trial.outcome = Failure(str(error))
            else:
                self._check_scoring(trial.job)
        return self.trials[first:]

    def _check_scoring(self, job: Job) -> None:
        """End the search if the job lacks the metric, or has test patients that are not allowed."""
        check_objective("--metric", self.request.metric, job.experiment.method.classes.labels)
        if self.request.saw_test_data or job.plan.fingerprint in self._checked_data:
            return
        records = _test_records_in(job.plan)
        if records:
            raise EcgbenchError(
                f"This search would use test patients of the benchmark: {short_list(records)}. The "
                "winner would then score too well there. Search on dataset=mitdb-ds1 "
                "protocol=patient_kfold, which is the default, or on other patients. Or add "
                "--saw-test-data, which marks the winner."
            )
        self._checked_data.add(job.plan.fingerprint)

    def _collect(
        self, sweep: Sweep, trials: Sequence[Trial], on_trial: Callable[[Trial], None]
    ) -> None:
        """Give the trials the outcomes that the sweep has got for them meanwhile."""
        for trial in trials:
            if trial.job and not trial.outcome and trial.job.key in sweep.outcome_by_key:
                trial.outcome = sweep.outcome_by_key[trial.job.key]
                if isinstance(trial.outcome, Run):
                    trial.score = trial.outcome.metrics[self.request.metric]
                on_trial(trial)

    def _with_hint(self, message: str) -> EcgbenchError:
        """Return the error, and explain if it may be about an interval's fractions."""
        for own in self.request.dimensions:
            is_named_in_it = own.target.rpartition(".")[2] in message
            wants_integers = "whole number" in message or " int" in message
            if isinstance(own, Numbers) and not own.is_whole and is_named_in_it and wants_integers:
                return EcgbenchError(f"{message}\nFor whole numbers, use range(...), not interval.")
        return EcgbenchError(message)


def _development(composer: Composer, overrides: Sequence[str]) -> list[str]:
    """Return the overrides that choose DS1 and cross-validation, unless the user has chosen."""
    if set(overrides) & set(_FIXED_SPLITS):  # these need the whole of a dataset
        return []
    # Keys such as protocol.k are left out, as the default protocol does not have them.
    config = composer.config(
        [text for text in overrides if not key_of(text).startswith("protocol.")]
    )
    has_own_preset = config.primary or not config.file("experiment").is_relative_to(CONF)
    has_own_protocol = has_own_preset and config.choices["protocol"] != "de_chazal"
    added = []
    if "dataset" not in config.typed and config.settings.dataset == defaults()["dataset"]:
        added.append("dataset=mitdb-ds1")
    if "protocol" not in config.typed and not has_own_protocol:
        added.append("protocol=patient_kfold")
    return added


def _test_records_in(plan: Plan) -> list[str]:
    """Return the benchmark's test records that a plan reads. A copy is known by its annotations."""
    tested = read_baselines(shipped_file("mitdb")).sample.records
    references, found = {record.reference for record in tested}, []
    for key in plan.used_keys:
        record = plan.records[key]
        if is_named(plan.source_of[key].name):
            is_test_record = record.name in TEST_RECORDS
        else:
            is_test_record = load_record(record).annotations.identity in references
        if is_test_record:
            found.append(record.name)
    return found
