"""Capped F1: how often its intervals cover the truth, and how often its test errs or decides.

    python -m benchmarks.scores.capped_calibration

Ten methods are trained on DS1 and tested on the 100 patients of DS2 and SVDB. Those patients are
the population, whose score is the truth. Cohorts are drawn from it, with replacement.

For equal scores, the better of two methods is blended with calling every beat N until their capped
F1 is equal. They still differ on each patient, as real methods do. It needs mitdb and svdb.
"""

import itertools

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import brentq

import ecgbench
from benchmarks.measuring import check, finish, once
from ecgbench.evaluation.capped import capped_differences, capped_intervals
from ecgbench.metrics import capped_f1, scores

LABELS = ("N", "S", "V")
COHORTS = 1000
METHODS = [
    "feature=all", "jitter=18", "classifier=qda", "classifier=boosting", "feature=rr",
    "feature=morph", "feature=hos", "feature=relative classifier=ld",
    "feature=relative classifier=boosting", "experiment=recommended",
]  # fmt: skip
LEAST_DECIDED = {"S": 0.85, "V": 0.70}


def population(method):
    return ecgbench.run(*method.split(), also_test="svdb").patient_counts


def cohorts(counts, size, seed):
    return np.random.default_rng(seed).integers(len(counts), size=(COHORTS, size))


def p_value(first, second, label):
    return capped_differences(once(first), once(second), LABELS)[f"{label}/f1_capped"].p


def coverage(counts, label, size, seed):
    truth = capped_f1(counts)[LABELS.index(label)]
    bounds = (
        capped_intervals(once(counts[chosen]), LABELS)[f"{label}/f1_capped"]
        for chosen in cohorts(counts, size, seed)
    )
    return np.mean([low <= truth <= high for low, high in bounds])


def rejections(pair, label, size, seed):
    """The share of cohorts in which the two methods differ significantly."""
    first, second = pair
    drawn = cohorts(first, size, seed)
    return np.mean([p_value(first[chosen], second[chosen], label) < 0.05 for chosen in drawn])


def made_equal(pair, label):
    k = LABELS.index(label)
    worse, better = sorted(pair, key=lambda counts: capped_f1(counts)[k])
    all_normal = np.zeros_like(better)
    all_normal[:, :, 0] = better.sum(axis=2)

    def blend(share):
        return share * all_normal + (1 - share) * better

    share = brentq(lambda share: capped_f1(blend(share))[k] - capped_f1(worse)[k], 0, 1)
    return worse, blend(share)


def other_sign(pair, label):
    """Whether pooled F1 puts the two methods in the other order."""
    capped = [capped_f1(counts)[LABELS.index(label)] for counts in pair]
    pooled = [scores(counts.sum(axis=0), LABELS)[f"{label}/f1"] for counts in pair]
    return (capped[0] > capped[1]) != (pooled[0] > pooled[1])


def main():
    parallel = Parallel(-1)
    counts = parallel(delayed(population)(method) for method in METHODS)
    pairs = list(itertools.combinations(counts, 2))

    def each(function, cases, label, size):
        jobs = (delayed(function)(case, label, size, seed) for seed, case in enumerate(cases))
        return np.array(parallel(jobs))

    for label, size in itertools.product("SV", (100, 22)):
        covered = each(coverage, counts, label, size)
        rejected = each(rejections, [made_equal(pair, label) for pair in pairs], label, size)
        decided = each(rejections, pairs, label, size).mean()
        print(
            f"{label}, cohorts of {size}: intervals cover {covered.mean():.1%}, for the worst "
            f"method {covered.min():.1%}. Equal scores are rejected in {rejected.mean():.1%}, for "
            f"the worst pair {rejected.max():.1%}. Of real pairs, {decided:.1%} are decided."
        )
        if size == 100:
            check("coverage", covered.mean(), least=0.93)
            check("equal scores rejected", rejected.mean(), most=0.07)
            check("pairs decided", decided, least=LEAST_DECIDED[label])
    for label in "SV":
        decided = [pair for pair in pairs if p_value(*pair, label) < 0.05]
        print(
            f"{label}, the 100 patients themselves: pooled F1 has the other sign in "
            f"{np.mean([other_sign(pair, label) for pair in decided]):.0%} of verdicts."
        )
        check("pairs decided", len(decided) / len(pairs), least=LEAST_DECIDED[label])
    finish()


if __name__ == "__main__":
    main()
