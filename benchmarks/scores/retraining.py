"""Do the verdicts of a rotation hold when the methods are trained again?

    python -m benchmarks.scores.retraining

The patients of MIT-BIH and SVDB are shuffled into five groups 20 times, which gives 100 training
sets. As in the rotation, the first group of each shuffle is never tested. Ten quick methods are
trained on every set. For two methods, the truth is the mean over all sets of their difference in
capped F1. Each shuffle's rotation is judged on 20 cohorts, drawn with replacement from its test
patients. So are its first three groups, and each set by itself.

Then a small network is run under the real rotation with ten seeds. No two of those runs are truly
different. It needs mitdb and svdb.
"""

import itertools
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

import ecgbench
from benchmarks.measuring import check, finish, once
from ecgbench.config.compose import Composer
from ecgbench.evaluation.capped import capped_differences
from ecgbench.evaluation.protocols import EvaluationProtocol, Fold
from ecgbench.metrics import capped_f1
from ecgbench.sweeps.job import make_job

LABELS = ("N", "S", "V")
DATA = "dataset=[mitdb,svdb]"
SHUFFLES, COHORTS, SEEDS = 20, 20, 10
GROUP_ENDS = [22, 44, 70, 96]  # as in the real rotation, and the fifth group has the rest
GROUPS = len(GROUP_ENDS) + 1
METHODS = [
    "feature=all", "jitter=18", "classifier=qda", "feature=rr", "feature=rr classifier=qda",
    "feature=morph", "feature=hos", "feature=song", "feature=mondejar_best", "feature=relative",
]  # fmt: skip
NETWORK = "classifier=mlp classifier.hidden_layer_sizes=[32,32]"
LEAST_DECIDED = {"S": 0.6, "V": 0.4}


class ShuffledRotations(EvaluationProtocol):
    """The folds of many rotations, one after the other."""

    is_rotation = True

    def split(self, records, seed):
        rng, folds = np.random.default_rng(seed), []
        patients = sorted({record.patient_id for record in records})
        for _ in range(SHUFFLES):
            groups = np.split(rng.permutation(patients), GROUP_ENDS)
            for group in groups:
                untested = {*group, *groups[0]}
                train = [record.key for record in records if record.patient_id in group]
                test = [record.key for record in records if record.patient_id not in untested]
                folds.append(Fold(train, test, group=f"set {len(folds)}"))
        return folds


def on_every_set(method):
    job = make_job(Composer().config([DATA, *method.split()]), protocol=ShuffledRotations())
    return job.evaluate(threads=1).patient_trainings


def part(trainings, sets, patients):
    rows = np.ix_(sets, patients)
    names = tuple(trainings.names[number] for number in sets)
    return replace(
        trainings, names=names, counts=trainings.counts[rows], tested=trainings.tested[rows]
    )


def verdicts(first, second, size):
    """(verdicts, classes, 3): whether each covers the truth, is decided, and has the wrong sign.

    A verdict rests on one training set, or on the first `size` sets of a shuffle.
    """
    truth = (capped_f1(second.counts) - capped_f1(first.counts)).mean(axis=0)
    rng, rows = np.random.default_rng(0), []
    for sets in np.arange(len(first)).reshape(-1, GROUPS if size > 1 else 1)[:, :size]:
        tested = np.flatnonzero(first.tested[sets].any(axis=0))
        for cohort in rng.choice(tested, (COHORTS, len(tested))):
            found = capped_differences(
                part(first, sets, cohort), part(second, sets, cohort), LABELS
            )
            row = []
            for gap, true_gap in zip(found.values(), truth, strict=True):
                is_decided = gap.p < 0.05
                is_wrong = is_decided and (gap.second - gap.first) * true_gap < 0
                row.append([gap.low <= true_gap <= gap.high, is_decided, is_wrong])
            rows.append(row)
    return np.array(rows)


def other_training_patients(parallel):
    trainings = parallel(delayed(on_every_set)(method) for method in METHODS)
    pairs = list(itertools.combinations(trainings, 2))
    for name, size in (("One training", 1), ("Three groups", 3), ("The rotation", GROUPS)):
        rows = np.concatenate(parallel(delayed(verdicts)(*pair, size) for pair in pairs))
        for label in "SV":
            covered, decided, wrong = rows[:, LABELS.index(label)].mean(axis=0)
            print(
                f"{name}, {label}: {covered:.1%} cover the mean over training sets, {decided:.1%} "
                f"are decided, and {wrong:.1%} are decided with the wrong sign."
            )
            if size == GROUPS:
                check("coverage", covered, least=0.92)
                check("pairs decided", decided, least=LEAST_DECIDED[label])
                check("wrong signs", wrong, most=0.01)


def network(seed):
    return ecgbench.run(DATA, *NETWORK.split(), protocol="rotation", seed=seed).patient_trainings


def other_seeds(parallel):
    rotations = parallel(delayed(network)(seed) for seed in range(SEEDS))
    on_ds1 = [once(trainings.counts[0]) for trainings in rotations]
    for name, runs in (("Trained on DS1", on_ds1), ("The rotation", rotations)):
        found = [capped_differences(*pair, LABELS) for pair in itertools.combinations(runs, 2)]
        for label in "SV":
            differing = sum(own[f"{label}/f1_capped"].p < 0.05 for own in found)
            print(f"{name}, {label}: {differing} of {len(found)} pairs of seeds differ.")
            if runs is rotations:
                check("pairs of seeds that differ", differing, most=5)


if __name__ == "__main__":
    with Parallel(-1) as workers:
        other_training_patients(workers)
        other_seeds(workers)
    finish()
