"""Make the files of `repeat/`, from which a reviewer can compute the benchmark's tables again.

That folder is a config folder with a preset for each of the user's methods. It has only what they
need, and no path of this computer.
"""

import ast
import contextlib
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path

from ecgbench._version import __version__
from ecgbench.config.presets import method_files
from ecgbench.config.settings import flatten
from ecgbench.data.formats.predictions import files_in
from ecgbench.data.record_files import file_digest
from ecgbench.studies.benchmark.entrants import Entrant, TableOptions
from ecgbench.studies.benchmark.standings import Contender
from ecgbench.sweeps.job import Job
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.shell import command_line
from ecgbench.utils.text import short_list
from ecgbench.utils.versions import installed_versions

_FOLDER = Path("repeat")
_PACKAGE = "ecgbench-harness"
Files = dict[Path, bytes]


def repeat_files(
    entrants: Sequence[Entrant],
    jobs: Mapping[str, Job],
    entered: Sequence[Contender],
    options: TableOptions,
    baselines_file: Path | None,
) -> tuple[Files, list[Note]]:
    """Return each file's content by its path in the benchmark's folder, and any warning.

    `jobs` has a job of each entrant by its name, and `entered` has their results.
    """
    files: Files = {}
    words = ["benchmark", "--name", entrants[0].name]
    for number, (entrant, method) in enumerate(zip(entrants, entered, strict=True), 1):
        if entrant.predictions:
            own_files, own_words = _predictions(entrant, number, options.extension)
        else:
            own_files, own_words = _method(jobs[entrant.name], number, bool(method.shaped))
        files |= own_files
        if number > 1:
            words += ["--against", f"{entrant.name}: {shlex.join(own_words)}"]
        elif entrant.predictions:
            words += [f"--predictions={word}" for word in own_words]
            words += ["--saw-test-data"] if method.shaped else []
        else:
            words += own_words
    if not all(entrant.predictions for entrant in entrants):
        words += ["--config-dir", "."]
    if entrants[0].entry.data == "synthetic":
        words.append("dataset=synthetic")
    if baselines_file:
        files[Path("baselines.json")] = baselines_file.read_bytes()
        words += ["--baselines", "baselines.json"]

    notes = _path_warnings(files)
    texts = {
        "command.txt": command_line(*words, *_option_words(options)) + "\n",
        "requirements.txt": _requirements(list(jobs.values())),
        "data.sha256": _data_hashes(jobs[entrants[0].name]),
    }
    files |= {Path(name): text.encode() for name, text in texts.items()}
    return {_FOLDER / path: content for path, content in files.items()}, notes


def _method(job: Job, number: int, saw_test_data: bool) -> tuple[Files, list[str]]:
    """Return the files of a method's preset, with its code and the files that these name."""
    name, config = f"method_{number}", job.config.with_values(saw_test_data=saw_test_data)
    files = method_files(config, job.plugins, name, ["One of the methods of this benchmark."])
    for value in _texts_in(list(flatten(job.values).values())):
        if _is_file(Path(value)):  # as the path of some weights
            place = Path("files", name, Path(value).name)
            for path in [path for path in files if path.suffix == ".yaml"]:
                files[path] = files[path].replace(value.encode(), place.as_posix().encode())
            files[place] = Path(value).read_bytes()
    for place, source in job.plugins.by_import_path().items():
        for path in _relative_paths_in(source):
            if _is_file(source.parent / path):
                files[place.parent / path] = (source.parent / path).read_bytes()
            if _is_file(path):
                files[path] = path.read_bytes()
    return files, [f"experiment={name}"]


def _texts_in(values: Sequence[object]) -> Iterator[str]:
    """Yield the texts among some settings' values that could be a file's name."""
    for value in values:
        if isinstance(value, list | dict):
            yield from _texts_in(list(value.values() if isinstance(value, dict) else value))
        elif isinstance(value, str) and Path(value).suffix:
            yield value


def _relative_paths_in(source: Path) -> list[Path]:
    """Return the texts in a Python file that could be paths below a folder."""
    try:
        nodes = ast.walk(ast.parse(source.read_bytes()))
    except (SyntaxError, ValueError):
        return []
    constants = [node.value for node in nodes if isinstance(node, ast.Constant)]
    paths = map(Path, _texts_in(constants))
    return [path for path in paths if not path.anchor and ".." not in path.parts]


def _is_file(path: Path) -> bool:
    with contextlib.suppress(OSError, ValueError):  # the text is too long for a name, or is none
        return path.is_file()
    return False


def _predictions(entrant: Entrant, number: int, extension: str | None) -> tuple[Files, list[str]]:
    """Return copies of the files that were scored, and the words that name them."""
    files, words = {}, []
    for condition, path in entrant.predictions.items():
        place = Path("predictions", "_".join(filter(None, [f"method_{number}", condition])))
        if path.is_dir():
            for file in files_in(path, extension).values():
                files[place / file.relative_to(path)] = file.read_bytes()
        else:
            place = place.with_suffix(path.suffix)
            files[place] = path.read_bytes()
        words.append("=".join(filter(None, [condition, place.as_posix()])))
    return files, words


def _option_words(options: TableOptions) -> list[str]:
    labels = ",".join(f"{own}={label}" for own, label in (options.labels or {}).items())
    given = {"column": options.column, "labels": labels, "extension": options.extension}
    return [f"--{name}={value}" for name, value in given.items() if value]


def _path_warnings(files: Files) -> list[Note]:
    """Warn of the user's files that name a folder of this computer, which cannot be mended here."""
    folders = [f"{folder}/".encode() for folder in (Path.home(), Path.cwd()) if folder.name]
    found = [str(path) for path, own in files.items() if any(name in own for name in folders)]
    text = (
        f"in {_FOLDER}/, {short_list(found)} has a path of this computer, which a reviewer will "
        "lack. Make the path relative, or give it as a setting in the YAML file."
    )
    return [warning(text)] if found else []


def _requirements(jobs: Sequence[Job]) -> str:
    """Pin the libraries that ecgbench needs, and those that the methods import."""
    names = [name for name in installed_versions() if name not in ("python", _PACKAGE)]
    with contextlib.suppress(metadata.PackageNotFoundError):  # it runs without being installed
        lines = [line for line in metadata.requires(_PACKAGE) or [] if ";" not in line]
        names += [re.split(r"[^\w.-]", line)[0] for line in lines]
    imported = {module for job in jobs for module in job.plugins.libraries}
    if imported:
        libraries = metadata.packages_distributions()
        names += [name for module in imported for name in libraries.get(module, [])]
    pins = sorted({f"{name.lower()}=={metadata.version(name).split('+')[0]}" for name in names})
    python = installed_versions()["python"]
    about = f"# For Python {python}. Then install ecgbench {__version__} from its source."
    return "\n".join([about, *pins, ""])


def _data_hashes(job: Job) -> str:
    """List the SHA-256 of each signal and annotation file, as `sha256sum --check` reads them."""
    lines = ["# The paths are within $ECGBENCH_DATA."]
    for record in job.plan.records.values():
        for header, *signals in [record.files] if record.files else []:
            for file in filter(Path.is_file, (*signals, header.with_suffix(".atr"))):
                lines.append(f"{file_digest(file)}  {record.dataset}/{file.name}")
    if job.plan.synthetic:
        lines = ["# The patients are generated, so there are no files."]
    return "\n".join([*lines, ""])
