"""A model on the strips of a handheld device, and on resting ECGs of which some are paced.

    python -m benchmarks.scores.handheld [MODEL]

Without a file, it is the built-in model. `handheld_data.py` says what data it needs. The strips
have no beat labels. So a beat counts as lost if the detector finds it, and the check of signal
quality leaves it unread. That includes the false detections on artefacts.
"""

import collections
import logging
import sys

import pandas as pd

import ecgbench
from benchmarks.measuring import check, finish
from benchmarks.scores.handheld_data import LUDB_RATE, STRIP_RATE, resting_ecgs, strips
from ecgbench.beats.envelope import envelope
from ecgbench.beats.loading import load_record
from ecgbench.beats.positions import in_spans
from ecgbench.beats.signals import to_working_rate
from ecgbench.data.array_records import array_record


def strip_counts(model):
    """Return a row of counts for each strip."""
    rows = []
    for _, rhythm, signal in strips():
        labelled = model.label_record(load_record(array_record(signal, STRIP_RATE)))
        row = collections.Counter(labelled.table["label"])
        row["beats"] = len(labelled.samples)
        row["detected"] = len(envelope(to_working_rate(signal, STRIP_RATE)))
        row["irregular"] = in_spans(labelled.samples, labelled.irregular).sum()
        row["doubtful"] = sum(labelled.doubtful_counts().values())
        row["fast and wide"] = len(labelled.fast_and_wide)
        rows.append({"rhythm": rhythm, **row})
    return pd.DataFrame(rows).fillna(0).set_index("rhythm")


if __name__ == "__main__":
    logging.getLogger("ecgbench").setLevel(logging.ERROR)
    model = ecgbench.load_model(*sys.argv[1:2])
    counts = strip_counts(model)
    print(counts.groupby("rhythm").sum().assign(strips=counts.index.value_counts()).astype(int))
    normal, fibrillation = counts.loc["N"], counts.loc["A"].sum()
    lost = 1 - normal["beats"].sum() / normal["detected"].sum()
    check("normal strips with a V", (normal["V"] > 0).sum(), most=8)
    check("percent of their beats that are lost", 100 * lost, most=8)
    check("readable strips with no beats", (counts.drop("~")["beats"] == 0).sum(), most=0)
    check("percent S in fibrillation", 100 * fibrillation["S"] / fibrillation["beats"], most=2)

    noticed = collections.Counter()
    for _, is_paced, leads in resting_ecgs():
        noticed[is_paced] += int((model.label(leads, LUDB_RATE)["label"] == "Q").any())
    check("of 4 paced records, those with Q", noticed[True], least=3)
    check("of the 96 others, those with Q", noticed[False], most=0)
    finish()
