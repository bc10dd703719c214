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

import psutil

from ecgbench.errors import EcgbenchError
from ecgbench.utils.files import file_state
from ecgbench.utils.versions import LIBRARIES, digest, source_digest

_COVERED = {"ecgbench", *LIBRARIES, *sys.stdlib_module_names}  # already part of every key
_MOST_FILES = 300  # a larger installed library is known by its version alone
_IMPORT = re.compile(rb"^[ \t]*(?:import|from(?= [\w.]+ import\b)) +(\w+)", re.MULTILINE)

_loaded: dict[Path, str] = {}  # the hash of each user's file when it was last loaded
_folders: list[str] = []  # the config folder that is on the path


@dataclass(frozen=True)
class Plugins:
    """The code that a job's targets need, beyond ecgbench and the libraries of every job.

    Attributes
    ----------
    parts : for each top-level module, a hash of its files or its installed version.
    pending : the hash of each file of it that has not been imported yet.
    """

    parts: dict[str, str]
    pending: dict[Path, str]

    @property
    def were_edited(self) -> bool:
        """Whether a file has changed that the job may have imported only after the change."""
        return any(_source(path)[0] != known for path, known in self.pending.items())

    def with_library(self, name: str) -> "Plugins":
        """Return a copy that also has the version of an installed library, by its import name."""
        return replace(self, parts=self.parts | _survey([name])[0])


def use_folder(folder: Path | None) -> None:
    """Let targets name the modules in a user's config folder, and not those in an earlier one."""
    if folder is None:
        return
    for earlier in [path for path in _folders if path != str(folder)]:
        _folders.remove(earlier)
        sys.path[:] = [path for path in sys.path if path != earlier]
        for file, name in _imported().items():
            if file in _loaded and file.is_relative_to(earlier):
                del sys.modules[name], _loaded[file]
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
        _folders[:] = [str(folder)]
    importlib.invalidate_caches()


def load_plugins(targets: Iterable[str], distrust_loaded: bool = True) -> Plugins:
    """Import the targets' modules as they are on disk now.

    With `distrust_loaded`, a module that something else imported is loaded again if its file has
    changed since this process began.
    """
    modules = sorted({target.rpartition(".")[0] for target in targets} - {""})
    tops = {module.split(".")[0] for module in modules} - _COVERED
    if not tops:
        return Plugins({}, {})
    for _ in range(5):  # again if importing revealed further files, or one changed meanwhile
        parts, files = _survey(tops)
        _reload_changed(files, distrust_loaded)
        distrust_loaded = False
        for module in modules:
            with contextlib.suppress(Exception, SystemExit), without_bytecode():
                importlib.import_module(module)  # building the target reports any fault
        if _survey(tops)[1] == files:
            break
    imported = _imported()
    return Plugins(parts, {path: known for path, known in files.items() if path not in imported})


def code_versions(tops: Iterable[str]) -> dict[str, str]:
    """Return `Plugins.parts` for these top-level modules, as they are on disk now."""
    return _survey(set(tops) - _COVERED)[0]


@contextlib.contextmanager
def without_bytecode() -> Iterator[None]:
    """Import without writing `__pycache__` into a user's folder."""
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = before


def _survey(tops: Iterable[str]) -> tuple[dict[str, str], dict[Path, str]]:
    """Hash these top-level modules and all that they import. Also hash each user's file in them."""
    parts: dict[str, str] = {}
    files: dict[Path, str] = {}
    waiting = set(tops)
    while waiting:
        top = waiting.pop()
        places = _places(top)
        if installed := places and _installed(top, places):
            parts[top] = installed
        elif found := _files_in(places):
            is_large = len(found) > _MOST_FILES
            own = {path: _source(path, is_large) for path in found}
            parts[top] = digest(
                [known if is_large else _code_hash(path, known) for path, (known, _) in own.items()]
            )[:16]
            files |= {path: known for path, (known, _) in own.items()}
            waiting |= {name for _, names in own.values() for name in names} - _COVERED - {*parts}
    return dict(sorted(parts.items())), files


def _places(top: str) -> tuple[Path, ...]:
    """Return a top-level module's file, or a package's folders, or nothing if it is not found."""
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):  # as for a notebook's __main__
        return ()
    places = spec and (spec.submodule_search_locations or [spec.origin or ""])
    return tuple(Path(place) for place in places or () if place and Path(place).exists())


def _files_in(places: Iterable[Path]) -> list[Path]:
    found = (sorted(place.rglob("*.py")) if place.is_dir() else [place] for place in places)
    return [file for files in found for file in files]


@functools.cache  # a library is not loaded again, so the version first seen is the one that runs
def _installed(top: str, places: tuple[Path, ...]) -> str | None:
    """Return an installed library's version and a hash of its requirements, or else None."""
    entry = re.compile(rf"^{re.escape(top)}[/.]", re.MULTILINE)
    for found in metadata.distributions(path=[str(places[0].parent)]):
        record = found.read_text("RECORD")
        in_site = places[0].parent.name.endswith("-packages")
        if entry.search(record) if record else in_site and found.name == top:
            files = _files_in(places)
            sources = [file.read_bytes() for file in files] if len(files) <= _MOST_FILES else []
            return f"{found.version} {digest(_requirements(found), sources)[:8]}"
    return None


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


def _source(path: Path, quickly: bool = True) -> tuple[str, frozenset[str]]:
    """Return a hash of a file's bytes, and the top-level modules that it imports.

    Parsing a large library takes minutes, so `quickly` only sees the first name of each import.
    """
    return _parsed(path, file_state(path), quickly)


@functools.lru_cache(maxsize=50_000)
def _parsed(path: Path, state: object, quickly: bool) -> tuple[str, frozenset[str]]:
    source, names = b"", []
    with contextlib.suppress(OSError, SyntaxError, ValueError):  # it may never be imported
        source = path.read_bytes()
        if quickly:
            names = [name.decode() for name in _IMPORT.findall(source)]
        for node in () if quickly else ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
        calls = r"(?:import_module|__import__)\(\s*['\"](\w+)"
        names += re.findall(calls, source.decode(errors="replace"))
    return digest(source), frozenset(name.split(".")[0] for name in names)


@functools.lru_cache(maxsize=50_000)
def _code_hash(path: Path, content_hash: str) -> str:
    """Return a file's hash without its comments and docstrings. `content_hash` keys the cache."""
    try:
        return source_digest(path.read_bytes())
    except OSError:
        return content_hash


def _imported() -> dict[Path, str]:
    """Return the module name of each imported file. A module comes after those that it imports."""
    files = {name: getattr(m, "__dict__", {}).get("__file__") for name, m in [*sys.modules.items()]}
    return {Path(file): name for name, file in files.items() if isinstance(file, str)}


def _reload_changed(files: dict[Path, str], distrust_loaded: bool) -> None:
    """Reload users' modules if any has changed. It is done in place, for a notebook's sake."""
    changed = [path for path, known in files.items() if _loaded.get(path) != known]
    if not changed:
        return
    imported, started = _imported(), psutil.Process().create_time()
    stale = False
    for path in changed:
        # Python judges bytecode by whole seconds, so it would miss a quick edit.
        with contextlib.suppress(OSError):
            bytecode = Path(importlib.util.cache_from_source(str(path)))
            if bytecode.stat().st_mtime_ns <= path.stat().st_mtime_ns:
                bytecode.unlink()
        suspect = path in _loaded or (distrust_loaded and path.stat().st_mtime >= started)
        stale |= suspect and path in imported
    names = [name for path, name in imported.items() if path in files and name != "__main__"]
    # Twice, in case an edit has changed which of them imports which.
    for name in (names * min(len(names), 2)) if stale else ():
        _reload(name)
    _loaded.update(files)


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
