"""`leaderboard`: rank methods on the same beats."""

from pathlib import Path

from ecgbench.cli.sweep import list_failures, run_sweep
from ecgbench.cli.terminal import composer_for, parser_for, print_table, say
from ecgbench.config.files import built_in_yaml
from ecgbench.config.overrides import combine, split_launcher
from ecgbench.errors import EcgbenchError
from ecgbench.utils.files import make_writable_folder
from ecgbench.utils.shell import command_line

_PROTOCOLS = ("de_chazal", "swapped", "cross_database", "lopocv")


def main(arguments: list[str]) -> int:
    study = built_in_yaml("leaderboard")
    parser = parser_for("leaderboard", runs_jobs=True)
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value",
        help="for each job; test_dataset is the second database (default: svdb)",
    )  # fmt: skip
    parser.add_argument(
        "--method", action="append", metavar="OVERRIDES",
        help='in place of the built-in ones, such as "feature=mine classifier=ld"; may be repeated',
    )  # fmt: skip
    parser.add_argument(
        "--networks", action="store_true", help="add the networks, which need PyTorch and take long"
    )
    parser.add_argument("--out", type=Path, default="leaderboard.md", metavar="FILE")
    args = parser.parse_intermixed_args(arguments)
    overrides, launcher = split_launcher(args.overrides)
    second = [text for text in overrides if text.startswith("test_")]
    common = combine(study["same_beats"], [text for text in overrides if text not in second])
    if not any(text.startswith(("test_dataset=", "dataset=synthetic")) for text in overrides):
        second.append("test_dataset=svdb")
    methods = args.method or study["quick"] + study["slow"]
    protocols = {m: _PROTOCOLS[:-1] if m in study["slow"] else _PROTOCOLS for m in methods}
    if args.networks:
        protocols = study["networks"] | protocols
    jobs = [(p, m) for p in _PROTOCOLS for m in protocols if p in protocols[m]]
    grid = [
        combine(common, [*method.split(), f"protocol={protocol}"])
        + (second if protocol == "cross_database" else [])
        for protocol, method in jobs
    ]
    composer = composer_for(args)
    if any(composer.config(job).values["assist"] for job in grid):
        raise EcgbenchError(
            "assist scores other beats than the rest. Leave it out, or use compare."
        )
    for job in grid:  # a cached model would be timed at nothing
        if composer.config(job).values["classifier"].get("memory") == "$cache":
            job.append("classifier.memory=null")
    make_writable_folder(args.out.parent)
    command = command_line("leaderboard", *arguments)
    sweep = run_sweep(composer, grid, command, launcher, args.force)
    if list_failures(sweep):
        return 1  # and the page stays as it was

    from ecgbench.reporting.leaderboard import Ranking, summary_table, write_page
    from ecgbench.tracking.run import Run

    outcomes = zip(jobs, sweep.outcomes, strict=True)
    runs = {job: run for job, run in outcomes if isinstance(run, Run)}
    rankings = [
        Ranking(
            {m: (run, sweep.store.result(run)) for (p, m), run in runs.items() if p == protocol}
        )
        for protocol in dict.fromkeys(protocol for protocol, _ in jobs)
    ]
    for ranking in rankings:
        print_table(ranking.table())
    print_table(summary_table(rankings))
    write_page(args.out, rankings, common)
    say(f"\nWrote {args.out}.")
    return 0
