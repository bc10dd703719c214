"""The study of `benchmark`: run a method, or score its predictions, beside the built-in ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.studies.benchmark.baselines import (
    Baselines,
    check_replaceable,
    fingerprints_of,
    read_baselines,
    shipped_file,
    write_baselines,
)
from ecgbench.studies.benchmark.outside_predictions import PredictionFiles, score_and_log
from ecgbench.studies.benchmark.paper_folder import check_folder, write_output
from ecgbench.studies.benchmark.standings import (
    Contender,
    Standings,
    built_in_contenders,
    check_name,
    rank,
)
from ecgbench.studies.benchmark.suite import CONDITIONS, STILL_READ, Entry, make_entry
from ecgbench.studies.built_in import METHODS, SELF_DECLARED, how_shaped
from ecgbench.studies.variants import Runner
from ecgbench.sweeps.job import make_job
from ecgbench.tracking.store import Store
from ecgbench.utils.notes import WARNING_PREFIX, Note, warning
from ecgbench.utils.shell import command_line
from ecgbench.utils.text import short_list
from ecgbench.utils.versions import installed_versions


@dataclass(frozen=True)
class Benchmark:
    """A finished benchmark: the ranks and tests, the notes on the user's runs, and the page."""

    standings: Standings
    notes: list[Note]
    page: Path


def run_benchmark(
    runner: Runner,
    entry: Entry,
    name: str,
    folder: Path,
    predictions: PredictionFiles | None = None,
    baselines_file: Path | None = None,
    saw_test_data: bool = False,
) -> Benchmark | None:
    """Run the entry's method or score the `predictions`, and write the output into the folder.

    Return None if a job fails. Without a `baselines_file`, the package's own counts are used.
    """
    check_name(name)
    baselines = read_baselines(baselines_file or shipped_file(entry.data))
    check_folder(folder)
    plan = make_job(runner.composer.config(entry.jobs["annotated"])).plan
    baselines.check_data(plan)
    if predictions:
        runs = score_and_log(entry, plan, predictions, name, runner.command)
    else:
        ended = runner.run(entry.jobs)
        if ended.failed:
            return None
        runs = ended.runs

    store = Store()
    results = {condition: store.result(run) for condition, run in runs.items()}
    _refuse_shared_patients(name, results)
    shaped = how_shaped(entry.preset, baselines.test_records)
    if saw_test_data or entry.saw_test_data:
        shaped = SELF_DECLARED
    standings = rank(Contender(name, results, shaped), built_in_contenders(baselines))
    notes = _baseline_warnings(baselines) + _notes(entry, results)
    about = {"Command": runner.command}
    for condition, run in runs.items():
        about[f"Run, {CONDITIONS[condition].lower()}"] = f"{run.id} ({run.name})"
    about["Baselines made with"] = ", ".join(f"{k} {v}" for k, v in baselines.versions.items())
    detector = None if predictions else entry.detector
    return Benchmark(standings, notes, write_output(folder, standings, detector, about, notes))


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
        for condition, job in entry.jobs.items():
            grid[method, condition] = job
    ended = runner.run(grid)
    if ended.failed:
        return None

    results: dict[str, dict[str, Result]] = {method: {} for method in METHODS}
    versions = dict(installed_versions())
    for (method, condition), run in ended.runs.items():
        results[method][condition] = ended.result((method, condition))
        if "torch" in run.provenance("code"):  # only a network needs PyTorch
            versions["torch"] = metadata.version("torch")
    write_baselines(Baselines(fingerprints_of(ended.sweep.jobs[0].plan), versions, results), path)
    return path


def _refuse_shared_patients(name: str, results: Mapping[str, Result]) -> None:
    for result in results.values():
        if result.shares_patients:
            raise EcgbenchError(
                f"{name} is not ranked, because it uses a saved model that has seen test patients. "
                f"That model was trained on {short_list(result.pretrained_on)}, and the runs are "
                "marked [shares patients]. Train it on DS1 alone, with: "
                f"{command_line('train', 'dataset=mitdb-ds1')}"
            )


def _baseline_warnings(baselines: Baselines) -> list[Note]:
    """Warn if the baselines lack some built-in methods, or are from an earlier version."""
    texts = []
    missing = [method.name for key, method in METHODS.items() if key not in baselines.results]
    if missing:
        texts.append(f"the baselines have no counts for {short_list(missing)}.")
    if baselines.suite_version in STILL_READ:
        texts.append(
            f"the baselines are from version {baselines.suite_version} of the benchmark. Since "
            f"then, {STILL_READ[baselines.suite_version]}, so the terms are not quite equal."
        )
    return [warning(f"{text} Write the baselines again with --regenerate.") for text in texts]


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
