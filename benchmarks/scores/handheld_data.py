"""The recordings of handheld devices and of resting ECGs that are used for development.

`$ECGBENCH_DATA` must have these. ecgbench does not download them.

cinc2017-half, cinc2017-half-rhythms.csv
    154 strips of the PhysioNet/CinC Challenge 2017 (Clifford et al.), and the challenge's `rhythm`
    for each `record`: N for normal, A for atrial fibrillation, O for other and ~ for too noisy.
ludb-half
    100 records of the Lobachevsky University Database (Kalyakulina et al.).
"""

import csv
import os
from pathlib import Path

import wfdb
from scipy.io import loadmat

STRIP_RATE, LUDB_RATE = 300, 500


def strips():
    """Yield the name, the rhythm and the signal in mV of each handheld strip."""
    data = Path(os.environ["ECGBENCH_DATA"])
    with (data / "cinc2017-half-rhythms.csv").open() as file:
        for row in csv.DictReader(file):
            microvolts = loadmat(data / "cinc2017-half" / f"{row['record']}.mat")["val"][0]
            yield row["record"], row["rhythm"], microvolts / 1000


def resting_ecgs():
    """Yield the name, whether it is paced, and the twelve leads of each record, II first."""
    for header in sorted(Path(os.environ["ECGBENCH_DATA"], "ludb-half").glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")))
        order = [1, 6, 0, 2, 3, 4, 5, *range(7, 12)]
        yield header.stem, "pacing" in " ".join(record.comments), record.p_signal[:, order]
