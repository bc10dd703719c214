"""The study of `checklist`: the workflow of section 8 of Luz et al. 2016, one change at a time."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ecgbench.config.overrides import combine, key_of
from ecgbench.data.catalogue import NOISE
from ecgbench.data.datasets import is_available
from ecgbench.errors import EcgbenchError, NoSecondLeadError
from ecgbench.reporting.table import Table
from ecgbench.studies.variants import Runner

if TYPE_CHECKING:
    from ecgbench.reporting.report_page import Report
    from ecgbench.sweeps.job import Job

# The changes that each step makes to the method, one in each job. The paper lacks degrade.
STEPS = {
    "database": ["protocol=cross_database"],
    "filter": ["filter=chazal", "filter=none"],
    "jitter": ["jitter=18 jitter_shape=uniform", "jitter=5 jitter_shape=gaussian"],
    "detector": ["peaks=xqrs", "peaks=pan_tompkins"],
    "selection": ["selection=mutual_info", "selection=floating", "selection=pairwise"],
    "tuning": ["tune.grid=default"],
    "imbalance": [
        "imbalance=none",
        "imbalance=weights",
        "imbalance=undersample",
        "imbalance=smote",
    ],
    "rate": ["degrade.rate=125"],
    "bits": ["degrade.bits=8"],
    "polarity": ["degrade.invert=true"],
    "lead": ["degrade.lead=second"],
    "noise": ["degrade.noise=ma"],
}
_BASELINE = "baseline"
_DATABASE, _TUNING = STEPS["database"][0], STEPS["tuning"][0]


def run_checklist(
    runner: Runner, overrides: Sequence[str], skipped: Collection[str], folder: Path
) -> "tuple[Table, Report] | None":
    """Run the method and each change to it, and write one report into the folder.

    Return a table of the scores and the report, or None if every job failed.
    """
    config = runner.composer.config(overrides)

    # Only now, so that a spelling mistake does not wait for the slow libraries to load.
    from ecgbench.reporting.overview import uncertainty
    from ecgbench.reporting.report_page import check_report_folder, report_on_sweeps
    from ecgbench.sweeps.job import make_job

    job = make_job(config)
    if job.experiment.protocol.shares_patients:
        raise EcgbenchError(
            "The checklist needs an inter-patient protocol. Add protocol=de_chazal."
        )
    grid, notes = _variants(job, overrides, skipped)
    check_report_folder(folder)
    sweep = runner.run(grid).sweep
    if not sweep.runs:
        return None
    return uncertainty(sweep.runs), report_on_sweeps(folder, sweep.store, [sweep.id], notes)


def _variants(
    job: "Job", overrides: Sequence[str], skipped: Collection[str]
) -> tuple[dict[str, list[str]], list[str]]:
    """Return the overrides of the baseline and of each change, and why any is not made."""
    # The second database and the grid each belong to one step, and not to the baseline.
    of_the_database = [text for text in overrides if key_of(text).startswith("test_")]
    of_the_tuning = [text for text in overrides if key_of(text).startswith("tune.")]
    baseline = [text for text in overrides if text not in (*of_the_database, *of_the_tuning)]
    settings = job.config.settings
    if not settings.test_dataset and settings.dataset != "synthetic":
        of_the_database.append(f"test_dataset={_second_database(job)}")
    extra_overrides = {_DATABASE: of_the_database, _TUNING: of_the_tuning}

    grid = {_BASELINE: baseline}
    notes = [f"Not done: the {step} step was skipped." for step in skipped]
    changes = [change for step in STEPS if step not in skipped for change in STEPS[step]]
    for change in changes:
        obstacle = _obstacle(job, change)
        if obstacle:
            notes.append(f"Not done: {obstacle}")
        else:
            changed = combine(baseline, change.split())
            grid[change] = combine(changed, extra_overrides.get(change, []))
    return grid, notes


def _second_database(job: "Job") -> str:
    """Return SVDB, unless the job develops on DS1, and so should leave the test sets unseen."""
    names = [source.name for source in job.experiment.sources]
    return "qtdb-half" if "mitdb-ds1" in names else "svdb"


def _obstacle(job: "Job", change: str) -> str | None:
    """Say why a change cannot be made to this job, or return None if it can."""
    from ecgbench.methods.imbalance import supports_imbalance

    settings, estimator = job.config.settings, job.experiment.method.trainer.estimator
    key, _, value = change.partition("=")
    if change == _DATABASE and not settings.test_dataset:
        second = _second_database(job)
        if any(source.name.startswith(second) for source in job.experiment.sources):
            return f"the database step, as the method has {second} already. Give a test_dataset."
    if change == "degrade.lead=second" and not _has_second_leads(job):
        return f"{change}, as a test record has only one lead."
    if key == "degrade.noise" and job.plan.synthetic and not is_available(NOISE.name):
        return f"{change}, which needs a download: python -m ecgbench data {NOISE.name}"
    if key == "imbalance" and not supports_imbalance(estimator, value):
        return f"{change}, which this classifier cannot take."
    if change == _TUNING and not (settings.tune.grid or settings.classifier.get("grid")):
        return "tuning. Give tune.grid, or a grid in the classifier's YAML file."
    return None


def _has_second_leads(job: "Job") -> bool:
    from ecgbench.beats.loading import open_record

    for key in job.plan.test_keys:
        with open_record(job.plan.records[key]) as record:
            try:
                record.check_second_lead()
            except NoSecondLeadError:
                return False
    return True
