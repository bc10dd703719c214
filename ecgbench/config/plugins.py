"""Load the user's code that a config's targets name, and hash it for the job's key.

A process outlives edits: a notebook, a reused worker, a Dask worker. So users' modules are loaded
again when their files change, and the hashes are taken before a job runs.
"""

import ast
import contextlib
import functools
import importlib
import importlib.util
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import psutil

from ecgbench.errors import EcgbenchError
from ecgbench.utils.files import file_state
from ecgbench.utils.versions import LIBRARIES, digest, source_digest

_COVERED = {"ecgbench", *LIBRARIES, *sys.stdlib_module_names}  # already part of every key
_MOST_FILES = 300  # a larger installed library is known by its version alone
_MOST_ATTEMPTS = 5
_IMPORT_CALL = re.compile(rb"(?:import_module|__import__)\(\s*['\"](\w+)")
_IMPORT = re.compile(rb"^[ \t]*(?:import|from(?= [\w.]+ import\b)) +(\w+)", re.MULTILINE)

_loaded: dict[Path, str] = {}  # the hash of each user's file when it was last loaded
_folder_on_path: list[str] = []  # the config folder that was added to `sys.path`, if any


@dataclass(frozen=True)
class Plugins:
    """The code that a job's targets need, beyond ecgbench and the libraries of every job.

    Attributes
    ----------
    parts : for each top-level module, a hash of its files or its installed version.
    pending : the hash of each file of it that has not been imported yet.
    files : its files that belong to no installed library.
    """

    parts: dict[str, str]
    pending: dict[Path, str]
    files: tuple[Path, ...] = ()

    @property
    def were_edited(self) -> bool:
        """Whether a file has changed that the job may have imported only after the change."""
        return any(_read_source(path).file_hash != own for path, own in self.pending.items())

    @property
    def libraries(self) -> list[str]:
        """The top-level modules that installed libraries provide."""
        own = {path.parts[0].removesuffix(".py") for path in self.by_import_path()}
        return [name for name in self.parts if name not in own]

    def by_import_path(self) -> dict[Path, Path]:
        """Return the `files` by their paths from the folder that they are imported from."""
        found = {}
        for place in (place for name in self.parts for place in _places(name)):
            for file in self.files:
                if file.is_relative_to(place):
                    found[file.relative_to(place.parent)] = file
        return found

    def with_library(self, name: str) -> "Plugins":
        """Return a copy that also has the version of an installed library, by its import name."""
        return replace(self, parts=self.parts | _survey([name]).versions)


def use_folder(folder: Path | None) -> None:
    """Let targets name the modules in a user's config folder, and not those in an earlier one."""
    if folder is None:
        return
    if _folder_on_path and _folder_on_path[0] != str(folder):
        _forget_folder(_folder_on_path.pop())
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
        _folder_on_path[:] = [str(folder)]
    importlib.invalidate_caches()


def load_plugins(targets: Iterable[str], distrust_loaded: bool = True) -> Plugins:
    """Import the targets' modules as they are on disk now.

    With `distrust_loaded`, a module that something else imported is loaded again if its file has
    changed since this process began.
    """
    modules = sorted({target.rpartition(".")[0] for target in targets} - {""})
    top_names = {module.split(".")[0] for module in modules} - _COVERED
    if not top_names:
        return Plugins({}, {})

    # Importing may reveal further files, and a file may change meanwhile. Then it is done again.
    for attempt in range(_MOST_ATTEMPTS):
        survey = _survey(top_names)
        _reload_changed(survey.file_hashes, distrust_loaded and attempt == 0)
        for module in modules:
            with contextlib.suppress(Exception, SystemExit), without_bytecode():
                importlib.import_module(module)  # building the target reports any fault
        if _survey(top_names).file_hashes == survey.file_hashes:
            break
    imported = _imported()
    pending = {path: own for path, own in survey.file_hashes.items() if path not in imported}
    return Plugins(survey.versions, pending, tuple(survey.file_hashes))


def code_versions(top_names: Iterable[str]) -> dict[str, str]:
    """Return `Plugins.parts` for these top-level modules, as they are on disk now."""
    return _survey(set(top_names) - _COVERED).versions


@contextlib.contextmanager
def without_bytecode() -> Iterator[None]:
    """Import without writing `__pycache__` into a user's folder."""
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = before


class _Survey(NamedTuple):
    """Some top-level modules, and all that they import.

    Attributes
    ----------
    versions : for each top-level module, its installed version or else a hash of its code.
    file_hashes : a hash of the bytes of each file that belongs to no installed library.
    """

    versions: dict[str, str]
    file_hashes: dict[Path, str]


class _Source(NamedTuple):
    """A hash of a file's bytes, and the top-level modules that it imports."""

    file_hash: str
    imports: frozenset[str]


def _survey(top_names: Iterable[str]) -> _Survey:
    """Follow the imports from these top-level modules, and identify each one's code."""
    versions: dict[str, str] = {}
    file_hashes: dict[Path, str] = {}
    waiting = set(top_names)
    while waiting:
        name = waiting.pop()
        places = _places(name)
        installed_version = _installed_version(name, places) if places else None
        if installed_version:
            versions[name] = installed_version
            continue
        user_files = _files_in(places)
        if not user_files:
            continue

        is_large = len(user_files) > _MOST_FILES
        code_hashes, imports = [], set[str]()
        for path in user_files:
            source = _read_source(path, parse=not is_large)
            file_hashes[path] = source.file_hash
            code_hashes.append(source.file_hash if is_large else _code_hash(path, source.file_hash))
            imports |= source.imports
        versions[name] = digest(code_hashes)[:16]
        waiting |= imports - _COVERED - versions.keys()
    return _Survey(dict(sorted(versions.items())), file_hashes)


def _places(top_name: str) -> tuple[Path, ...]:
    """Return a top-level module's file, or a package's folders, or nothing if it is not found."""
    try:
        spec = importlib.util.find_spec(top_name)
    except (ImportError, ValueError):  # as for a notebook's __main__
        return ()
    if spec is None:
        return ()
    places = spec.submodule_search_locations or [spec.origin or ""]
    return tuple(Path(place) for place in places if place and Path(place).exists())


def _files_in(places: Iterable[Path]) -> list[Path]:
    files = []
    for place in places:
        files += sorted(place.rglob("*.py")) if place.is_dir() else [place]
    return files


@functools.cache  # a library is not loaded again, so the version first seen is the one that runs
def _installed_version(top_name: str, places: tuple[Path, ...]) -> str | None:
    """Return an installed library's version and a hash of its requirements, or else None."""
    for library in metadata.distributions(path=[str(places[0].parent)]):
        if _provides(library, top_name, places[0].parent):
            files = _files_in(places)
            sources = [file.read_bytes() for file in files] if len(files) <= _MOST_FILES else []
            return f"{library.version} {digest(_requirements(library), sources)[:8]}"
    return None


def _provides(library: metadata.Distribution, top_name: str, folder: Path) -> bool:
    """Tell whether a library in this folder has installed a top-level module."""
    installed_files = library.read_text("RECORD")
    if not installed_files:  # as for a library from the system's package manager
        return folder.name.endswith("-packages") and library.name == top_name
    return bool(re.search(rf"^{re.escape(top_name)}[/.]", installed_files, re.MULTILINE))


def _requirements(library: metadata.Distribution) -> list[tuple[str, str]]:
    """Return the version of everything that a library needs, directly or not."""
    versions, waiting = {}, [library]
    while waiting:
        for line in waiting.pop().requires or []:
            name = re.split(r"[^\w.-]", line)[0].lower()
            if name not in versions and "extra" not in line.partition(";")[2]:
                with contextlib.suppress(metadata.PackageNotFoundError):
                    waiting.append(metadata.distribution(name))
                    versions[name] = waiting[-1].version
    return sorted(versions.items())


def _read_source(path: Path, parse: bool = False) -> _Source:
    """Read a user's file, unless it is as it was when it was last read.

    Parsing a large library takes minutes. Without `parse`, a pattern finds the imports, which sees
    only the first name in `import a, b`.
    """
    return _read_source_in_state(path, file_state(path), parse)


@functools.lru_cache(maxsize=50_000)
def _read_source_in_state(path: Path, state: object, parse: bool) -> _Source:
    try:
        content = path.read_bytes()
    except OSError:
        content = b""
    if parse:
        modules = _imports_by_parsing(content)
    else:
        modules = [name.decode() for name in _IMPORT.findall(content)]
    modules += [name.decode() for name in _IMPORT_CALL.findall(content)]
    return _Source(digest(content), frozenset(module.split(".")[0] for module in modules))


def _imports_by_parsing(content: bytes) -> list[str]:
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):  # the file may never be imported
        return []
    modules = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            modules.append(node.module)
    return modules


@functools.lru_cache(maxsize=50_000)
def _code_hash(path: Path, content_hash: str) -> str:
    """Return a file's hash without its comments and docstrings. `content_hash` keys the cache."""
    try:
        return source_digest(path.read_bytes())
    except OSError:
        return content_hash


def _imported() -> dict[Path, str]:
    """Return the module name of each imported file. A module comes after those that it imports."""
    names = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")  # without waking a lazy module
        if isinstance(file, str):
            names[Path(file)] = name
    return names


def _forget_folder(folder: str) -> None:
    """Take an earlier config folder off the path, and unload the modules that came from it."""
    sys.path[:] = [entry for entry in sys.path if entry != folder]
    for file, name in _imported().items():
        if file in _loaded and file.is_relative_to(folder):
            del sys.modules[name]
            del _loaded[file]


def _reload_changed(file_hashes: dict[Path, str], distrust_loaded: bool) -> None:
    """Reload users' modules if any has changed. It is done in place, for a notebook's sake."""
    new_or_edited = [path for path, own in file_hashes.items() if _loaded.get(path) != own]
    if not new_or_edited:
        return
    for path in new_or_edited:
        _delete_old_bytecode(path)

    imported = _imported()
    in_memory = [path for path in new_or_edited if path in imported]
    if any(_may_be_outdated(path, distrust_loaded) for path in in_memory):
        names = [imported[path] for path in imported if path in file_hashes]
        names = [name for name in names if name != "__main__"]
        # Several modules need a second pass, as an edit may have changed which imports which.
        for name in names if len(names) == 1 else names * 2:
            _reload(name)
    _loaded.update(file_hashes)


def _may_be_outdated(path: Path, distrust_loaded: bool) -> bool:
    """Tell whether an imported file, whose hash is new, may differ from its module in memory."""
    if path in _loaded:  # it was loaded here, with another hash
        return True
    return distrust_loaded and path.stat().st_mtime >= psutil.Process().create_time()


def _delete_old_bytecode(path: Path) -> None:
    """Delete bytecode that is older than its file. Python compares whole seconds, and may not."""
    with contextlib.suppress(OSError):
        bytecode = Path(importlib.util.cache_from_source(str(path)))
        if bytecode.stat().st_mtime_ns <= path.stat().st_mtime_ns:
            bytecode.unlink()


def _reload(name: str) -> None:
    module = sys.modules[name]
    for key, value in [*vars(module).items()]:  # or a deleted function would live on
        if not key.startswith("__") and value is not sys.modules.get(f"{name}.{key}", module):
            delattr(module, key)
    try:
        with without_bytecode():
            importlib.reload(module)
    except (Exception, SystemExit) as error:
        _loaded[Path(module.__file__ or "")] = "broken"
        raise EcgbenchError(f"Cannot load {module.__file__}: {error!r}. Correct it.") from error
