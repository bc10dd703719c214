"""Refuse a model's file that is damaged, or that would take too much time or memory to open.

The checks raise `ValueError` for damage, and `TooLargeError` for a size beyond the limits.
"""

import hashlib
import io
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecgbench.beats.labels import class_set
from ecgbench.methods.storage.probe import Probe

CHECKSUM = "checksum.txt"
# Unpacked. The largest built-in method keeps its training beats, and takes about 0.1 GiB.
MOST_BYTES = 2**30
_MOST_JSON_BYTES = 2**26
_MOST_PROBE_SAMPLES, _MOST_PROBE_BEATS = 600 * 360, 2000  # five times those of a real probe
_ARCHIVES = (".npz", ".skops")
_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# What the code reads of `model.json`, with the type of each value. A list stands for each item.
_ABOUT = {
    "labels": [str],
    "name": str,
    "synthetic": bool,
    "versions": dict,
    "config": {"records": {"lead": object}, "intervals": str, "classes": object, "label_map": str},
    "training": [
        {"dataset": str, "records": [str], "patients": int, "leads": [str], "beats": dict}
    ],
}


class TooLargeError(Exception):
    """The message says which limit is exceeded."""


def read_members(archive: zipfile.ZipFile) -> dict[str, bytes]:
    """Return the content of each member. Sizes are checked before anything is unpacked."""
    check_sizes(_sizes_in(archive))
    content = {name: archive.read(name) for name in archive.namelist()}
    check_sizes(unpacked_sizes(content))
    return content


def unpacked_sizes(content: Mapping[str, bytes]) -> dict[str, int]:
    """Return the size of each member, and for an archive those of the files in it."""
    sizes = {}
    for name, member in content.items():
        if not name.endswith(_ARCHIVES):
            sizes[name] = len(member)
            continue
        with zipfile.ZipFile(io.BytesIO(member)) as inner:
            sizes |= {f"{name}/{file}": size for file, size in _sizes_in(inner).items()}
    return sizes


def _sizes_in(archive: zipfile.ZipFile) -> dict[str, int]:
    """Return each member's unpacked size. Other kinds of compression may not keep to that size."""
    if any(member.compress_type not in _COMPRESSIONS for member in archive.infolist()):
        raise ValueError("it is packed in an unknown way")
    return {member.filename: member.file_size for member in archive.infolist()}


def check_sizes(sizes: Mapping[str, int]) -> None:
    """Refuse files, given by their names and bytes, that are too large alone or together."""
    if sum(sizes.values()) > MOST_BYTES:
        raise TooLargeError(f"it unpacks to over {MOST_BYTES // 2**20:,} MiB")
    for name, size in sizes.items():
        if name.endswith(".json") and size > _MOST_JSON_BYTES:
            raise TooLargeError(f"its {name} has over {_MOST_JSON_BYTES // 2**20} MiB")


def checksum_of(content: Mapping[str, bytes]) -> bytes:
    """Return the SHA-256 of each other member, a line for each, as `sha256sum` prints them."""
    names = sorted(content.keys() - {CHECKSUM})
    return "".join(f"{hashlib.sha256(content[n]).hexdigest()}  {n}\n" for n in names).encode()


def check_unchanged(content: Mapping[str, bytes]) -> None:
    """Refuse members that do not match their checksums. Earlier releases wrote none."""
    if CHECKSUM in content and content[CHECKSUM] != checksum_of(content):
        raise ValueError("it has changed since it was saved")


def check_about(about: Mapping[str, Any]) -> None:
    """Refuse a description that lacks a part, or whose classes are not those of its settings."""
    _check_form(about, _ABOUT, "model.json")
    config = about["config"]
    if tuple(about["labels"]) != class_set(str(config["classes"]), config["label_map"]).labels:
        raise ValueError("its labels are not those of its classes")
    for dataset in about["training"]:
        _check_form(dataset["beats"], dict.fromkeys(about["labels"], int), "the counts of beats")
        _check_form(dataset.get("sketch", ""), str, "the hashes of the training data")


def check_probe(probe: Probe) -> None:
    """Refuse a probe that is no recording with a row of results for each beat, or is too long."""
    signal, positions = probe["signal"], probe["positions"]
    if len(signal) > _MOST_PROBE_SAMPLES or positions.size > _MOST_PROBE_BEATS:
        raise TooLargeError("its test recording is longer than ten minutes")
    is_recording = signal.shape[1:] == (2,) and positions.ndim == 1 and np.isfinite(signal).all()
    is_inside = ((positions >= 0) & (positions < len(signal))).all()
    if not (
        is_recording
        and is_inside
        and len(probe["features"]) == len(probe["classes"]) == len(positions)
    ):
        raise ValueError("its test recording is not whole")


def _check_form(value: Any, form: Any, where: str) -> None:
    kind = type(form) if isinstance(form, dict | list) else form
    if not isinstance(value, kind):
        raise ValueError(f"{where} has a value of the wrong kind")
    if isinstance(form, list):
        for item in value:
            _check_form(item, form[0], where)
    elif isinstance(form, dict):
        for key, own in form.items():
            if key not in value:
                raise ValueError(f"{where} lacks '{key}'")
            _check_form(value[key], own, f"'{key}' in model.json")
