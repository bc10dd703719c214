"""Write and read a model's file. Later releases must keep reading what this one writes.

The file is a zip archive. `model.json` has the format version, the classes, and what the model was
trained on and with. `probe.npz` is the probe, and `checksum.txt` shows any damage. The other
members hold its functions by name and its fitted steps, as the module of that format says.

Opening it runs no code from it. It can only name functions and classes, and those must be ones
that the built-in methods use, that skops trusts, or that the user does.
"""

import copy
import io
import json
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ecgbench.beats.alignment import ALIGNMENTS
from ecgbench.errors import INSTALL_TORCH, EcgbenchError
from ecgbench.features.blocks import Block
from ecgbench.methods.extractor import QUALITY_CHECKS, FeatureExtractor, Step
from ecgbench.methods.fitted import FittedMethod
from ecgbench.methods.pipeline import FittedPipeline
from ecgbench.methods.storage import format_1, format_2, members, soundness
from ecgbench.methods.storage.probe import Probe, changes, make_probe
from ecgbench.methods.storage.trusted import is_trusted
from ecgbench.utils.cache import Memory
from ecgbench.utils.files import write_atomically
from ecgbench.utils.text import short_list
from ecgbench.utils.versions import installed_versions

BUILT_IN_MODEL = Path(__file__).with_name("holter.model")
FORMAT_VERSION = 3  # it is format 2 with one more part, which names the check of quality
_FORMATS = {1: format_1, 2: format_2, 3: format_2}
_ABOUT, _PROBE = "model.json", "probe.npz"
_UNREADABLE = (zipfile.BadZipFile, zlib.error, LookupError, ValueError, EOFError, RuntimeError)


class _Opened(NamedTuple):
    """A file that was read but not yet trusted. `names` are the functions and classes in it."""

    about: dict[str, Any]
    probe: Probe
    reader: ModuleType
    content: dict[str, bytes]
    names: list[str]


def save_model(model: FittedMethod, path: Path) -> None:
    """Check that the model will load again, and then write its file atomically."""
    probe = make_probe(model)
    try:
        content = format_2.write(_parts(model))
        problem = short_list(changes(_assemble(model.labels, format_2.read(content), {}), probe))
    except Exception as error:
        problem = repr(error)
    if problem:
        raise EcgbenchError(
            f"This model cannot be saved so that it opens again ({problem}). Its functions and "
            "classes must be defined at the top level of a module: no lambda, and no nested "
            "function."
        )
    about = {"format_version": FORMAT_VERSION, "labels": model.labels} | model.about
    content[_ABOUT] = json.dumps(about, indent=1, default=repr).encode()
    content[_PROBE] = members.dump_arrays(probe)
    content[soundness.CHECKSUM] = soundness.checksum_of(content)
    try:
        soundness.check_sizes(soundness.unpacked_sizes(content))
    except soundness.TooLargeError as error:
        raise EcgbenchError(
            f"This model is too large to be saved, as {error}. Train it on fewer beats, as with "
            "imbalance=undersample, or on fewer features."
        ) from None
    with zipfile.ZipFile(whole := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in content.items():
            archive.writestr(name, member)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, whole.getvalue())
    except OSError as error:
        raise EcgbenchError(f"Cannot write {path} ({error.strerror}). Choose another.") from error


def load_model(path: Path, trust: Sequence[str] = ()) -> FittedMethod:
    """Read the file, and check that the model behaves here as it did where it was saved."""
    about, probe, reader, content, names = _open(path)
    if untrusted := [name for name in names if not is_trusted(name, trust)]:
        raise EcgbenchError(
            f"{path} uses code that is not built in: {', '.join(untrusted)}. That code would run. "
            f"If you trust it, say so: {' '.join(f'--trust {name}' for name in untrusted)}, or "
            "trust=[...] in Python."
        )
    try:
        model = _assemble(tuple(about.pop("labels")), reader.read(content), about)
        problem = short_list(changes(model, probe))
        problem = problem and f"these differ from when it was saved: {problem}"
    except ImportError as error:
        if error.name == "torch":
            raise EcgbenchError(f"{path} is a network. {INSTALL_TORCH}") from None
        raise EcgbenchError(
            f"{path} needs the module {error.name}, which is not found. Install it, or give the "
            "folder that has it with --config-dir."
        ) from None
    except Exception as error:
        problem = repr(error)
    if problem:
        now, then = installed_versions(), about["versions"]
        others = [f"{name} {then[name]}" for name in now if then.get(name, now[name]) != now[name]]
        # Only a checksum shows that the fault does not lie in the file.
        doubt = "" if soundness.CHECKSUM in content else " The file may be damaged."
        raise EcgbenchError(
            f"This installation cannot use {path}: {problem}.{doubt} Train it again, or restore "
            f"the code that it was made with{f' ({short_list(others)})' if others else ''}."
        )
    return model


def needs_trust(path: Path) -> list[str]:
    """Return the functions and classes in a model's file that are not built in."""
    return [name for name in _open(path).names if not is_trusted(name, ())]


def is_model_file(path: Path) -> bool:
    """Tell whether a path is named as a model, or is an archive with a model's description."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _ABOUT in archive.namelist()
    except (OSError, *_UNREADABLE):
        return path.suffix.lower() == ".model" and not path.is_dir()


def _open(path: Path) -> _Opened:
    try:
        with zipfile.ZipFile(path) as archive:
            content = soundness.read_members(archive)
        about = dict(json.loads(content[_ABOUT]))
        version = about.pop("format_version")
        if version > FORMAT_VERSION:
            raise EcgbenchError(f"{path} was saved by a newer ecgbench. Upgrade to use it.")
        soundness.check_unchanged(content)
        soundness.check_about(about)
        reader, probe = _FORMATS[version], members.load_arrays(content[_PROBE])
        soundness.check_probe(probe)
        return _Opened(about, probe, reader, content, reader.names(content))
    except soundness.TooLargeError as error:
        raise EcgbenchError(
            f"{path} is beyond the limits for a model: {error}. Check that it is the right file."
        ) from None
    except OSError as error:
        if error.errno and not path.is_file():
            raise EcgbenchError(f"Cannot read {path} ({error.strerror}). Check the path.") from None
        raise _damaged(path, error) from None
    except (*_UNREADABLE, TypeError, AttributeError, MemoryError) as error:
        raise _damaged(path, error) from None


def _damaged(path: Path, reason: object) -> EcgbenchError:
    reason = f"it lacks {reason}" if isinstance(reason, KeyError) else reason
    return EcgbenchError(
        f"{path} is damaged, or is not an ecgbench model ({reason}). Restore it, or make one with "
        "python -m ecgbench train."
    )


def _parts(model: FittedMethod) -> dict[str, Any]:
    """Put a model into plain containers, so that the format does not depend on internal classes."""
    from ecgbench.classifiers.plain.conversion import plain_classifier, plain_transform

    extractor, pipeline = model.extractor, model.pipeline
    detector, estimator = extractor.detector, pipeline.estimator
    settings = estimator.get_params() if hasattr(estimator, "get_params") else {}
    if caches := [key for key, value in settings.items() if isinstance(value, Memory)]:
        estimator = copy.deepcopy(estimator).set_params(**dict.fromkeys(caches))
    return {
        "filter": [extractor.filter.name, extractor.filter.function],
        "detector": detector and [detector.name, detector.function],
        "quality": extractor.quality,
        "align": [extractor.align, extractor.align_to],
        "blocks": [[block.name, block.function, block.origin] for block in extractor.blocks],
        "classifier": pipeline.name,
        "shapes": pipeline.shapes,
        "transforms": [plain_transform(step) for step in pipeline.transforms],
        "scaler": plain_transform(pipeline.scaler),
        "columns": pipeline.columns,
        "estimator": plain_classifier(estimator),
    }


def _assemble(
    labels: tuple[str, ...], parts: dict[str, Any], about: dict[str, Any]
) -> FittedMethod:
    reach, align_to = parts["align"]
    if align_to not in ALIGNMENTS:
        raise ValueError(f"no alignment '{align_to}'")
    quality = parts.get("quality", "standard")
    if quality not in QUALITY_CHECKS:
        raise ValueError(f"no check of quality '{quality}'")
    blocks = tuple(Block(*block) for block in parts["blocks"])
    detector = parts["detector"] and Step(*parts["detector"])
    steps = [parts[key] for key in ("shapes", "transforms", "scaler", "columns", "estimator")]
    return FittedMethod(
        labels,
        FeatureExtractor(Step(*parts["filter"]), detector, reach, align_to, blocks, quality),
        FittedPipeline(parts["classifier"], *steps),
        about,
    )
