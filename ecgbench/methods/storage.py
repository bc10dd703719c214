"""A model as one file. Later releases must keep reading what this one writes.

The file is a zip archive:

- `model.json`: the format version, the classes, and what the model was trained on and with;
- `parts.skops`: its functions by name, and its fitted steps as plain arrays;
- `probe.npz`: a generated recording, with the features and labels that the model gave it.

Opening it runs no code from it. It can only name functions and classes, and those must be ones
that the built-in methods use, that skops trusts, or that the user does.
"""

import copy
import io
import json
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecgbench.beats.alignment import ALIGNMENTS
from ecgbench.beats.loading import load_record
from ecgbench.beats.positions import Positions, crosses_spans
from ecgbench.data.arrays import array_record
from ecgbench.data.synthetic import synthetic
from ecgbench.errors import INSTALL_TORCH, EcgbenchError
from ecgbench.features.blocks import Block, split_blocks
from ecgbench.methods.extractor import FeatureExtractor, Step
from ecgbench.methods.model import Model
from ecgbench.methods.pipeline import FittedPipeline
from ecgbench.methods.trusted import is_trusted
from ecgbench.utils.arrays import Array
from ecgbench.utils.cache import Memory
from ecgbench.utils.files import write_atomically
from ecgbench.utils.text import short_list
from ecgbench.utils.threads import one_blas_thread
from ecgbench.utils.versions import installed_versions

FORMAT_VERSION = 1
_ABOUT, _PARTS, _PROBE = "model.json", "parts.skops", "probe.npz"
_REQUIRED = {"labels", "name", "config", "training", "versions", "synthetic"}
_PROBE_SECONDS, _PROBE_RATE = 60, 360
_MOST_CHANGED = 0.25  # of the probe's beats, in a feature or the label; rounding moves a few
_UNREADABLE = (zipfile.BadZipFile, zlib.error, LookupError, ValueError, EOFError, RuntimeError)


def save_model(model: Model, path: Path) -> None:
    """Check that the model will load again, and then write its file atomically."""
    import skops.io

    signal, positions = _probe_recording()
    features, classes = _respond(model, signal, positions)
    probe = {"signal": signal, "positions": positions, "features": features, "classes": classes}
    try:
        parts = skops.io.dumps(_parts(model))
        again = _assemble(model.labels, _load(parts), {})
        faithful = _changed(again, probe) == []
    except Exception as error:
        faithful, reason = False, f" ({error!r})"
    else:
        reason = ""
    if not faithful:
        raise EcgbenchError(
            f"This model cannot be saved so that it opens again{reason}. Its functions and classes "
            "must be defined at the top level of a module: no lambda, and no nested function."
        )
    about = {"format_version": FORMAT_VERSION, "labels": model.labels} | model.about
    np.savez(arrays := io.BytesIO(), allow_pickle=False, **probe)
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_ABOUT, json.dumps(about, indent=1, default=repr))
        archive.writestr(_PARTS, parts)
        archive.writestr(_PROBE, arrays.getvalue())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content.getvalue())
    except OSError as error:
        raise EcgbenchError(f"Cannot write {path} ({error.strerror}). Choose another.") from None


def load_model(path: Path, trust: Sequence[str] = ()) -> Model:
    """Read the file, and check that the model behaves here as it did where it was saved."""
    about, parts, probe, needed = _read(path)
    if untrusted := [name for name in needed if not is_trusted(name, trust)]:
        raise EcgbenchError(
            f"{path} uses code that is not built in: {', '.join(untrusted)}. That code would run. "
            f"If you trust it, say so: {' '.join(f'--trust {name}' for name in untrusted)}, or "
            "trust=[...] in Python."
        )
    try:
        model = _assemble(tuple(about.pop("labels")), _load(parts), about)
        problem = short_list(_changed(model, probe))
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
        raise EcgbenchError(
            f"This installation cannot use {path}: {problem}. Train it again, or restore the code "
            f"that it was made with{f' ({short_list(others)})' if others else ''}."
        )
    return model


def needs_trust(path: Path) -> list[str]:
    """Return the functions and classes in a model's file that are not built in."""
    return [name for name in _read(path)[-1] if not is_trusted(name, ())]


def _read(path: Path) -> tuple[dict[str, Any], bytes, dict[str, Array], list[str]]:
    """Return the file's three members, and the names in it that skops does not trust by itself."""
    import skops.io

    try:
        with zipfile.ZipFile(path) as archive:
            about = dict(json.loads(archive.read(_ABOUT)))
            if about.pop("format_version") > FORMAT_VERSION:
                raise EcgbenchError(f"{path} was saved by a newer ecgbench. Upgrade to use it.")
            if missing := _REQUIRED - about.keys():
                raise ValueError(f"{_ABOUT} lacks {short_list(sorted(missing))}")
            parts = archive.read(_PARTS)
            probe = dict(np.load(io.BytesIO(archive.read(_PROBE)), allow_pickle=False))
        return about, parts, probe, skops.io.get_untrusted_types(data=parts)
    except OSError as error:
        if error.errno and not path.is_file():
            raise EcgbenchError(f"Cannot read {path} ({error.strerror}). Check the path.") from None
        reason = str(error)
    except (*_UNREADABLE, TypeError) as error:
        reason = str(error)
    raise EcgbenchError(
        f"{path} is damaged, or is not an ecgbench model ({reason}). Restore it, or make one with "
        "python -m ecgbench train."
    )


def _load(parts: bytes) -> dict[str, Any]:
    """Load the parts, and trust every name in them."""
    import skops.io

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of other versions, which the probe tests
        return skops.io.loads(parts, trusted=skops.io.get_untrusted_types(data=parts))


def _parts(model: Model) -> dict[str, Any]:
    """Put a model into plain containers, so that the format does not depend on internal classes."""
    extractor, pipeline = model.extractor, model.pipeline
    detector, estimator = extractor.detector, pipeline.estimator
    if caches := [key for key, v in estimator.get_params().items() if isinstance(v, Memory)]:
        estimator = copy.deepcopy(estimator).set_params(**dict.fromkeys(caches))
    return {
        "filter": [extractor.filter.name, extractor.filter.function],
        "detector": detector and [detector.name, detector.function],
        "align": [extractor.align, extractor.align_to],
        "blocks": [[block.name, block.function, block.origin] for block in extractor.blocks],
        "classifier": pipeline.name,
        "shapes": pipeline.shapes,
        "transforms": pipeline.transforms,
        "scaler": pipeline.scaler,
        "columns": pipeline.columns,
        "estimator": estimator,
    }


def _assemble(labels: tuple[str, ...], parts: dict[str, Any], about: dict[str, Any]) -> Model:
    reach, align_to = parts["align"]
    if align_to not in ALIGNMENTS:
        raise ValueError(f"no alignment '{align_to}'")
    blocks = tuple(Block(*block) for block in parts["blocks"])
    detector = parts["detector"] and Step(*parts["detector"])
    steps = [parts[key] for key in ("shapes", "transforms", "scaler", "columns", "estimator")]
    return Model(
        labels,
        FeatureExtractor(Step(*parts["filter"]), detector, reach, align_to, blocks),
        FittedPipeline(parts["classifier"], *steps),
        about,
    )


def _probe_recording() -> tuple[Array, Array]:
    leads = [synthetic().records[0].read(lead_number) for lead_number in (0, 1)]
    length, samples = _PROBE_SECONDS * _PROBE_RATE, leads[0].annotations.samples
    signal = np.column_stack([lead.signal[:length] for lead in leads]).astype(np.float32)
    return signal, samples[samples < length]


def _respond(model: Model, signal: Array, marks: Array) -> tuple[Array, Array]:
    """Return the features (beats, features) and classes (beats,) that a model gives a recording."""
    record = load_record(array_record(signal, _PROBE_RATE))
    positions = Positions(marks, np.arange(len(marks)), crosses_spans(marks, record.gaps))
    with one_blas_thread():
        (table,) = model.extractor.features(record, positions)
        return table.values, model.predict([table], probabilities=False).classes


def _changed(model: Model, probe: dict[str, Array]) -> list[str]:
    """Name the features and labels that the model no longer gives to the probe as it did."""
    features, classes = _respond(model, probe["signal"], probe["positions"])
    slack = 1e-2 * probe["features"].std(axis=0) + 1e-4 * np.abs(probe["features"]) + 1e-7
    moved = (np.abs(features - probe["features"]) > slack).mean(axis=0) > _MOST_CHANGED
    blocks = zip(
        model.extractor.blocks, split_blocks(moved[None], model.pipeline.shapes), strict=True
    )
    changed = [f"the features of block '{block.name}'" for block, part in blocks if part.any()]
    if (classes != probe["classes"]).mean() > _MOST_CHANGED:
        changed.append("its labels")
    return changed
