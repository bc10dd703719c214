"""`review`: correct the output of `label` in the browser."""

import contextlib
import threading
import webbrowser
from pathlib import Path

from ecgbench.cli.terminal import add_trust_options, parser_for, say
from ecgbench.errors import EcgbenchError
from ecgbench.labelling.answers import ANSWERS_FOLDER
from ecgbench.labelling.following import answers_locked
from ecgbench.labelling.review.recording import NN_ADVICE
from ecgbench.labelling.review.review_folder import ReviewFolder
from ecgbench.labelling.review.server import ReviewServer
from ecgbench.utils.files import make_writable_folder
from ecgbench.utils.shell import command_line


def main(arguments: list[str]) -> int:
    parser = parser_for("review")
    parser.add_argument("folder", type=Path, nargs="?", default="labels", help="that label wrote")
    parser.add_argument("--port", type=int, default=0, help="default: any free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the link")
    parser.add_argument(
        "--export", action="store_true", help="write the result of every record that has answers"
    )
    add_trust_options(parser)
    args = parser.parse_intermixed_args(arguments)
    folder = ReviewFolder(args.folder.expanduser(), args.trust, args.config_dir)
    for note in folder.notes:
        say(note)
    make_writable_folder(folder.path / ANSWERS_FOLDER)
    with answers_locked(folder.path):
        if args.export:
            _export(folder)
        else:
            _serve(folder, args.port, open_browser=not args.no_browser)
    return 0


def _export(folder: ReviewFolder) -> None:
    if not folder.answered():
        raise EcgbenchError(f"{folder.path} has no answers yet. Review it without --export first.")
    for number in folder.answered():
        say("Wrote", ", ".join(map(str, folder.export(number))))
    say(NN_ADVICE)


def _serve(folder: ReviewFolder, port: int, open_browser: bool) -> None:
    with ReviewServer(folder, port, lambda link: say(f"To open it again: {link}")) as server:
        say(f"Open {server.link}", "Each link works once. Ctrl-C stops the server.", sep="\n")
        if open_browser:  # in a thread, as some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=(server.link,), daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()
    export = command_line("review", str(folder.path), "--export")
    say(f"\nThe answers that the page showed as saved are kept. To export them: {export}")
