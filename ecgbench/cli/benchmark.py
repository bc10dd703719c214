"""Run the benchmark for its command, and tell the user the outcome."""

import argparse
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path

from ecgbench.benchmarking.baselines import (
    Baselines,
    check_replaceable,
    fingerprints_of,
    read_baselines,
    shipped_file,
    write_baselines,
)
from ecgbench.benchmarking.external import refuse_unfair_predictions, scoring_for
from ecgbench.benchmarking.output import check_folder, write_output
from ecgbench.benchmarking.standings import Contender, built_in_contenders, check_name, rank
from ecgbench.benchmarking.suite import CONDITIONS, METHODS, Entry, make_entry
from ecgbench.benchmarking.tables import ranking_table, summary_table
from ecgbench.cli.sweep import list_failures, run_sweep
from ecgbench.cli.terminal import print_table, say
from ecgbench.config.compose import Composer
from ecgbench.data.formats.predictions import Wanted, read_predictions
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.result import Result
from ecgbench.reporting.leaderboard import how_shaped
from ecgbench.sweeps.job import make_job
from ecgbench.tracking.run import Run
from ecgbench.tracking.store import Store
from ecgbench.utils.notes import WARNING_PREFIX, Note
from ecgbench.utils.versions import installed_versions

_SELF_DECLARED = "its authors state that they used test records while designing it"


def compare_with_baselines(
    composer: Composer,
    entry: Entry,
    predictions: Mapping[str, Path],
    args: argparse.Namespace,
    launcher: Sequence[str],
    command: str,
) -> int:
    """Run the user's method or score its `predictions`, and write the output."""
    name, folder = "My method" if args.name is None else args.name, args.out or Path("benchmark")
    check_name(name)
    baselines = read_baselines(args.baselines or shipped_file(entry.data))
    check_folder(folder)
    plan = make_job(composer.config(entry.jobs["annotated"])).plan
    baselines.check_data(plan)
    if predictions:
        runs = _score_predictions(entry, plan, predictions, name, args, command)
    else:
        sweep = run_sweep(composer, list(entry.jobs.values()), command, launcher, args.force)
        if list_failures(sweep):
            return 1
        runs = dict(zip(CONDITIONS, sweep.runs, strict=True))

    store = Store()
    results = {condition: store.result(run) for condition, run in runs.items()}
    shaped = _SELF_DECLARED if args.saw_test_data else how_shaped(entry.preset, baselines.sample)
    standings = rank(Contender(name, results, shaped), built_in_contenders(baselines))
    notes = _notes(entry, results)
    about = {"Command": command}
    about |= {f"Run, {CONDITIONS[key].lower()}": f"{r.id} ({r.name})" for key, r in runs.items()}
    about["Baselines made with"] = ", ".join(f"{k} {v}" for k, v in baselines.versions.items())
    page = write_output(folder, standings, None if predictions else entry.detector, about, notes)

    for table in (ranking_table(standings), summary_table(standings)):
        print_table(table, standings.sample.caveats)
    say("", *notes, sep="\n")
    if standings.sample.synthetic:
        say("Synthetic patients: these scores say nothing about real ECGs.")
    say(f"\n{standings.headline}. The table, figures and text for a paper: {page.absolute()}")
    return 0


def regenerate(
    entry: Entry, args: argparse.Namespace, launcher: Sequence[str], command: str
) -> int:
    """Run every built-in method on the entry's data, and write the baselines."""
    path, composer = args.baselines or shipped_file(entry.data), Composer()
    path.parent.mkdir(parents=True, exist_ok=True)
    check_replaceable(path)
    jobs = [
        job
        for method in METHODS
        for job in make_entry(composer, [*method.split(), f"dataset={entry.data}"]).jobs.values()
    ]
    sweep = run_sweep(composer, jobs, command, launcher, args.force)
    if list_failures(sweep):
        return 1  # and the file stays as it was
    runs = iter(sweep.runs)
    results = {
        method: {condition: sweep.store.result(next(runs)) for condition in CONDITIONS}
        for method in METHODS
    }
    fingerprints = fingerprints_of(make_job(composer.config(jobs[0])).plan)
    versions = installed_versions() | {"torch": metadata.version("torch")}
    write_baselines(Baselines(fingerprints, versions, results), path)
    say(f"Wrote the counts of {len(METHODS)} methods to {path}.")
    return 0


def _score_predictions(
    entry: Entry,
    plan: Plan,
    paths: Mapping[str, Path],
    name: str,
    args: argparse.Namespace,
    command: str,
) -> dict[str, Run]:
    """Score every file, and only if all are sound, log each as a run."""
    scored = {}
    for condition, path in paths.items():
        scoring = scoring_for(entry, condition)
        wanted = Wanted(scoring.labels, args.column, args.labels)
        predictions = read_predictions(path, wanted, args.extension)
        result = scoring.score(predictions)
        refuse_unfair_predictions(plan, condition, predictions, result)
        scored[condition] = scoring, result, predictions
    return {
        condition: scoring.log(Store(), result, predictions, f"{name}, {condition}", command)
        for condition, (scoring, result, predictions) in scored.items()
    }


def _notes(entry: Entry, results: Mapping[str, Result]) -> list[Note]:
    """Return each note of the user's runs once, with its condition unless all have it."""
    notes = []
    if entry.replaced:
        settings = " ".join(entry.replaced)
        notes.append(Note(f"As for every method, these replace the preset's own: {settings}."))
    for text in dict.fromkeys(text for result in results.values() for text in result.notes):
        own = [CONDITIONS[key] for key, result in results.items() if text in result.notes]
        where = "" if len(own) == len(results) else f" [{', '.join(own)}]"
        is_warning = any(text in result.warnings for result in results.values())
        notes.append(Note(text.removeprefix(WARNING_PREFIX) + where, is_warning))
    return notes
