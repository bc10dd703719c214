"""From the value of `dataset` or `noise` to records."""

from pathlib import Path

from ecgbench.cache import digest
from ecgbench.data.catalogue import DATABASES, NOISE, SUBSETS
from ecgbench.data.download import fetch
from ecgbench.data.folder import open_folder
from ecgbench.data.record import Dataset, Entry, ReadOptions
from ecgbench.data.synthetic import synthetic
from ecgbench.data.wfdb_header import read_header
from ecgbench.data.wfdb_signals import read_wfdb, sibling
from ecgbench.errors import EcgbenchError, unknown

NAMED = DATABASES | SUBSETS
NAMES = (*NAMED, "synthetic")


def check_name(name: str) -> None:
    """Refuse what is neither a known name nor a folder."""
    path = Path(name).expanduser()
    if name in NAMES or (name and path.is_dir()):
        return
    if not path.is_file():
        raise unknown("dataset", name, [*NAMES, "or the path of a folder of records"])
    if path.suffix.lower() == ".csv":
        from ecgbench.data.text_signals import refuse_precut

        refuse_precut(path)
    raise EcgbenchError(f"The dataset {name} is a file. Give the folder that holds the records.")


def open_dataset(name: str, options: ReadOptions, second: bool = False) -> Dataset:
    """A dataset, downloaded if need be. The `second` synthetic set has patients of its own."""
    check_name(name)
    if name == "synthetic":
        return synthetic(cohort=int(second))
    if name in NAMED:
        return open_folder(fetch(NAMED[name], name), name, options, NAMED[name].records)
    return open_folder(Path(name).expanduser().absolute(), name, options)


def open_noise(kind: str) -> Entry:
    """One record of the MIT-BIH Noise Stress Test Database."""
    header = read_header(sibling(fetch(NOISE) / "RECORDS", f"{kind}.hea"))
    return Entry(
        kind,
        kind,
        digest(header.channels, header.length),
        lambda rank: read_wfdb(header, None, ReadOptions(), rank),
    )
