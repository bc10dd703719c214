"""`export`: write a run's predictions as CSV and as WFDB annotations."""

from pathlib import Path

import numpy as np
import pandas as pd

from ecgbench.beats.labels import symbol_of
from ecgbench.cli.terminal import parser_for, say
from ecgbench.config.values import SCORING_KEYS, as_typed, defaults
from ecgbench.data.formats.predictions import append_table, write_files
from ecgbench.errors import EcgbenchError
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
    if result.assisted:
        raise EcgbenchError(
            f"Run {run.id[:8]} is assisted, and its labels would pass for automatic ones. Its "
            "artifact beats.parquet has them, with the beats that were revealed."
        )
    if not result.predictions:
        raise EcgbenchError(
            f"Run {run.id[:8]} shares patients, so it tested some beats twice and others never. "
            "Export a run with an inter-patient protocol."
        )
    table, folder = args.out / "predictions.csv", args.out / "wfdb"
    if table.exists() or folder.exists():
        raise EcgbenchError(f"{args.out} holds an export already. Choose another with --out.")
    folder.mkdir(parents=True)
    names = [*result.labels, "Q"]  # another tool's label outside the class set is the last
    labels, symbols = np.array(names), np.array([symbol_of(name) for name in names])
    beats = result.predictions.items()
    for name, (at, called) in beats:
        append_table(table, name, pd.DataFrame({"sample": at, "label": labels[called]}))
    rates = {record.name: record.rate for record in result.records}
    write_files(folder, {name: (at, symbols[called]) for name, (at, called) in beats}, rates)

    usual = {key: as_typed(value) for key, value in defaults().items()}
    overrides = [
        f"{key}={value}"
        for key, value in sorted(run.params.items())
        if key.split(".")[0] in SCORING_KEYS and not key.startswith("protocol.")
        and value not in (usual.get(key), "external")
    ]  # fmt: skip
    caveats = "".join(f" [{caveat}]" for caveat in result.caveats)
    say(f"Run {run.id[:8]}: {run.name}")
    say(f"Wrote the first repeat's predictions to {table} and {folder}{caveats}.")
    say(f"To score either again:\n  {command_line('score', str(table), *overrides)}")
    return 0
