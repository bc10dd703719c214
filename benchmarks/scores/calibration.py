"""Pooled scores: how often their 95% intervals cover the truth, and how often their test errs.

    python -m benchmarks.scores.calibration

Real runs give each patient's confusion matrix. A set of those patients is a population, whose
pooled score is the truth. Cohorts of 22 are drawn from it, with replacement.

For the test, the better of two methods is blended with calling every beat N until their pooled
scores are equal. They still differ on each patient, as real methods do.

A case is one population with one method, or one pair. The peers are the percentile bootstrap and
the permutation test over patients. It needs mitdb and svdb-half, and takes about ten minutes.
"""

import collections
import itertools

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import brentq

import ecgbench
from benchmarks.measuring import check, finish, once
from ecgbench.evaluation.statistics import (
    differences,
    evidence,
    evidence_for,
    intervals,
)
from ecgbench.metrics import scores

LABELS = ("N", "S", "V")
PATIENTS, COHORTS, RESAMPLES = 22, 400, 500
FEWEST_COHORTS = 100  # for a case's own rate to mean something
COVERED = ["S/f1", "V/f1", "S/se", "V/se", "S/ppv", "V/ppv", "macro_f1", "accuracy", "kappa"]
TESTED = ["S/f1", "V/f1", "macro_f1"]
METHODS = [
    "feature=all", "feature=rr", "feature=morph", "feature=hos", "classifier=qda",
    "classifier=knn", "experiment=recommended",
    "feature=song", "jitter=18",  # these two had no part in choosing the constants
]  # fmt: skip
PROTOCOLS = {
    "DS2": "protocol=de_chazal",
    "DS1": "protocol=swapped",
    "SVDB": "protocol=cross_database test_dataset=svdb-half",
}


def populations(method):
    found = {}
    for name, protocol in PROTOCOLS.items():
        result = ecgbench.run(method, *protocol.split())
        found[name] = result.patient_counts
    found["MIT-BIH"] = np.concatenate([found["DS1"], found["DS2"]])
    found["both"] = np.concatenate([found["MIT-BIH"], found["SVDB"]])
    return found


def pooled(counts, metric):
    return scores(counts.sum(axis=-3), LABELS)[metric]


def coverage(counts, seed):
    """For each metric, a row a cohort: no warning, we cover, the bootstrap covers, our width."""
    rng, rows = np.random.default_rng(seed), collections.defaultdict(list)
    truth = scores(counts.sum(axis=0), LABELS)
    for _ in range(COHORTS):
        cohort = rng.choice(counts, PATIENTS)
        ours, by_class = intervals(once(cohort), LABELS), evidence(cohort, LABELS)
        draws = rng.multinomial(PATIENTS, np.full(PATIENTS, 1 / PATIENTS), RESAMPLES)
        resampled = scores(np.tensordot(draws, cohort, 1), LABELS)
        for metric in COVERED:
            values = resampled[metric][np.isfinite(resampled[metric])]
            peer = np.percentile(values, [2.5, 97.5]) if len(values) else (np.nan, np.nan)
            covers = [low <= truth[metric] <= high for low, high in (ours[metric], peer)]
            trusted = not evidence_for(metric, by_class).too_few
            rows[metric].append([trusted, *covers, ours[metric][1] - ours[metric][0]])
    return {metric: np.array(values) for metric, values in rows.items()}


def false_alarms(pair, metric, seed):
    """A row a cohort: a verdict is given, we reject, the permutation test rejects."""
    worse, better = sorted(pair, key=lambda counts: pooled(counts, metric))
    all_normal = np.zeros_like(better)
    all_normal[:, :, 0] = better.sum(axis=2)

    def blend(share):
        return share * all_normal + (1 - share) * better

    if pooled(all_normal, metric) >= pooled(worse, metric):
        return np.empty((0, 3))
    equal = blend(brentq(lambda share: pooled(blend(share), metric) - pooled(worse, metric), 0, 1))
    rng, rows = np.random.default_rng(seed), []
    for _ in range(COHORTS):
        chosen = rng.integers(len(worse), size=PATIENTS)
        a, b = worse[chosen], equal[chosen]
        found = differences(once(a), once(b), LABELS)[metric]
        moved = np.tensordot(rng.integers(2, size=(RESAMPLES, PATIENTS)), b - a, 1)
        gaps = scores(b.sum(0) - moved, LABELS)[metric] - scores(a.sum(0) + moved, LABELS)[metric]
        peer = np.mean(np.abs(gaps) >= abs(found.second - found.first))
        rows.append([not np.isnan(found.p), found.p <= 0.05, peer <= 0.05])
    return np.array(rows, float)


def summarise(cases):
    """Over all cases: the share of cohorts that count, our rate in them, and the peer's in all.

    Last, our rate in each case.
    """
    rows = np.concatenate(cases)
    counting = [case[case[:, 0] == 1, 1] for case in cases]
    each = np.array([ours.mean() for ours in counting if len(ours) >= FEWEST_COHORTS])
    return rows[:, 0].mean(), np.concatenate(counting).mean(), rows[:, 2].mean(), each


def main():
    counts, parallel = {method: populations(method) for method in METHODS}, Parallel(-1)
    names = list(counts[METHODS[0]])
    cases = [counts[method][name] for method in METHODS for name in names]
    covered = parallel(delayed(coverage)(case, seed) for seed, case in enumerate(cases))
    for metric in COVERED:
        share, ours, peer, each = summarise([case[metric] for case in covered])
        rows = np.concatenate([case[metric] for case in covered])
        print(
            f"{metric}: no warning in {share:.0%} of cohorts, where the mean width is "
            f"{100 * np.nanmean(rows[rows[:, 0] == 1, 3]):.0f} points. Of {len(each)} cases, "
            f"{(each < 0.9).sum()} cover under 90%, the worst {each.min():.1%}. "
            f"The bootstrap covers {peer:.1%}."
        )
        check("coverage without a warning", ours, least=0.9)
    pairs = [
        (counts[a][name], counts[b][name])
        for a, b in itertools.combinations(METHODS, 2)
        for name in names
    ]
    for metric in TESTED:
        jobs = (delayed(false_alarms)(pair, metric, seed) for seed, pair in enumerate(pairs))
        share, ours, peer, each = summarise(parallel(jobs))
        print(
            f"{metric}: a verdict in {share:.0%} of cohorts. Of {len(each)} cases, "
            f"{(each > 0.1).sum()} reject over 10%, the worst {each.max():.1%}. "
            f"The permutation test rejects {peer:.1%}."
        )
        check("equal scores rejected, where there is a verdict", ours, most=0.1)
    weak, strong = counts["feature=hos"]["DS2"], counts["experiment=recommended"]["DS2"]
    check(
        "p of recommended over hos, V/f1",
        differences(once(weak), once(strong), LABELS)["V/f1"].p,
        most=0.05,
    )
    finish()


if __name__ == "__main__":
    main()
