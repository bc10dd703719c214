"""Download a database once, and check its files against stored hashes."""

import contextlib
import os
import time
from pathlib import Path

import platformdirs
from filelock import FileLock
from rich.console import Console
from rich.progress import track

from ecgbench.data.catalogue import Database
from ecgbench.errors import EcgbenchError
from ecgbench.utils.text import hide_passwords, short_list

_SOURCE = "https://physionet.org/files"
_SUMS = "SHA256SUMS.txt"
_TIMEOUT = (10, 30)  # seconds to connect, and between bytes
_PAUSES = (0.5, 1, 2)


def fetch(database: Database, subset: str | None = None) -> Path:
    """Download any files that a database lacks, and return its folder.

    A folder with the name of a `subset` takes the place of the whole database's.
    """
    folder = _folder_of(database, subset)
    if not _missing(database, folder):
        return folder
    url = f"{os.environ.get('ECGBENCH_MIRROR', _SOURCE).rstrip('/')}/{database.name}/1.0.0"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):
            if missing := _missing(database, folder):  # unless another job fetched it meanwhile
                _download(url, folder, _SUMS, database.checksum)
                sums = _read_sums(folder)
                title = f"Downloading {database.name}"
                for name in track(missing, title, console=Console(stderr=True)):
                    if name not in sums:
                        raise ValueError(f"{_SUMS} does not list {name}")
                    _download(url, folder, name, sums[name])
    except (OSError, ValueError) as error:
        reason = "no connection" if "Connect" in type(error).__name__ else str(error).split("\n")[0]
        raise EcgbenchError(
            hide_passwords(f"Could not download {database.name} from {url}/ ({reason}).\n")
            + f"Try again, or put its files in {folder} yourself "
            f"(missing: {short_list(_missing(database, folder), 3)}).\n"
            "ECGBENCH_DATA sets the parent folder. dataset=synthetic works offline."
        ) from None
    return folder


def is_fetched(database: Database, subset: str | None = None) -> bool:
    """Tell whether `fetch` has nothing to download."""
    return not _missing(database, _folder_of(database, subset))


def verify(database: Database, folder: Path) -> bool:
    """Check signals and annotations by SHA-256. False when the folder has no list of sums.

    Headers are left to the reader's own checks, as sound copies differ in their line ends.
    """
    import pooch

    if not (folder / _SUMS).is_file():
        return False
    sums = _read_sums(folder) | {_SUMS: database.checksum}
    names = [_SUMS, *(name for name in database.files if not name.endswith(".hea"))]
    found = {n: pooch.file_hash(str(folder / n)) for n in names if (folder / n).is_file()}
    if wrong := [name for name in found if sums.get(name) not in (None, found[name])]:
        raise EcgbenchError(
            f"In {folder}, these files differ from the published ones: {short_list(wrong)}. "
            f"Delete them, and run: python -m ecgbench data {database.name}"
        )
    return True


def _folder_of(database: Database, subset: str | None) -> Path:
    root = os.environ.get("ECGBENCH_DATA") or platformdirs.user_cache_path("ecgbench") / "data"
    folder = Path(root).expanduser() / database.name
    return folder.with_name(subset) if subset and folder.with_name(subset).is_dir() else folder


def _missing(database: Database, folder: Path) -> list[str]:
    present = {path.name.lower() for path in folder.glob("*")}
    return [name for name in database.files if name.lower() not in present]


def _read_sums(folder: Path) -> dict[str, str | None]:
    lines = (line.split() for line in (folder / _SUMS).read_text("latin-1").splitlines())
    return {cells[1]: cells[0] for cells in lines if len(cells) == 2}


def _download(url: str, folder: Path, name: str, sha256: str | None) -> None:
    """Download one file atomically. Whoever may read the folder may read the file."""
    import pooch

    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
    for pause in (*_PAUSES, None):
        try:
            pooch.retrieve(f"{url}/{name}", sha256, name, folder, downloader=downloader)
            break
        except (OSError, ValueError):
            if pause is None:
                raise
            time.sleep(pause)
    with contextlib.suppress(PermissionError):  # another user may have fetched it
        (folder / name).chmod(folder.stat().st_mode & 0o664)
