"""Write the pages that follow from the code. `make docs` runs this, and a test checks them.

settings.md comes from the settings' declarations, and ranking.md from the shipped results.
"""

from pathlib import Path

from ecgbench.cli.help import choices_in, describe, plain_settings
from ecgbench.config.compose import Composer
from ecgbench.config.settings import DECLARED, GROUPS
from ecgbench.reporting.table import show_delay
from ecgbench.studies.benchmark.baselines import read_baselines, shipped_file
from ecgbench.studies.benchmark.standings import CLASSES, built_in_contenders
from ecgbench.studies.benchmark.suite import HEADLINE
from ecgbench.utils.schema import Role

SETTINGS_INTRO = """\
<!-- `make docs` writes this page. To change it, edit the setting's declaration. -->

# Settings

Give a setting as `key=value`, on the command line or to a Python function. `ecgbench --help` has
the same list, and `ecgbench --cfg job` prints every value of a job.

[`benchmark`](benchmark.md) lets you change the settings of the method, and fixes all others.
"""

RANKING = """\
<!-- `make docs` writes this page from the counts that come with the package. -->

# Ranking

These are the methods that [`ecgbench benchmark`](benchmark.md) tests yours against, on the 100
patients of DS2 and SVDB. Each pair of figures is the [capped F1](statistics.md#capped-f1) of S and
of V, in percent. The command's own table adds the intervals, which are wide, so neighbours in this
order seldom differ significantly. ‡ marks a method that was [designed with some of the test records
in view](methods.md#what-shaped-each-method), which makes its scores optimistic.

## Trained five times, from the raw signal

Methods are ranked by the mean of their two scores in the [rotation](evaluation.md#the-rotation).
The [costs](wearables.md#measure-its-delay-and-cost) are those of the model that DS1 trains. A delay
of "whole" is over 30 seconds. The time for a beat is relative: 1 is about 40 µs on one core of an
AMD EPYC. It varies by about 15% between runs.

| Method | Settings | Rotation | Leads | Delay (s) | Size (kB) | Time |
|---|---|--:|--:|--:|--:|--:|
{rotation}

Every method but `live` uses the detector `envelope`, which reads far ahead and on both leads. So
these leads and delays say little about the features alone. A delay is what was seen on these
patients, and `live` can wait up to four seconds before a pause.

## Trained once, on DS1

Most papers train one model, and give it the annotated positions. These are the benchmark's other
three [conditions](benchmark.md#what-is-tested). The last column has the pooled F1 on DS2 alone at
the annotated positions, which is the figure that papers report. A few patients decide it.

| Method | Annotated | δ = 18 | Detector | Pooled F1 on DS2 |
|---|--:|--:|--:|--:|
{single}

Trees and networks give other scores with another seed or on another processor, and some change a
great deal. The small CNN often fails to predict S at all.
"""


def settings_page():
    """Return the page of settings as Markdown."""
    composer, lines = Composer(), [SETTINGS_INTRO]
    for role in Role:
        lines += [f"## {role.value}", "", "| Key | Default | Meaning |", "|---|---|---|"]
        for key, default in plain_settings(role).items():
            lines.append(f"| `{key}` | `{default}` | {meaning(key)} |")
        lines.append("")
        for group in GROUPS:
            if DECLARED[group].role == role:
                lines += group_lines(composer, group)
    return "\n".join(lines)


def meaning(key):
    no_effect = DECLARED[key].no_effect
    return describe(key) + (f" It has no effect when {no_effect.reason}." if no_effect else "")


def group_lines(composer, group):
    lines = [f"### `{group}`", "", DECLARED[group].help, "", "| Choice | What it is |", "|---|---|"]
    lines += [f"| `{name}` | {about} |" for name, about in choices_in(composer, group).items()]
    lines.append("")
    for name, kind in DECLARED[group].kind.details.items():
        lines.append(f"- `{group}.{name}`, where the choice has it, is {kind.describe()}.")
    return lines if lines[-1] == "" else [*lines, ""]


def ranking_page():
    """Return the ranking of the built-in methods as Markdown."""
    baselines = read_baselines(shipped_file("mitdb"))
    methods = dict(zip(baselines.results, built_in_contenders(baselines), strict=True))
    deciding = [(HEADLINE, label) for label in CLASSES]
    rotation, single = [], []
    for settings in sorted(methods, key=lambda key: -methods[key].mean_score(deciding)):
        method = methods[settings]
        cells = [f"`{settings}`", capped_f1(method, HEADLINE), *cost_cells(method.costs)]
        rotation.append(row(method, cells))
        cells = [capped_f1(method, key) for key in ("annotated", "jitter", "detector")]
        single.append(row(method, [*cells, pooled_f1_on_ds2(method)]))
    return RANKING.format(rotation="\n".join(rotation), single="\n".join(single))


def row(method, cells):
    return f"| {method.marked_name} | {' | '.join(cells)} |"


def capped_f1(method, condition):
    return ", ".join(f"{100 * method.score((condition, label)):.1f}" for label in CLASSES)


def pooled_f1_on_ds2(method):
    metrics = method.results["annotated"].metrics
    return ", ".join(f"{100 * metrics[f'dataset/mitdb/{label}/f1']:.1f}" for label in CLASSES)


def cost_cells(costs):
    """Return the leads, delay, size and time. The last two have two significant digits."""
    size, time = (float(f"{value:.2g}") for value in (costs.bytes / 1000, costs.time_per_beat))
    return [f"{costs.leads:g}", show_delay(costs.delay), f"{size:,.8g}", f"{time:g}"]


PAGES = {"settings.md": settings_page, "ranking.md": ranking_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), "utf-8")
