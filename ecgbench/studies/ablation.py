"""The study of `ablate`: run a method without each of its parts, and test what each is worth."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ecgbench.config.compose import Composer
from ecgbench.config.overrides import combine, quote
from ecgbench.errors import EcgbenchError
from ecgbench.methods.imbalance import compensates
from ecgbench.reporting import comparison, plots
from ecgbench.reporting.advice import rotation_advice, verdict_warnings
from ecgbench.reporting.table import Table, leading_scores, with_caveats
from ecgbench.studies.variants import Runner
from ecgbench.sweeps.job import Job, make_job
from ecgbench.utils.files import make_writable_folder

WHOLE = "Whole method"


def ablate(
    runner: Runner, overrides: Sequence[str], metrics: Sequence[str], folder: Path
) -> tuple[Table, list[str]] | None:
    """Run the study, and write its table and its plots into the folder.

    Return the table and its caveats, or None if so many jobs failed that there is none.
    """
    grid, notes = variants(runner.composer, overrides)
    if len(grid) == 1:
        raise EcgbenchError(
            " ".join(["This method has one block and no optional step to leave out.", *notes])
        )
    whole = make_job(runner.composer.config(overrides))
    labels = whole.experiment.method.classes.labels
    comparison.check_metrics(metrics, labels)
    make_writable_folder(folder)

    ended = runner.run(grid)
    if WHOLE not in ended.runs or len(ended.runs) == 1:
        return None
    notes += [f"Not done: {name.lower()}, which failed." for name in ended.failed]
    names, runs = list(ended.runs), list(ended.runs.values())
    results = [ended.result(name) for name in names]
    tested = list(dict.fromkeys(metrics)) or leading_scores(labels)
    contrasts, test_notes = comparison.contrasts(names, results, tested)
    test_notes += verdict_warnings(runs, results, runner.arguments)

    caveats = ended.runs[WHOLE].caveats
    title = with_caveats(whole.config.name, caveats)
    table = comparison.ablation_table(WHOLE, contrasts, [f"Method: {title}", *test_notes, *notes])
    flagged = table.flagged(caveats)
    flagged.save(folder / "ablation")
    comparison.with_covers(flagged, contrasts).write(folder / "ablation.csv")
    plots.save(plots.changes(contrasts, title), folder / "ablation")
    for earlier in folder.glob("ablation_trainings.*"):  # it must not pass for this study's
        earlier.unlink()
    if figure := plots.trainings(names, results, tested):
        figure.suptitle(title, fontsize=9, parse_math=False)
        plots.save(figure, folder / "ablation_trainings")
    advice = rotation_advice(runs, results, runner.arguments)
    return replace(table, notes=[*table.notes, *advice]), caveats


def variants(
    composer: Composer, overrides: Sequence[str]
) -> tuple[dict[str, list[str]], list[str]]:
    """Return the overrides of the whole method and of each variant, and why any cannot be run."""
    whole = make_job(composer.config(overrides))
    grid, notes = {WHOLE: list(overrides)}, []
    for name, change in (_block_changes(whole) | _step_changes(whole)).items():
        changed = combine(overrides, [change])
        try:
            make_job(composer.config(changed))
        except EcgbenchError as error:
            notes.append(f"Not done: {name.lower()}. {error}")
        else:
            grid[name] = changed
    return grid, notes


def _block_changes(job: Job) -> dict[str, str]:
    """Return the overrides that leave out each feature block, and those that keep it alone."""
    blocks = [block.name for block in job.experiment.method.extractor.blocks]
    key = "feature.blocks" if "blocks" in job.config.settings.feature else "+feature.blocks"
    changes = {}
    if len(blocks) > 1:
        for block in blocks:
            others = [other for other in blocks if other != block]
            changes[f"Without block {block}"] = f"{key}={_as_list(others)}"
    if len(blocks) > 2:  # of two, each alone is the method without the other
        for block in blocks:
            changes[f"Block {block} alone"] = f"{key}={_as_list([block])}"
    return changes


def _step_changes(job: Job) -> dict[str, str]:
    """Return the overrides that switch off each optional step which the method has."""
    settings, method = job.config.settings, job.experiment.method
    changes = {}
    if job.config.choices["filter"] != "none":
        changes["Without filter"] = "filter=none"
    if settings.align:
        changes["Without alignment"] = "align=0"
    if method.augment and not job.experiment.protocol.shares_patients:
        changes["Without augmentation"] = "augment=none"
    if method.trainer.selector:
        changes["Without selection"] = "selection=none"
    if method.trainer.tuning.grid:
        changes["Without tuning"] = "tune.grid=null"
    if compensates(method.trainer.estimator, settings.imbalance):
        changes["Without compensation"] = "imbalance=none"
    return changes


def _as_list(names: Sequence[str]) -> str:
    """Write block names as a list in Hydra's grammar."""
    words = [name if name.replace(".", "").isidentifier() else quote(name) for name in names]
    return f"[{','.join(words)}]"
