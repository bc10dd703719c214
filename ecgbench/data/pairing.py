"""Match the annotation files in a folder to their signal files."""

import contextlib
import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ecgbench.data.formats.edf import has_beats
from ecgbench.data.formats.table_layout import refuse_precut
from ecgbench.data.formats.tables import read_text
from ecgbench.data.formats.wfdb_annotations import looks_like_annotations
from ecgbench.data.formats.wfdb_header import read_header
from ecgbench.data.readers import SIGNAL_SUFFIXES, is_signal_file
from ecgbench.data.record_files import TEXT, RecordFiles, is_metadata_file, record_of_table
from ecgbench.errors import EcgbenchError
from ecgbench.utils.text import short_list


@dataclass(frozen=True)
class Pairing:
    """A folder's signals, with or without annotations, and the annotations that have no signal."""

    records: list[RecordFiles]
    orphans: list[Path]


def pair(folder: Path, files: Sequence[Path], annotator: str) -> Pairing:
    """Match files by name. Among several formats, the first of `SIGNAL_SUFFIXES` is chosen."""
    ending = (annotator if annotator.startswith(("_", "-")) else f".{annotator}").lower()
    annotations: dict[str, Path] = {}
    for file in files:
        if name := record_of_table(file):
            annotations.setdefault(_key(file.parent / name), file)
    tables = set(annotations.values())
    named = [file for file in files if file.name.lower().endswith(ending)]
    annotations |= {_key(file).removesuffix(ending): file for file in named}
    taken = {*tables, *named}
    signals = [f for f in files if is_signal_file(f) and not (f in taken or is_metadata_file(f))]
    by_stem: dict[str, list[Path]] = {}
    for file in files:
        by_stem.setdefault(_key(file.with_suffix("")), []).append(file)
    found: dict[str, RecordFiles] = {}
    for file in sorted(signals, key=lambda file: SIGNAL_SUFFIXES.index(file.suffix.lower())):
        if (key := _key(file.with_suffix(""))) not in found:
            own = annotations.get(key)
            own = own or (file if file.suffix.lower() == ".edf" and has_beats(file) else None)
            others = [f for f in by_stem[key] if f != own and looks_like_annotations(f)]
            annotators = tuple(other.suffix[1:] for other in others)
            found[key] = replace(RecordFiles.at(folder, file, own), annotators=annotators)
    orphans = [
        file for key, file in annotations.items() if key not in found and not is_metadata_file(file)
    ]
    return Pairing(sorted(found.values(), key=lambda record: record.signal.as_posix()), orphans)


def parts_of(headers: Sequence[Path]) -> set[Path]:
    """Return the files that these WFDB headers name: segments' headers, and signal files."""
    found: set[Path] = set()
    for path in headers:
        with contextlib.suppress(EcgbenchError):  # that shows when its record is read
            header = read_header(path)
            found |= {path.parent / f"{name}{path.suffix}" for name, _ in header.segments}
            found |= {path.parent / channel.file for channel in header.channels}
    return found


def nothing_found(
    folder: Path, files: Sequence[Path], found: Pairing, annotator: str
) -> EcgbenchError:
    """Return the error for a folder without an annotated record. It lists what was found."""
    for file in [file for file in files if file.suffix.lower() == ".csv"][:10]:
        refuse_precut(file)
    signals = [record.signal for record in found.records]
    stems = {file.with_suffix("") for file in signals}
    rest = [
        file for file in files if file not in found.orphans and file.with_suffix("") not in stems
    ]
    seen = {
        "Without annotations": signals,
        "Annotations without a signal": found.orphans,
        "Not read": rest,
    }
    lines = [f"{folder} has no annotated records." if files else f"{folder} has no files."]
    lines += [
        f"{what}: {short_list(f.name for f in group)}." for what, group in seen.items() if group
    ]
    if any(file.suffix.lower() == ".dat" for file in rest):
        lines.append("A .dat file is read only through its WFDB header, NAME.hea.")
    if others := sorted({name for record in found.records for name in record.annotators}):
        lines.append(f"It has other annotations: try records.annotator={' or '.join(others)}.")
    for orphan in found.orphans[:1]:
        for stem in difflib.get_close_matches(orphan.stem, [file.stem for file in signals], n=1):
            is_table = orphan.suffix.lower() in TEXT
            ending = f"_annotations{orphan.suffix}" if is_table else orphan.suffix
            lines.append(f"If they belong together, rename {orphan.name} to {stem}{ending}.")
    lines.append(
        f"A record is NAME.hea, NAME.edf or NAME.csv, with NAME.{annotator} or "
        "NAME_annotations.csv. records.annotator names another ending, such as qrs or _beats.csv."
    )
    return EcgbenchError("\n".join(lines))


def _key(path: Path) -> str:
    return str(path).lower()


def listed_in(index: Path, found: Sequence[RecordFiles]) -> tuple[list[RecordFiles], list[str]]:
    """Return the records that a RECORDS file names, and its lines that name none."""
    by_name = {record.name.lower(): record for record in found}
    kept, missing = set(), []
    for item in filter(None, map(str.strip, read_text(index).split("\n"))):
        key = item.lower().replace("\\", "/").removeprefix("./").rstrip("/")
        key = key if key in by_name else key.removesuffix(".edf")
        names = [key] if key in by_name else [n for n in by_name if n.startswith(f"{key}/")]
        kept.update(names)
        missing += [] if names else [item]
    if missing and not kept:
        raise EcgbenchError(
            f"{index} lists no record that is there: {short_list(missing)}. Remove it."
        )
    return [record for name, record in by_name.items() if name in kept], missing
