"""Generated patients, for trying the harness offline. No result on them says anything of ECGs.

A beat is a sum of Gaussian waves (P, Q, R, S, T). Patients differ in rate, shape, noise and
ectopy, so classes overlap across patients as they do in real data.
"""

import functools

import numpy as np

from ecgbench.data.record import Annotations, Dataset, Lead, Record
from ecgbench.errors import NoSecondLeadError
from ecgbench.utils.arrays import Array
from ecgbench.utils.versions import digest

_RATE = 360
_SECONDS = 300
_PATIENTS = 14
_TIME = np.arange(-110, 190) / _RATE
# A row a wave: time (s), width (s), height (mV).
_NORMAL = np.array(
    [[-0.17, 0.025, 0.13], [-0.028, 0.009, -0.12], [0, 0.011, 1.2], [0.03, 0.011, -0.28],
     [0.27, 0.05, 0.28]]
)  # fmt: skip
_VENTRICULAR = np.array(
    [[-0.17, 0.025, 0], [-0.05, 0.02, -0.1], [0, 0.024, 1.4], [0.06, 0.026, -0.45],
     [0.28, 0.065, -0.42]]
)  # fmt: skip
# A beat's distance from the one before, as a share of the sinus interval.
_COUPLING = {"N": 1.0, "A": 0.76, "V": 0.7, "F": 0.94, "Q": 0.95}


def synthetic(cohort: int = 0) -> Dataset:
    """One cohort of patients. The first of them has two records."""
    records = []
    for patient, visit in [(0, 1), *((p, 0) for p in range(_PATIENTS))]:
        person = f"syn{cohort * _PATIENTS + patient + 1:02}"
        read = functools.partial(_read, cohort, patient, visit)
        name, split = person + "b" * visit, f"DS{patient % 2 + 1}"
        records.append(Record(name, person, read, digest("synthetic", name), split, "synthetic"))
    return Dataset("synthetic", tuple(sorted(records, key=lambda r: r.name)), synthetic=True)


def _read(cohort: int, patient: int, visit: int, lead: int) -> Lead:
    if lead > 1:
        raise NoSecondLeadError("Generated records have two leads.")
    samples, symbols = _rhythm(cohort, patient, visit)
    shapes = _shapes(np.random.default_rng([1, cohort, patient, lead]), lead)
    rng = np.random.default_rng([2, cohort, patient, visit, lead])
    time = np.arange(_SECONDS * _RATE) / _RATE
    signal = np.zeros(len(time))
    for sample, symbol in zip(samples, symbols, strict=True):
        signal[sample - 110 : sample + 190] += shapes[symbol] * rng.normal(1, 0.06)
    signal *= 1 + 0.07 * np.sin(2 * np.pi * rng.uniform(0.2, 0.3) * time)
    for hertz, height in (
        (rng.uniform(0.05, 0.15), 0.25),
        (rng.uniform(0.2, 0.5), 0.1),
        (60, 0.01),
    ):
        signal += height * rng.random() * np.sin(2 * np.pi * (hertz * time + rng.random()))
    signal += rng.normal(0, rng.uniform(0.01, 0.04), len(time))
    name, annotations = ("MLII", "V1")[lead], Annotations.of(samples, symbols)
    return Lead(name, np.rint(signal * 200) / 200, _RATE, annotations)


def _rhythm(cohort: int, patient: int, visit: int) -> tuple[Array, Array]:
    person = np.random.default_rng([3, cohort, patient])
    interval = person.uniform(0.62, 1.05)
    irregularity = 0.11 if patient % 7 == 3 else person.uniform(0.015, 0.05)
    odds = np.array([1, *person.uniform([0.015, 0.03, 0.005], [0.1, 0.14, 0.03]), 0.002])
    rng = np.random.default_rng([4, cohort, patient, visit])
    times, symbols, pause = [0.6], ["N"], 1.0
    while times[-1] < _SECONDS - 2.5:
        symbol = str(rng.choice(list(_COUPLING), p=odds / odds.sum()))
        share = pause if symbol == "N" else _COUPLING[symbol] + rng.normal(0, 0.06)
        drift = 1 + 0.06 * np.sin(times[-1] / 17 + patient) + rng.normal(0, irregularity)
        times.append(times[-1] + np.clip(interval * share * drift, 0.3, 1.8))
        symbols.append(symbol)
        pause = {"V": 2 - share, "A": 1.08}.get(symbol, 1.0)
    return np.rint(np.array(times) * _RATE).astype(np.int64), np.array(symbols)


def _shapes(rng: np.random.Generator, lead: int) -> dict[str, Array]:
    def vary(waves: Array, spread: float) -> Array:
        return waves * rng.lognormal(0, [spread / 4, spread * 0.7, spread], waves.shape)

    def draw(waves: Array) -> Array:
        centre, width, height = waves.T[:, :, None]
        return (height * np.exp(-0.5 * ((_TIME - centre) / width) ** 2)).sum(axis=0)

    normal = vary(_NORMAL, 0.25) * ([1, 1, 1] if lead == 0 else [1, 1, -0.6])
    if rng.random() < 0.2:  # a bundle branch block widens every conducted beat
        normal[1:4, :2] *= 1.6
    atrial = normal.copy()
    atrial[0] *= [0.85, 1, rng.uniform(-1, 0.6)]
    ventricular = draw(vary(_VENTRICULAR, 0.3)) * (-1 if rng.random() < 0.25 else 1)
    return {
        "N": draw(normal),
        "A": draw(atrial),
        "V": ventricular,
        "F": (draw(normal) + ventricular) / 2,
        "Q": draw(vary(_NORMAL, 0.9)),
    }
