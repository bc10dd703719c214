"""`experiment=holter` from the raw signal: on ordinary people, on short strips, and on test sets.

    python -m benchmarks.scores.ordinary [--test-sets] [--keep FOLDER]

Each figure is the mean over seeds 0, 1 and 2, for a model that was trained on DS1. A false alarm is
a normal beat, or a false detection, that is called S or V. The strips are every third 30 seconds of
the first lead of svdb-half, each labelled alone.

--test-sets is for a method that is final. It adds DS2 and SVDB, and svdb-other-half for a model
that was trained on MIT-BIH, svdb-half and qtdb-half. That takes over half an hour in place of ten
minutes. It needs the torch extra.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ecgbench
from benchmarks.measuring import check, finish, measure
from ecgbench.data.datasets import open_dataset
from ecgbench.data.record import ReadOptions
from ecgbench.metrics import capped_f1

SEEDS = (0, 1, 2)
DS1, EVERYTHING = ["dataset=mitdb-ds1"], ["dataset=mitdb", "also_train=[svdb-half,qtdb-half]"]
STRIP_SECONDS = 30
TARGETS = {
    "qtdb-half, false alarms in 1,000": {"most": 5},
    "the same with the main lead alone": {"most": 8},
    "the same with the second lead alone": {"most": 8},
    "strips, Se of V": {"least": 88},
    "strips, +P of V": {"least": 94},
    "DS2 and SVDB, capped F1 of S": {"least": 75},
    "DS2 and SVDB, capped F1 of V": {"least": 90},
    "svdb-other-half, F1 of S": {"least": 75},
    "svdb-other-half, F1 of V": {"least": 92},
    "training on everything, GB": {"most": 3},
}


def train(folder, data, seed):
    """Return a model, and the processor seconds and peak GB that the command `train` took."""
    file = Path(folder, f"{'ds1' if data is DS1 else 'everything'}-{seed}.model").absolute()
    command = ["train", "experiment=holter", *data, f"seed={seed}", "--out", str(file), "--force"]
    with tempfile.TemporaryDirectory() as root:
        costs = measure(root, "-m", "ecgbench", *command)
    return ecgbench.load_model(file), *costs


def recordings(dataset, leads):
    for record in open_dataset(dataset, ReadOptions()).records:
        read = [record.read(lead) for lead in leads]
        yield record.name, np.column_stack([lead.signal[:] for lead in read]), read[0].rate


def scored(tables, dataset):
    return ecgbench.score(pd.concat(tables), dataset=dataset, column="label", log=False)


def label_whole(model, dataset, leads=(0, 1)):
    found = recordings(dataset, leads)
    return scored([model.label(x, rate).assign(record=name) for name, x, rate in found], dataset)


def false_alarms(beats):
    normal = beats["truth"].isin(["N", "none"])
    return (
        1000 * (normal & beats["predicted"].isin(["S", "V"])).sum() / (beats["truth"] == "N").sum()
    )


def on_strips(model):
    tables = []
    for name, signal, rate in recordings("svdb-half", [0]):
        length = round(STRIP_SECONDS * rate)
        for start in range(0, len(signal) - length + 1, 3 * length):
            table = model.label(signal[start : start + length], rate)
            tables.append(table.assign(record=name, sample=table["sample"] + start))
    beats = scored(tables, "svdb-half").beats.dropna(subset="truth")
    beats = beats[beats["sample"] // length % 3 == 0]  # all of its records are equally long
    is_v, called_v = beats["truth"] == "V", beats["predicted"] == "V"
    return {
        "strips, Se of V": 100 * called_v[is_v].mean(),
        "strips, +P of V": 100 * is_v[called_v].mean(),
    }


def from_ds1(folder, seed, test_sets):
    logging.getLogger("ecgbench").setLevel(logging.ERROR)
    model, seconds, _ = train(folder, DS1, seed)
    found = {"training on DS1, seconds": seconds} | on_strips(model)
    for name, leads in zip(TARGETS, [(0, 1), (0,), (1,)], strict=False):
        found[name] = false_alarms(label_whole(model, "qtdb-half", leads).beats)
    results = {"svdb-half": label_whole(model, "svdb-half")}
    if test_sets:
        results |= {name: label_whole(model, name) for name in ("mitdb-ds2", "svdb-other-half")}
        counts = np.concatenate([result.patient_counts for result in results.values()])
        for label, score in zip("SV", capped_f1(counts)[1:], strict=True):
            found[f"DS2 and SVDB, capped F1 of {label}"] = 100 * score
        beats = results["mitdb-ds2"].beats
        found["DS2, false alarms in fibrillation"] = false_alarms(beats[beats["rhythm"] == "AFIB"])
    for name, result in results.items():
        found |= {f"{name} from DS1, F1 of {k}": 100 * result.metrics[f"{k}/f1"] for k in "SV"}
    return found


def from_everything(folder, seed):
    logging.getLogger("ecgbench").setLevel(logging.ERROR)
    model, seconds, peak = train(folder, EVERYTHING, seed)
    result = label_whole(model, "svdb-other-half")
    found = {f"svdb-other-half, F1 of {k}": 100 * result.metrics[f"{k}/f1"] for k in "SV"}
    found["svdb-other-half, false alarms in 1,000"] = false_alarms(result.beats)
    return found | {"training on everything, GB": peak, "training on everything, seconds": seconds}


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--test-sets", action="store_true")
    parser.add_argument("--keep", metavar="FOLDER", help="an existing folder for the models")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = args.keep or temporary
        jobs = [delayed(from_everything)(folder, seed) for seed in SEEDS if args.test_sets]
        jobs += [delayed(from_ds1)(folder, seed, args.test_sets) for seed in SEEDS]
        figures = pd.DataFrame(Parallel(n_jobs=2)(jobs))
    for name, values in figures.items():
        each = ", ".join(f"{value:.1f}" for value in values.dropna())
        print(f"{name}: {values.mean():.1f} ({each})")
    for name in figures.columns.intersection(list(TARGETS)):
        check(name, figures[name].mean(), **TARGETS[name])
    finish()
