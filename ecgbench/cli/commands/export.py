"""`export`: write a run's predictions as CSV and as WFDB annotations."""

from pathlib import Path

from ecgbench.cli.terminal import parser_for, say
from ecgbench.reporting.exported_predictions import export_predictions, overrides_for_scoring
from ecgbench.tracking.store import Store
from ecgbench.utils.shell import command_line


def main(arguments: list[str]) -> int:
    parser = parser_for("export")
    parser.add_argument("run", help='an id, a name, or params as "feature=rr jitter=0"')
    parser.add_argument("--out", type=Path, default="predictions", metavar="FOLDER")
    args = parser.parse_args(arguments)
    store = Store(create=False)
    (run,) = store.find([args.run])
    result = store.result(run)
    table, folder = export_predictions(run, result, args.out)
    overrides = overrides_for_scoring(run)
    caveats = "".join(f" [{caveat}]" for caveat in result.caveats)
    say(f"Run {run.id[:8]}: {run.name}")
    say(f"Wrote the first repeat's predictions to {table} and {folder}{caveats}.")
    if result.rotation:
        say(
            "Each beat has the label of the first model that was tested on it. So these files give "
            "other scores than the whole rotation does."
        )
    say(f"To score either again:\n  {command_line('score', str(table), *overrides)}")
    return 0
