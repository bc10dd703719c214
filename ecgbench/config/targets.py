"""Build the objects that `_target_` keys name, users' own included, and hash their code."""

import ast
import functools
import importlib
import inspect
import sys
import sysconfig
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ecgbench.cache import digest
from ecgbench.errors import EcgbenchError, unknown

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def add_search_folder(folder: Path | None) -> None:
    """Let targets name the modules in a user's config folder."""
    if folder and str(folder) not in sys.path:
        sys.path.append(str(folder))
        importlib.invalidate_caches()


def build(spec: Any, where: str, given: int = 0) -> Any:
    """Call a spec's target with its keys, or only bind them if `given` arguments are to come."""
    if not isinstance(spec, dict) or not isinstance(spec.get("_target_"), str):
        raise EcgbenchError(f"{where} needs a line such as '_target_: my_file.my_function'.")
    target = locate(spec["_target_"], where)
    args = [_value(item, where) for item in spec.get("_args_", [])]
    given = given or int(bool(spec.get("_partial_")))
    skip = ("_target_", "_args_", "_partial_")
    kwargs = {key: _value(value, where) for key, value in spec.items() if key not in skip}
    try:
        if not given:
            return target(*args, **kwargs)
        inspect.signature(target).bind(*[None] * given, *args, **kwargs)
        return functools.partial(target, *args, **kwargs)
    except Exception as error:
        valid = list(inspect.signature(target).parameters)[given:]
        wrong = [key for key in kwargs if key not in valid]
        if wrong and "unexpected keyword" in str(error):
            raise unknown(f"parameter of {where}:", wrong[0], valid) from None
        raise EcgbenchError(f"Cannot build {where}: {error!r}. Check its settings.") from error


def locate(name: str, where: str) -> Callable[..., Any]:
    """The function or class called `module.name`."""
    module, _, attribute = name.rpartition(".")
    # Bytecode is judged fresh by whole seconds, so a quick edit could run the old code.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        target = getattr(importlib.import_module(module), attribute)
    except (Exception, SystemExit) as error:
        raise EcgbenchError(
            f"Cannot load {name} for {where}: {error!r}. A target is FILE.NAME, for a FILE.py in "
            "the --config-dir folder or an installed package, that imports without error."
        ) from error
    finally:
        sys.dont_write_bytecode = before
    if not callable(target):
        raise EcgbenchError(f"{name} in {where} is not a function or class. Name one that is.")
    return target


def code_of(spec: Any) -> str:
    """A hash of the code behind a spec's targets, other than ecgbench's own."""
    modules = sorted({name.rpartition(".")[0] for name in _targets(spec)})
    return digest([_module_code(name) for name in modules if name.split(".")[0] != "ecgbench"])


def _value(value: Any, where: str) -> Any:
    if isinstance(value, list):
        return [_value(item, where) for item in value]
    if isinstance(value, dict) and "_target_" in value:
        return build(value, where)
    return value


def _targets(spec: Any) -> Iterator[str]:
    if isinstance(spec, dict) and "_target_" in spec:
        yield spec["_target_"]
    if isinstance(spec, dict | list):
        for child in spec.values() if isinstance(spec, dict) else spec:
            yield from _targets(child)


@functools.cache
def _module_code(name: str) -> object:
    """An installed package's version and module, or a user's file and the ones it imports.

    It is taken once a process, to describe the code that the process loaded.
    """
    file = getattr(sys.modules.get(name), "__file__", None)
    if file is None:
        return name
    top = sys.modules[name.split(".")[0]]
    if file.startswith(_INSTALLED):
        return getattr(top, "__version__", None), digest(Path(file).read_bytes())
    root = Path(file).parents[name.count(".") + (Path(file).stem == "__init__")]
    sources: dict[Path, bytes] = {}
    waiting = [top.__name__]
    while waiting:
        stem = root / waiting.pop()
        for path in [stem.with_suffix(".py"), *stem.rglob("*.py")]:
            if path.is_file() and path not in sources and stem.name != "ecgbench":
                sources[path] = path.read_bytes()
                waiting += _imports(sources[path])
    return digest([sources[path] for path in sorted(sources)])


def _imports(source: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except SyntaxError:  # in a file that is never imported
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.split(".")[0]
