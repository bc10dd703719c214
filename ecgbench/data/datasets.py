"""Open the records that the settings `dataset` and `noise` name."""

import functools
from pathlib import Path

from ecgbench.data.catalogue import DATABASES, NOISE, SUBSETS
from ecgbench.data.download import fetch, is_fetched
from ecgbench.data.folder import open_folder
from ecgbench.data.formats.table_layout import refuse_precut
from ecgbench.data.formats.wfdb_header import read_header
from ecgbench.data.formats.wfdb_signals import read_wfdb, sibling
from ecgbench.data.record import Dataset, ReadOptions, Record
from ecgbench.data.synthetic import synthetic
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.utils.versions import digest

NAMED = DATABASES | SUBSETS
NAMES = (*NAMED, "synthetic")


def check_name(name: str) -> None:
    """Refuse what is neither a known name nor a folder."""
    path = Path(name).expanduser()
    if name in NAMES or (name and path.is_dir()):
        return
    if not path.is_file():
        raise unknown_value("dataset", name, [*NAMES, "or the path of a folder of records"])
    if path.suffix.lower() == ".csv":
        refuse_precut(path)
    raise EcgbenchError(f"The dataset {name} is a file. Give the folder that holds the records.")


def is_named(name: str) -> bool:
    """Tell whether a name means a database in `$ECGBENCH_DATA`. A local folder hides a subset."""
    return name in DATABASES or (name in SUBSETS and not Path(name).is_dir())


def is_available(name: str) -> bool:
    """Tell whether a dataset can be opened without a download."""
    if is_named(name):
        return is_fetched(NAMED[name], name)
    return name == "synthetic" or Path(name).expanduser().is_dir()


def open_dataset(name: str, options: ReadOptions, cohort: int = 0) -> Dataset:
    """Return a dataset by its name or folder, and download it first if necessary.

    `cohort` applies to the synthetic set alone, where each number gives other patients.
    """
    check_name(name)
    if name == "synthetic":
        return synthetic(cohort)
    if is_named(name):
        return open_folder(fetch(NAMED[name], name), name, options, NAMED[name].records)
    return open_folder(Path(name).expanduser().absolute(), name, options)


def open_noise(kind: str) -> Record:
    """Return one record of the MIT-BIH Noise Stress Test Database: "bw", "ma" or "em"."""
    header = read_header(sibling(fetch(NOISE) / "RECORDS", f"{kind}.hea"))
    read = functools.partial(read_wfdb, header, None, ReadOptions())
    return Record(kind, kind, read, digest(header.channels, header.length))
