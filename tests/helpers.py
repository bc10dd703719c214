"""Small records and methods that several test files build on."""

import os
import socket
import time
from pathlib import Path
from unittest import mock

import numpy as np
import wfdb
from sklearn.base import BaseEstimator, ClassifierMixin

import ecgbench
from ecgbench.config.compose import Composer
from ecgbench.config.yaml_files import built_in_yaml
from ecgbench.data.datasets import open_dataset
from ecgbench.data.record import ReadOptions
from ecgbench.data.recordings import open_recordings
from ecgbench.data.synthetic import synthetic
from ecgbench.evaluation.trainings import Trainings
from ecgbench.sweeps.job import make_job

ROOT = Path(__file__).parents[1]
RELEASED = ROOT / "tests" / "released"
SERIAL = "hydra/launcher=basic"  # in this process, which has the libraries loaded
SYNTHETIC = "dataset=synthetic"


class Spy(ClassifierMixin, BaseEstimator):
    """Notes what it is trained on, and calls every beat N."""

    def fit(self, X, y, sample_weight=None):
        Spy.X, Spy.sizes, Spy.mass = X, np.bincount(y), np.bincount(y, sample_weight)
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        return np.zeros(len(X), int)


def run(*overrides, **settings):
    # A spy keeps its last fit, so its folds must run in order.
    serial = {"LOKY_MAX_CPU_COUNT": "1"} if isinstance(settings.get("classifier"), Spy) else {}
    with mock.patch.dict(os.environ, serial):
        return ecgbench.run(*overrides, **{"dataset": "synthetic"} | settings)


def once(counts):
    """Counts by patient as the only training of a run."""
    return Trainings.of_repeats(counts[None])


def experiment_of(config):
    return make_job(config).experiment


def prepared(*overrides, objects=None):
    return make_job(Composer().config([SYNTHETIC, *overrides]), objects).plan


def plain_classifiers():
    """The built-in classifiers that take any features, and need no PyTorch."""
    names = Composer().options("classifier")
    return [name for name in names if "module" not in built_in_yaml(f"classifier/{name}")]


def artifacts(stored):
    return Path("mlruns", stored.id, "artifacts")


def excerpt(patient=0, seconds=40):
    """Two leads in mV, with positions and symbols, of a synthetic patient."""
    first, second = (synthetic().records[patient + 1].read(lead) for lead in (0, 1))
    inside = first.annotations.samples < seconds * 360
    signal = np.column_stack([first.signal, second.signal])[: seconds * 360]
    return signal, first.annotations.samples[inside], first.annotations.symbols[inside]


def write_wfdb(folder, name, signal, samples, symbols, leads=("MLII", "V5"), **options):
    Path(folder).mkdir(parents=True, exist_ok=True)
    count = len(leads)
    settings = {"fs": 360, "units": "mV", "fmt": "212", "gain": 200, "zero": 0, "ext": "atr"}
    s = settings | options
    wfdb.wrsamp(
        name, s["fs"], [s["units"]] * count, list(leads), signal[:, :count], fmt=[s["fmt"]] * count,
        adc_gain=[s["gain"]] * count, baseline=[s["zero"]] * count, write_dir=str(folder),
    )  # fmt: skip
    wfdb.wrann(name, s["ext"], np.asarray(samples), list(symbols), write_dir=str(folder))


def write_text(folder, name, signal, samples, symbols, leads=("MLII", "V5")):
    """The text form in which copies of MIT-BIH circulate."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    adc = np.rint(signal * 200 + 1024).astype(int).tolist()
    lines = [
        f"'sample #','{leads[0]}','{leads[1]}'",
        *(f"{i},{a},{b}" for i, (a, b) in enumerate(adc)),
    ]
    Path(folder, f"{name}.csv").write_text("\n".join(lines) + "\n")
    lines = ["      Time   Sample #  Type  Sub Chan  Num\tAux"] + [
        f"{at // 21600:5}:{at % 21600 / 360:06.3f} {at:8} {symbol:>5}    0    0    0"
        + "\t(N" * (symbol == "+")
        for at, symbol in zip(np.asarray(samples).tolist(), list(symbols), strict=True)
    ]
    Path(folder, f"{name}annotations.txt").write_text("\n".join(lines) + "\n")


def write_patients(folder, count=4, write=write_wfdb, seconds=40):
    for patient in range(count):
        write(folder, f"r{patient}", *excerpt(patient, seconds))
    return Path(folder)


def read_first(folder, lead=0, **options):
    return open_dataset(str(folder), ReadOptions(**options)).records[0].read(lead)


def read(name, content=None, lead=0, **options):
    """A lead of a recording as `label` reads it. Any content is written to the file first."""
    if content is not None:
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return open_recordings([Path(name)], ReadOptions(**options))[0].records[0].read(lead)


def rows(pattern, *columns):
    return "".join(pattern.format(*cells) + "\n" for cells in zip(*columns, strict=True))


def write_recordings(*names, seconds=15):
    for number, name in enumerate(names):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        np.savez(name, ecg=excerpt(number % 5, seconds)[0], fs=360, units="mV")


def write_files(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def scores_by_name():
    """The store's finished runs, with every metric but the times."""
    frame = ecgbench.load_runs().set_index("name").sort_index().select_dtypes("number")
    return frame.drop(columns=frame.filter(like="time/")).sort_index(axis=1)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for_port(port):
    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_for(listening)
