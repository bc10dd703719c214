"""The study of `benchmark`: set the user's methods or predictions beside the built-in ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path

from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.reporting.latex import unprintable
from ecgbench.studies.benchmark.baselines import (
    Baselines,
    check_replaceable,
    fingerprints_of,
    read_baselines,
    shipped_file,
    with_detector_condition,
    write_baselines,
)
from ecgbench.studies.benchmark.costs import Costs, Detector, yardstick_seconds
from ecgbench.studies.benchmark.entrants import Entrant, TableOptions, check_names
from ecgbench.studies.benchmark.outside_predictions import Scored, score_entrant
from ecgbench.studies.benchmark.paper_files import paper_files
from ecgbench.studies.benchmark.paper_folder import PAGE, check_folder, write_folder
from ecgbench.studies.benchmark.repeat_files import repeat_files
from ecgbench.studies.benchmark.standings import Contender, Standings, built_in_contenders, rank
from ecgbench.studies.benchmark.suite import CONDITIONS, HEADLINE, STILL_READ, make_entry
from ecgbench.studies.built_in import METHODS, SELF_DECLARED, how_shaped
from ecgbench.studies.variants import Runner
from ecgbench.sweeps.job import Job, make_job
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.notes import WARNING_PREFIX, Note, warning
from ecgbench.utils.shell import command_line
from ecgbench.utils.text import short_list
from ecgbench.utils.versions import digest, installed_versions


@dataclass(frozen=True)
class Request:
    """What a user asks the benchmark for.

    Attributes
    ----------
    entrants : their own method, and then those that they set against it.
    baselines_file : the built-in methods' counts, if they are not the package's own.
    """

    entrants: Sequence[Entrant]
    folder: Path
    options: TableOptions
    baselines_file: Path | None = None


@dataclass(frozen=True)
class Benchmark:
    """A finished benchmark: the ranks and tests, the notes on the user's runs, and the page."""

    standings: Standings
    notes: list[Note]
    page: Path


def run_benchmark(runner: Runner, request: Request) -> Benchmark | None:
    """Run or score each entrant, and write the output. Return None if a job fails."""
    entrants, own = request.entrants, request.entrants[0]
    check_names(entrants)
    baselines = read_baselines(request.baselines_file or shipped_file(own.entry.data))
    check_folder(request.folder)
    jobs = {e.name: make_job(runner.composer.config(e.entry.jobs["detector"])) for e in entrants}
    plan = jobs[own.name].plan
    baselines.check_data(plan)

    scored = {e.name: score_entrant(e, plan, request.options) for e in entrants if e.predictions}
    runs = _runs(runner, entrants, scored, _conditions(entrants, scored, baselines))
    if runs is None:
        return None
    entered = [_contender(e, jobs[e.name], runs[e.name], baselines) for e in entrants]
    seconds = yardstick_seconds(plan) if baselines.costs else 1
    standings = rank(entered, built_in_contenders(baselines, seconds))

    repeating, repeat_notes = repeat_files(
        entrants, jobs, entered, request.options, request.baselines_file
    )
    notes = _baseline_warnings(baselines) + _name_warnings(entrants)
    notes += _notes(entrants, entered) + repeat_notes
    files = paper_files(standings, _about(runner.command, runs, baselines), notes) | repeating
    method = digest(own.name, own.predictions or jobs[own.name].values)
    notes += write_folder(request.folder, files, method)
    return Benchmark(standings, notes, request.folder / PAGE)


def regenerate(runner: Runner, data: str, baselines_file: Path | None) -> Path | None:
    """Run every built-in method on the `data` "mitdb" or "synthetic", and write the baselines.

    Return the file. If a job fails, the file stays as it was, and None is returned.
    """
    path = baselines_file or shipped_file(data)
    path.parent.mkdir(parents=True, exist_ok=True)
    check_replaceable(path)
    grid = {}
    for method in METHODS:
        entry = make_entry(runner.composer, [*method.split(), f"dataset={data}"])
        for condition, job in entry.jobs_for(CONDITIONS).items():
            grid[method, condition] = job
    ended = runner.run(grid)
    if ended.failed:
        return None

    jobs = dict(zip(grid, ended.sweep.jobs, strict=True))
    plan = jobs[next(iter(METHODS)), "annotated"].plan
    seconds, versions = yardstick_seconds(plan), dict(installed_versions())
    results, costs, detectors = {}, {}, {}
    for method in METHODS:
        own = {key: ended.result((name, key)) for name, key in grid if name == method}
        results[method] = with_detector_condition(own)
        costs[method] = Costs.of(own[HEADLINE].measures).with_time_scaled(1 / seconds)
        detectors[method] = Detector.of(jobs[method, HEADLINE])
    if any("torch" in run.provenance("code") for run in ended.runs.values()):
        versions["torch"] = metadata.version("torch")
    write_baselines(Baselines(fingerprints_of(plan), versions, results, costs, detectors), path)
    return path


def _conditions(
    entrants: Sequence[Entrant], scored: Mapping[str, Mapping[str, Scored]], baselines: Baselines
) -> list[str]:
    """Return the conditions that both the user's own method and the baselines have.

    Refuse predictions that have none of them.
    """
    conditions = baselines.conditions
    for number, entrant in enumerate(entrants):
        if entrant.name not in scored:
            continue
        results = {condition: own.result for condition, own in scored[entrant.name].items()}
        shared = [key for key in conditions if key in with_detector_condition(results)]
        if not shared:
            raise EcgbenchError(
                f"{entrant.name} has only the condition {' and '.join(results)}, which "
                f"{entrants[0].name} lacks. Give both predictions for the same condition."
            )
        if number == 0:
            conditions = shared
    return conditions


def _runs(
    runner: Runner,
    entrants: Sequence[Entrant],
    scored: Mapping[str, Mapping[str, Scored]],
    conditions: Sequence[str],
) -> dict[str, dict[str, Run]] | None:
    """Log the predictions, and run the methods as one sweep. Return the runs by name and condition.

    Return None if a job fails.
    """
    runs: dict[str, dict[str, Run]] = {entrant.name: {} for entrant in entrants}
    grid = {}
    for entrant in entrants:
        for condition, own in scored.get(entrant.name, {}).items():
            runs[entrant.name][condition] = own.log(f"{entrant.name}, {condition}", runner.command)
        if not entrant.predictions:
            for condition, job in entrant.entry.jobs_for(conditions).items():
                grid[entrant.name, condition] = job
    if grid:
        ended = runner.run(grid)
        if ended.failed:
            return None
        for (name, condition), run in ended.runs.items():
            runs[name][condition] = run
    return runs


def _contender(
    entrant: Entrant, job: Job, runs: Mapping[str, Run], baselines: Baselines
) -> Contender:
    store = Store()
    results = with_detector_condition({key: store.result(run) for key, run in runs.items()})
    _refuse_shared_patients(entrant.name, results)
    shaped = how_shaped(entrant.entry.preset, baselines.test_records)
    if entrant.saw_test_data or entrant.entry.saw_test_data:
        shaped = SELF_DECLARED
    if entrant.predictions:
        # The warnings about the data, which every method has, are no fault of the predictions.
        usual = {str(note) for note in job.plan.notes}
        texts = [text for own in results.values() for text in own.warnings if text not in usual]
        doubts = [text.removeprefix(WARNING_PREFIX) for text in dict.fromkeys(texts)]
        return Contender(entrant.name, results, shaped, doubts=doubts)
    costs = Costs.of(results[HEADLINE].measures if HEADLINE in results else {})
    return Contender(entrant.name, results, shaped, costs, Detector.of(job))


def _refuse_shared_patients(name: str, results: Mapping[str, Result]) -> None:
    for result in results.values():
        if result.shares_patients:
            raise EcgbenchError(
                f"{name} is not ranked, because it uses a saved model that has seen test patients. "
                f"That model was trained on {short_list(result.pretrained_on)}, and the runs are "
                "marked [shares patients]. Train it on DS1 alone, with: "
                f"{command_line('train', 'dataset=mitdb-ds1')}"
            )


def _about(
    command: str, runs: Mapping[str, Mapping[str, Run]], baselines: Baselines
) -> dict[str, str]:
    """Say where the results came from."""
    about = {"Command": command}
    for name, own in runs.items():
        for condition, run in own.items():
            about[f"{name}, {CONDITIONS[condition].lower()}"] = f"Run {run.id} ({run.name})"
    about["Baselines made with"] = ", ".join(f"{k} {v}" for k, v in baselines.versions.items())
    return about


def _baseline_warnings(baselines: Baselines) -> list[Note]:
    """Warn if the baselines lack some methods or the rotation, or are from an earlier version."""
    texts = []
    missing = [method.name for key, method in METHODS.items() if key not in baselines.results]
    if missing:
        texts.append(f"the baselines have no counts for {short_list(missing)}.")
    if HEADLINE not in baselines.conditions:
        texts.append("the baselines have no rotation and no costs, so single models are ranked.")
    if baselines.suite_version in STILL_READ:
        texts.append(
            f"the baselines are from version {baselines.suite_version} of the benchmark. Since "
            f"then, {STILL_READ[baselines.suite_version]}, so the terms are not quite equal."
        )
    return [warning(f"{text} Write the baselines again with --regenerate.") for text in texts]


def _name_warnings(entrants: Sequence[Entrant]) -> list[Note]:
    characters = unprintable("".join(entrant.name for entrant in entrants))
    text = (
        f"pdflatex cannot print {short_list(characters)}, so example.tex shows their codes, and "
        "the figures may show boxes. Give the methods names in Latin letters. Or use xelatex with "
        "a font that has them, and name that font in your matplotlibrc too."
    )
    return [warning(text)] if characters else []


def _notes(entrants: Sequence[Entrant], entered: Sequence[Contender]) -> list[Note]:
    """Return each note of the user's runs once. One that not all have says which runs have it."""
    by_method = {}
    for entrant, method in zip(entrants, entered, strict=True):
        by_method[method.name] = _notes_of(method)
        if entrant.entry.replaced:
            settings = " ".join(entrant.entry.replaced)
            text = f"As for every method, these replace the preset's own: {settings}."
            by_method[method.name].insert(0, Note(text))
    notes = []
    for note in dict.fromkeys(note for own in by_method.values() for note in own):
        names = [name for name, own in by_method.items() if note in own]
        whose = "" if len(names) == len(by_method) else f"{' and '.join(names)}: "
        notes.append(replace(note, text=whose + note.text))
    return notes


def _notes_of(method: Contender) -> list[Note]:
    """Return each note of a method's runs once, with its conditions unless all have it."""
    results = {key: result for key, result in method.results.items() if result.notes}
    notes = []
    for text in dict.fromkeys(text for result in results.values() for text in result.notes):
        own = [CONDITIONS[key] for key, result in results.items() if text in result.notes]
        where = "" if len(own) == len(results) else f" [{', '.join(own)}]"
        is_warning = any(text in result.warnings for result in results.values())
        notes.append(Note(text.removeprefix(WARNING_PREFIX) + where, is_warning))
    return notes
