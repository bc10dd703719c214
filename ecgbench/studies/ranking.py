"""The study of `leaderboard`: methods ranked under each protocol, as a Markdown page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgbench.config.compose import Composer
from ecgbench.config.overrides import combine
from ecgbench.config.settings import defaults, flatten, role_of
from ecgbench.config.yaml_files import CONF, built_in_yaml
from ecgbench.data.catalogue import TEST_RECORDS
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.result import Result
from ecgbench.reporting.overview import seconds
from ecgbench.reporting.same_beats import scored_the_same_beats
from ecgbench.reporting.table import (
    Cell,
    Table,
    dagger_notes,
    few_patients_notes,
    metric_name,
    show,
    with_caveats,
    with_interval,
)
from ecgbench.studies.built_in import METHODS, SELF_DECLARED, SHAPED, how_shaped
from ecgbench.studies.variants import Runner
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.files import make_writable_folder
from ecgbench.utils.schema import Role, as_typed

_OPTIMISTIC = "The test records were used while designing the method, so this score is optimistic."
_PROTOCOLS = ("de_chazal", "swapped", "cross_database", "lopocv")
_PROTOCOLS_BY_COST = {"quick": _PROTOCOLS, "slow": _PROTOCOLS[:3], "network": _PROTOCOLS[:1]}
_INTRO = """\
# Leaderboard

`ecgbench leaderboard` writes this page. Every method is scored on the same beats, with these
settings in place of those of its paper:

`{settings}`

The scores are in percent, and are pooled over all beats, as papers report them. A few patients
decide such scores, so do not rely on the order. `ecgbench benchmark` tests a method against all of
these on 100 patients. Brackets show 95% intervals over patients.

The positions of the beats are the annotated ones, unless a row names a detector. The seconds are
for features, fitting and prediction on one core{hardware}.
"""


@dataclass(frozen=True)
class Ranking:
    """Each method's run under one protocol."""

    entries: Mapping[str, tuple[Run, Result]]

    @property
    def name(self) -> str:
        """The protocol and its data."""
        run = next(iter(self.entries.values()))[0]
        names = Path(run.params["dataset"]).name
        for key, joint in (("also_train", "+"), ("test_dataset", "→"), ("also_test", "and")):
            names += "" if run.params[key] == "null" else f" {joint} {Path(run.params[key]).name}"
        return f"{run.params['protocol']} on {names}"

    def how_shaped(self, method: str) -> str:
        """Say how any of the test records were used while designing the method, or return ""."""
        run, result = self.entries[method]
        names = [record.name for record in result.records]
        if "saw_test_data" in run.params and not TEST_RECORDS.isdisjoint(names):
            return SELF_DECLARED
        return how_shaped(run.params["experiment"], names)

    def mark(self, method: str) -> str:
        """Return a mark if some of the test records were used while designing the method."""
        return SHAPED if self.how_shaped(method) else ""

    def summary(self, method: str) -> str:
        """The method's F1 of S and of V, or nothing if it has no run here."""
        if method not in self.entries:
            return ""
        metrics = self.entries[method][0].metrics
        scores = (show(100 * metrics.get(key, math.nan)) for key in ("S/f1", "V/f1"))
        return ", ".join(scores) + self.mark(method)

    def ranked(self) -> dict[str, Run]:
        """Each method's run, by falling macro F1."""
        runs = {method: run for method, (run, _) in self.entries.items()}
        return dict(sorted(runs.items(), key=lambda item: -item[1].metrics["macro_f1"]))

    def table(self) -> Table:
        """The methods in their order. They must have scored the same beats."""
        (run, result), *rest = self.entries.values()
        beats = result.counts[0, :, :-1].sum(axis=2)
        for other_run, other in rest:
            if not scored_the_same_beats(result, other):
                raise EcgbenchError(
                    f"'{other_run.name}' and '{run.name}' scored different beats. "
                    "Leave dataset, classes and trim out of --method."
                )
        counts = ", ".join(
            f"{n} {label}" for label, n in zip(result.labels, beats.sum(axis=0), strict=True)
        )
        title = f"{self.name}: {len(beats)} test records, {counts}"
        keys = ["macro_f1", *(f"{k}/f1" for k in "SV" if k in result.labels), "accuracy"]
        rows: list[list[Cell]] = [
            [
                _named(method, run) + self.mark(method),
                *(with_interval(run.metrics, key) for key in keys),
                seconds(run),
            ]
            for method, run in self.ranked().items()
        ]
        columns = ["Method", *map(metric_name, keys), "Seconds"]
        notes = dagger_notes(rows) + few_patients_notes([run.metrics])
        return Table(with_caveats(title, run.caveats), columns, rows, notes=notes)


def run_leaderboard(
    runner: Runner, overrides: Sequence[str], methods: Sequence[str], networks: bool, page: Path
) -> list[Table]:
    """Run the methods under each protocol, write the page, and return its tables.

    Without `methods`, the built-in ones are run. If a job fails, the page stays as it was, and no
    table is returned.
    """
    of_the_second_database = [text for text in overrides if text.startswith("test_")]
    of_every_job = [text for text in overrides if text not in of_the_second_database]
    common = combine(_without_the_papers_rules(), of_every_job)
    if not any(text.startswith(("test_dataset=", "dataset=synthetic")) for text in overrides):
        of_the_second_database.append("test_dataset=svdb")

    grid, protocols_of = {}, _protocols_by_method(methods, networks)
    for protocol in _PROTOCOLS:
        for method in (method for method in protocols_of if protocol in protocols_of[method]):
            job = combine(common, [*method.split(), f"protocol={protocol}"])
            if protocol == "cross_database":
                job += of_the_second_database
            grid[protocol, method] = _timed_fairly(runner.composer, job)
    make_writable_folder(page.parent)
    ended = runner.run(grid)
    if ended.failed:
        return []

    entries: dict[str, dict[str, tuple[Run, Result]]] = {}
    for (protocol, method), run in ended.runs.items():
        entries.setdefault(protocol, {})[method] = run, ended.result((protocol, method))
    rankings = [Ranking(own) for own in entries.values()]
    summary, tables = _summary_table(rankings), [ranking.table() for ranking in rankings]
    processors = sorted({run.tags["processor"] for run in ended.runs.values()})
    text = _INTRO.format(settings=" ".join(common), hardware=f" ({', '.join(processors)})")
    for table in (summary, *tables):
        text += f"\n## {table.title}\n\n{table.markdown()}"
    page.write_text(text, "utf-8")
    return [*tables, summary]


def _without_the_papers_rules() -> list[str]:
    """Return overrides that undo all that a built-in preset sets beyond its method."""
    set_by_presets: set[str] = set()
    for file in (CONF / "experiment").glob("*.yaml"):
        set_by_presets.update(flatten(built_in_yaml(f"experiment/{file.stem}")))
    return [
        f"{key}={as_typed(default)}"
        for key, default in defaults().items()
        if key in set_by_presets and role_of(key) != Role.METHOD
    ]


def _protocols_by_method(methods: Sequence[str], networks: bool) -> dict[str, Sequence[str]]:
    """Return the protocols to run each method under, by the method's overrides."""
    protocols: dict[str, Sequence[str]] = {}
    for overrides, built_in in METHODS.items():
        is_wanted = networks if built_in.cost == "network" else not methods
        if is_wanted:
            protocols[overrides] = built_in.protocols or _PROTOCOLS_BY_COST[built_in.cost]
    for overrides in methods:
        is_slow = overrides in METHODS and METHODS[overrides].cost == "slow"
        protocols[overrides] = _PROTOCOLS_BY_COST["slow" if is_slow else "quick"]
    return protocols


def _timed_fairly(composer: Composer, job: list[str]) -> list[str]:
    """Return a job's overrides without a cache of models, which would be timed at nothing."""
    settings = composer.config(job).settings
    if settings.assist:
        raise EcgbenchError(
            "assist scores other beats than the rest. Leave it out, or use compare."
        )
    uses_cache = settings.classifier.get("memory") == "$cache"
    return [*job, "classifier.memory=null"] if uses_cache else job


def _summary_table(rankings: Sequence[Ranking]) -> Table:
    """Every method under every protocol, in the order of the first, with what its marks mean."""
    runs = rankings[0].ranked()
    rows, notes = [], []
    for method, run in runs.items():
        rows.append([_named(method, run), *(ranking.summary(method) for ranking in rankings)])
        for ranking in rankings:
            if method in ranking.entries and ranking.mark(method):
                notes.append(f"{SHAPED} {run.params['experiment']}: {ranking.how_shaped(method)}.")
    if notes:
        notes = [f"{SHAPED} {_OPTIMISTIC}", *dict.fromkeys(notes)]
    title = with_caveats("F1 of S and of V", next(iter(runs.values())).caveats)
    return Table(title, ["Method", *(ranking.name for ranking in rankings)], rows, notes=notes)


def _named(method: str, run: Run) -> str:
    """The method, with the detector that its preset chooses."""
    peaks = run.params["peaks"]
    return method if peaks == "annotated" or "peaks=" in method else f"{method} peaks={peaks}"
