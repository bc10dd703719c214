"""The SVM ensemble and OPF beside their peers: fit plus predict, DS1 → DS2, on one core.

    pip install -e '.[bench]'
    python -m benchmarks.speed.classifiers [svm] [opf]

scikit-learn's SVC takes about ten minutes. Each contender runs in a process of its own, after a
small warm-up fit, and is timed in processor seconds. The exit code is 1 if a target is missed.
"""

import logging
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin

import ecgbench
from benchmarks.measuring import check, finish
from ecgbench.classifiers import OptimumPathForest, SVMEnsemble

BLOCKS = [list(range(*span)) for span in ((0, 8), (8, 31), (31, 41), (41, 45))]
OPFYTHON_ROWS = 3000  # it is quadratic in pure Python: all of DS1 would take hours


class Capture(ClassifierMixin, BaseEstimator):
    """Keeps the arrays that the harness gives a classifier."""

    def fit(self, X, y):
        self.classes_, Capture.train = np.unique(y), (X.astype(float), y)
        Capture.test = np.empty((0, X.shape[1]))
        return self

    def predict(self, X):
        Capture.test = np.vstack([Capture.test, X])
        return np.zeros(len(X), int)


def ensemble(X, y, Z):
    return SVMEnsemble(BLOCKS, C=0.001, class_weight="inverse").fit(X, y).predict(Z)


def fused(SVC, X, y, Z):
    weights = dict(enumerate(len(y) / np.bincount(y)))
    first, second = np.eye(4)[np.array(np.triu_indices(4, 1))]
    product = 1
    for block in BLOCKS:
        svc = SVC(C=0.001, gamma="auto", class_weight=weights, decision_function_shape="ovo")
        decisions = (
            svc.set_params(cache_size=1000).fit(X[:, block], y).decision_function(Z[:, block])
        )
        product = product * (expit(decisions) @ first + expit(-decisions) @ second)
    return product.argmax(axis=1)


def sklearn_svc(X, y, Z):
    from sklearn.svm import SVC

    return fused(SVC, X, y, Z)


def intelex(X, y, Z):
    from sklearnex.svm import SVC

    return fused(lambda **settings: SVC(n_jobs=1, **settings), X, y, Z)


def opf(X, y, Z):
    return OptimumPathForest("manhattan").fit(X, y).predict(Z)


def opf_float32(X, y, Z):
    return opf(X.astype(np.float32), y, Z.astype(np.float32))


def cdist_pass(X, y, Z):
    for start in range(0, len(X), 16):
        cdist(X[start : start + 16], X, "cityblock")


def opfython(X, y, Z):
    os.chdir(tempfile.gettempdir())  # it writes a log file
    logging.disable()
    from opfython.models import SupervisedOPF

    model = SupervisedOPF(distance="manhattan")
    model.fit(X, y)
    return np.array(model.predict(Z))


def measure(contender, X, y, Z):
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    few = np.concatenate([np.flatnonzero(y == k)[:20] for k in np.unique(y)])
    contender(X[few], y[few], Z[:20])
    start = time.process_time()
    predicted = contender(X, y, Z)
    seconds = time.process_time() - start
    unit = 2**30 if sys.platform == "darwin" else 2**20
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit, predicted


def timed(contender, *data):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, memory, predicted = pool.submit(measure, contender, *data).result()
    print(f"{contender.__name__:12} {len(data[0]):6} rows {seconds:9.3f} s {memory:5.2f} GB")
    return seconds, memory, predicted


def arrays(experiment, *overrides):
    ecgbench.run(*overrides, experiment=experiment, classifier=Capture())
    return *Capture.train, Capture.test


def main(parts):
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    if "opf" in parts:
        X, y, Z = arrays("albuquerque2018")
        floor = timed(cdist_pass, X, y, Z)[0]
        for contender in (opf_float32, opf):
            seconds, memory, _ = timed(contender, X, y, Z)
            check(f"{contender.__name__} over one cdist pass", seconds / floor, most=0.4)
            check("GB", memory, most=2)
        rng = np.random.default_rng(0)
        train, test = (rng.choice(len(rows), OPFYTHON_ROWS, replace=False) for rows in (X, Z))
        ours, peer = (timed(f, X[train], y[train], Z[test]) for f in (opf, opfython))
        check("opfython over ours", peer[0] / ours[0], least=1)
        check("equal predictions", np.mean(peer[2] == ours[2]), least=0.999)
    if "svm" in parts:
        data = arrays("mondejar2019")
        seconds, memory, predicted = timed(ensemble, *data)
        check("GB", memory, most=2)
        for contender, least in ((intelex, 5), (sklearn_svc, 20)):
            peer = timed(contender, *data)
            check(f"{contender.__name__} over ours", peer[0] / seconds, least=least)
            check("equal predictions", np.mean(peer[2] == predicted), least=0.999)
    finish()


if __name__ == "__main__":
    main(sys.argv[1:] or ["opf", "svm"])
