import collections
import hashlib
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb

from ecgbench import EcgbenchError
from ecgbench.data import download
from ecgbench.data.catalogue import DATABASES, Database

FILES = {f"a.{kind}": kind.encode() * 999 for kind in ("hea", "dat", "atr")}


def sums(files):
    return "".join(f"{hashlib.sha256(v).hexdigest()} {k}\n" for k, v in files.items()).encode()


DATABASE = Database("db", ("a",), hashlib.sha256(sums(FILES)).hexdigest())


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server of the database. `faults` lists what goes wrong at each request for a file."""
    state = SimpleNamespace(requests=collections.Counter(), faults=[], folder=tmp_path / "db")
    state.files, state.faulty, ended = FILES, "a.dat", threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.split("/1.0.0/")[1]
            state.requests[name] += 1
            data = state.files.get(name) or sums(state.files)
            fault = state.faults.pop(0) if name == state.faulty and state.faults else None
            if fault == "stall":
                ended.wait()
                return
            self.send_response(503 if fault == "busy" else 200)
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write({"cut": data[:100], "corrupt": data[::-1]}.get(fault, data))

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("ECGBENCH_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("ECGBENCH_DATA", str(tmp_path))
        monkeypatch.setattr(download, "_PAUSES", (0, 0))
        yield state
        ended.set()
        server.shutdown()


def test_jobs_that_start_together_download_once(mirror):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(download.fetch, [DATABASE] * 4)) == {mirror.folder}
    assert set(mirror.requests.values()) == {1}
    assert download.verify(DATABASE, mirror.folder)


@pytest.mark.parametrize("fault", ["busy", "cut", "corrupt", "stall"])
def test_a_fault_is_retried(mirror, fault, monkeypatch):
    monkeypatch.setattr(download, "_TIMEOUT", (30, 1))
    mirror.faults = [fault]
    assert (download.fetch(DATABASE) / "a.dat").read_bytes() == FILES["a.dat"]


def test_a_lasting_fault_leaves_no_bad_file_and_the_next_try_resumes(mirror):
    mirror.faults = ["corrupt"] * 3
    with pytest.raises(EcgbenchError, match=r"a\.dat"):
        download.fetch(DATABASE)
    assert {path.name for path in mirror.folder.glob("[!.]*")} == {"SHA256SUMS.txt", "a.hea"}
    download.fetch(DATABASE)
    assert mirror.requests["a.hea"] == 1


def test_the_first_request_is_retried_too_and_others_may_read_the_files(mirror, monkeypatch):
    monkeypatch.setattr(download, "_TIMEOUT", (30, 0.5))
    mirror.faults, mirror.faulty = ["stall"], "SHA256SUMS.txt"
    mirror.folder.mkdir()
    mirror.folder.chmod(0o755)
    assert (download.fetch(DATABASE) / "a.dat").stat().st_mode & 0o777 == 0o644


def test_the_list_of_sums_is_pinned(mirror):
    with pytest.raises(EcgbenchError, match="SHA256"):
        download.fetch(replace(DATABASE, checksum="0" * 64))
    assert not mirror.requests["a.dat"]


def test_verify_names_a_changed_file(mirror):
    (download.fetch(DATABASE) / "a.atr").write_bytes(b"other")
    with pytest.raises(EcgbenchError, match=r"a\.atr"):
        download.verify(DATABASE, mirror.folder)


def test_offline_a_sweep_fails_once_and_says_what_to_do(cli, monkeypatch):
    monkeypatch.setattr(download, "_PAUSES", (0,))
    output = cli("-m", "jitter=0,1,2", code=2)
    assert output.count("Could not download mitdb") == 1
    assert "mitdb yourself" in output
    assert "dataset=synthetic works offline" in output


def test_catalogue_sizes():
    sizes = {name: len(set(database.records)) for name, database in DATABASES.items()}
    assert sizes == {"mitdb": 48, "svdb": 78, "incartdb": 75, "qtdb": 54}


def test_incartdbs_annotations_are_read_from_a_mirror(real, mirror, cli, tmp_path, monkeypatch):
    """Its real headers and annotations, cut to ten seconds of a stand-in signal."""
    source, files = real("incartdb-annotations"), {}
    monkeypatch.setenv("ECGBENCH_DATA", str(tmp_path))
    for number, name in enumerate(DATABASES["incartdb"].records):
        header = (source / f"{name}.hea").read_text().replace(" 462600", "")
        signal = np.random.default_rng(number).integers(-999, 999, (2570, 12), dtype="<i2")
        files |= {f"{name}.hea": header.encode(), f"{name}.dat": signal.tobytes()}
        files[f"{name}.atr"] = (source / f"{name}.atr").read_bytes()
    mirror.files = files
    output = cli("data", "incartdb")
    annotations = [wfdb.rdann(str(source / name[:3]), "atr") for name in files if ".atr" in name]
    assert sum(found.sample[0] < 0 for found in annotations) == 7
    inside = sum(
        ((found.sample >= 0) & (found.sample < 2570) & np.isin(found.symbol, list("NRVAF"))).sum()
        for found in annotations
    )
    assert sum(map(int, re.search(r"Total(.*)", output)[1].split()[:-1])) == inside
    assert len(set(re.findall(r"patient \d+", output))) == 32
