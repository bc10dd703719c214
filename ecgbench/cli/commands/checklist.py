"""`checklist`: the workflow of section 8 of Luz et al. 2016, one change at a time."""

from pathlib import Path

from ecgbench.cli.running import runner_for
from ecgbench.cli.terminal import parser_for, print_report, print_table, say
from ecgbench.studies.luz_checklist import STEPS, run_checklist


def main(arguments: list[str]) -> int:
    parser = parser_for("checklist", runs_jobs=True)
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value",
        help="the method; test_dataset is the second database (default: svdb, or qtdb-half "
        "with dataset=mitdb-ds1)",
    )  # fmt: skip
    parser.add_argument(
        "--skip", action="append", default=[], choices=STEPS, help="leave out a step"
    )
    parser.add_argument("--out", type=Path, default="checklist", metavar="FOLDER")
    args = parser.parse_intermixed_args(arguments)
    runner, overrides = runner_for(args, "checklist", *arguments)
    outcome = run_checklist(runner, overrides, args.skip, args.out)
    if outcome:
        table, report = outcome
        print_table(table)
        say()
        print_report(report)
    return runner.list_failures()
