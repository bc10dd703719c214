import numba
import numpy as np
import pytest
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from ecgbench.classifiers import (
    DiscriminantEnsemble,
    KernelSVM,
    LinearDiscriminant,
    OptimumPathForest,
    QuadraticDiscriminant,
    SVMEnsemble,
    ensemble,
)
from ecgbench.classifiers.boosting import BoostedTrees
from ecgbench.classifiers.kernels import byte_gaps, lanes, outline
from ecgbench.classifiers.kernels.forest import DISTANCES

ESTIMATORS = [
    LinearDiscriminant(),
    QuadraticDiscriminant(),
    KernelSVM(),
    SVMEnsemble(),
    OptimumPathForest(),
    DiscriminantEnsemble(),
]


def problem(rows=600, width=6, weights=(0.7, 0.2, 0.1), seed=0):
    X, y = make_classification(
        rows + 300, width, n_informative=4, n_redundant=0, n_classes=len(weights),
        weights=list(weights), flip_y=0.05, random_state=seed,
    )  # fmt: skip
    return X[:rows], y[:rows], X[rows:]


@parametrize_with_checks(ESTIMATORS)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=str)
def test_constant_and_repeated_features_and_a_lone_sample(estimator):
    y = np.array([0] * 30 + [1] * 30 + [2])
    x = y * 5 + np.random.default_rng(0).normal(0, 0.1, len(y))
    X = np.column_stack([x, x, np.full(len(y), 0.1)])
    assert (estimator.fit(X, y).predict(X)[:60] == y[:60]).all()


@pytest.mark.parametrize("priors", [None, "equal"])
def test_linear_discriminant_is_scikit_learns(priors):
    X, y, Z = problem()
    ours = LinearDiscriminant(priors).fit(X, y)
    peer = LinearDiscriminantAnalysis(solver="lsqr").fit(X, y)
    expected = peer.predict_proba(Z) / (peer.priors_ if priors else 1)
    np.testing.assert_allclose(
        ours.predict_proba(Z), expected / expected.sum(1)[:, None], atol=1e-9
    )


@pytest.mark.parametrize("name, cap", [("counts", None), ("equal", 1), ("capped", 400)])
def test_covariance_weights(name, cap):
    X, y, _ = problem(1000)
    own = [np.cov(X[y == k].T, bias=True) for k in range(3)]
    expected = np.average(own, axis=0, weights=np.bincount(y).clip(0, cap))
    np.testing.assert_allclose(LinearDiscriminant("equal", name).fit(X, y).covariance_, expected)


def test_linear_discriminant_ignores_units_and_offsets():
    X, y, Z = problem()
    scale = 10.0 ** np.arange(-9, 9, 3)
    moved = LinearDiscriminant().fit((X + 1e4) * scale, y).predict((Z + 1e4) * scale)
    assert (moved == LinearDiscriminant().fit(X, y).predict(Z)).all()


def test_quadratic_discriminant_is_scikit_learns():
    X, y, Z = problem(6000)
    ours = QuadraticDiscriminant(ridge=1e-12).fit(X, y).predict_proba(Z)
    peer = QuadraticDiscriminantAnalysis().fit(X, y).predict_proba(Z)
    np.testing.assert_allclose(ours, peer, atol=5e-3)  # older versions divide by n - 1


@pytest.mark.parametrize("C", [0.001, 0.1, 1, 100])
@pytest.mark.parametrize("class_weight", [None, "balanced", {0: 1, 1: 3, 2: 0.5}], ids=str)
def test_svm_decides_as_libsvm_does(C, class_weight):
    X, y, Z = problem(2500)
    ours = KernelSVM(C, class_weight=class_weight).fit(X, y)
    peer = SVC(C=C, class_weight=class_weight, decision_function_shape="ovo", tol=1e-6).fit(X, y)
    np.testing.assert_allclose(ours.pair_decisions(Z), peer.decision_function(Z), atol=1e-2)
    assert (ours.predict(Z) == peer.predict(Z)).mean() > 0.99


@pytest.mark.parametrize("C", [0.01, 100])
def test_svm_meets_the_stopping_rule_in_exact_arithmetic(C):
    from sklearn.metrics.pairwise import rbf_kernel

    X, y, _ = problem(3000, weights=(0.8, 0.2))
    X = np.vstack([X, X[:50]]) + 1000  # far from the origin, with contradictory duplicates
    y = np.r_[y, 1 - y[:50]]
    svm = KernelSVM(C, gamma=0.2).fit(X, y)
    points = np.vstack([p[:, :-1] for p, _ in svm._support]) / np.sqrt(0.4 / np.log(2))
    beta = np.concatenate([w[:, 0] for _, w in svm._support])
    sign = np.where(y == 0, 1, -1)
    margins = sign * (rbf_kernel(X - svm.centre_, points, gamma=0.2) @ beta + svm.intercept_)
    assert abs(beta.sum()) < 1e-8 * C * len(y)
    assert np.abs(beta).max() <= C
    # The primal objective exceeds the dual by no more than the tolerance allows.
    norm = beta @ rbf_kernel(points, gamma=0.2) @ beta
    gap = norm + C * np.maximum(1 - margins, 0).sum() - np.abs(beta).sum()
    assert -1e-6 < gap < 1e-3 * C * len(y) / 10


@pytest.mark.parametrize("rule", ["product", "sum", "rank"])
def test_ensemble_fuses_as_the_paper_says(rule):
    X, y, Z = problem()
    blocks, votes = [[0, 1], [2, 3, 4], [5]], np.zeros((3, len(Z), 3))
    for vote, block in zip(votes, blocks, strict=True):
        weights = dict(enumerate(len(y) / np.bincount(y)))
        svc = SVC(C=0.05, gamma="auto", class_weight=weights, decision_function_shape="ovo")
        decisions = svc.fit(X[:, block], y).decision_function(Z[:, block])
        for (a, b), d in zip([(0, 1), (0, 2), (1, 2)], decisions.T, strict=True):
            vote[:, a] += 1 / (1 + np.exp(-d))
            vote[:, b] += 1 / (1 + np.exp(d))
    fused = {
        "product": votes.prod(0),
        "sum": votes.sum(0),
        "rank": votes.argsort().argsort().sum(0),
    }
    for solver, least in (("native", 0.99), ("sklearn", 1)):
        ours = SVMEnsemble(blocks, rule, C=0.05, class_weight="inverse", solver=solver).fit(X, y)
        assert (ours.predict(Z) == fused[rule].argmax(1)).mean() >= least


def test_ensembles_share_cached_members(monkeypatch):
    from ecgbench.utils.cache import Memory

    fits, fit = [], KernelSVM.fit
    monkeypatch.setattr(ensemble.KernelSVM, "fit", lambda *a: fits.append(1) or fit(*a))
    X, y, Z = problem(seed=7)
    for blocks in ([[0, 1], [2]], [[2], [3, 4]], [[0, 1], [2], [3, 4]]):
        for rule in ("product", "rank"):
            cached = SVMEnsemble(blocks, rule, memory=Memory()).fit(X, y).predict(Z)
    assert len(fits) == 3
    assert (cached == SVMEnsemble(blocks, rule).fit(X, y).predict(Z)).all()


@pytest.mark.parametrize("kind", [KernelSVM, SVMEnsemble, OptimumPathForest])
def test_threads_change_nothing(kind):
    X, y, _ = problem(2500)
    one, two = (kind(n_jobs=jobs).fit(X, y).predict(X + 0.3) for jobs in (1, 2))
    assert (one == two).all()


def all_distances(name, A, B):
    x, y = A[:, None], B[None]
    d, s = np.abs(x - y), x + y
    with np.errstate(all="ignore"):
        terms = {
            "euclidean": d**2,
            "manhattan": d,
            "canberra": np.where(s != 0, d / np.abs(s), 0),
            "squared_chi_squared": np.where(s != 0, d**2 / np.abs(s), 0),
            "bray_curtis": np.where(s > 0, d / s, 0),
            "chi_square": (x / x.sum(2)[..., None] - y / y.sum(2)[..., None]) ** 2 / (s + 1e-9),
        }
    return terms[name].sum(axis=2)


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("seed", range(3))
def test_forest_is_the_brute_force_one(distance, seed):
    """Kruskal's tree for the prototypes, and optimum paths over the complete graph."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    X, y, Z = problem(150 + seed, 5, seed=seed)
    if distance == "bray_curtis":  # on signed data it is 0 for many pairs, and the tree ambiguous
        X, Z = np.abs(X) - [1, 0, 0, 0, 0], np.abs(Z) - [1, 0, 0, 0, 0]
    forest = OptimumPathForest(distance).fit(X, y)
    A, B = X, Z
    if distance == "chi_square":
        A, B = X - X.min(0), (Z - X.min(0)).clip(0)
    D = all_distances(distance, A, A)
    ends = np.array(minimum_spanning_tree(D).nonzero())
    prototypes = np.unique(ends[:, y[ends[0]] != y[ends[1]]])
    costs = np.where(np.isin(range(len(y)), prototypes), 0, np.inf)
    for _ in y:
        costs = np.minimum(costs, np.maximum(costs[:, None], D).min(axis=0))
    assert forest.prototypes_.tolist() == prototypes.tolist()
    np.testing.assert_allclose(forest.costs_, costs, rtol=1e-9)
    order = np.argsort(costs, kind="stable")
    offers = np.maximum(costs, all_distances(distance, B, A))[:, order]
    assert (forest.predict(Z) == y[order][offers.argmin(axis=1)]).all()


@pytest.mark.parametrize(
    "distance", ["canberra", "squared_chi_squared", "bray_curtis", "chi_square"]
)
def test_forest_skips_zero_denominators(distance):
    X = np.array([[0, 0, 0], [0, 0, 0.1], [0, 5, 0], [0, 5.1, 0.1]])
    forest = OptimumPathForest(distance).fit(X, [0, 0, 1, 1])
    assert np.isfinite(forest.costs_).all()
    assert forest.predict([[0, 5.05, 0.1]]) == [1]


def test_forest_breaks_ties_by_row():
    for labels in (["a", "b"], ["b", "a"]):
        assert OptimumPathForest().fit([[0], [2]], labels).predict([[1]]) == labels[:1]


@pytest.mark.parametrize(
    "estimator, message",
    [
        (OptimumPathForest("cosine"), "distance must be one of euclidean"),
        (KernelSVM(C=0), "C must be a number above 0"),
        (SVMEnsemble([[0, 9]]), "column indices below 6"),
        (SVMEnsemble(rule="mean"), "product, sum, rank"),
        (LinearDiscriminant([1, 2]), "3 numbers"),
    ],
)
def test_bad_parameters_are_named(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(*problem()[:2])


def test_kernels_need_no_particular_processor(spawn, tmp_path):
    import os

    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    chosen = "stopping_rule or (brute_force and 0-)"
    process = spawn(
        "pytest", __file__, "-k", chosen, "-p", "no:cacheprovider", env=os.environ | generic
    )
    assert process.wait() == 0, process.log.read_text()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", ["normal", "heavy tails", "ties", "offset", "very wide"])
def test_the_outline_of_wide_rows_changes_nothing(kind, dtype, monkeypatch):
    rng = np.random.default_rng(0)
    X = {
        "normal": rng.normal(size=(900, 4)) @ rng.normal(size=(4, 40)),
        "heavy tails": rng.standard_t(1.5, (900, 3)).repeat(10, axis=1),
        "ties": rng.integers(0, 3, (900, 5)).repeat(6, axis=1),
        "offset": 1e4 + rng.normal(size=(900, 3)).repeat(10, axis=1),
        "very wide": rng.normal(size=(900, 3)).repeat(100, axis=1),
    }[kind].astype(dtype)
    y = rng.integers(0, 3, 600)
    quick = OptimumPathForest().fit(X[:600], y)
    predicted = quick.predict(X[600:])
    monkeypatch.setattr(outline, "_FEWEST_FEATURES", 10**6)
    plain = OptimumPathForest().fit(X[:600], y)
    assert quick.prototypes_.tolist() == plain.prototypes_.tolist()
    assert quick.costs_.tolist() == plain.costs_.tolist()
    assert predicted.tolist() == plain.predict(X[600:]).tolist()


@pytest.mark.parametrize("feature", [*byte_gaps._INSTRUCTIONS, "none"])
def test_byte_gaps_are_numpys_with_each_instruction(feature, monkeypatch):
    kept = {name: how for name, how in byte_gaps._INSTRUCTIONS.items() if name == feature}
    monkeypatch.setattr(byte_gaps, "_INSTRUCTIONS", kept)

    @numba.njit
    def add(totals, words, word):
        added = byte_gaps.add_gaps(lanes.load(totals, 0), lanes.load(words, 0), word)
        lanes.store(totals, 0, added)

    points = np.random.default_rng(0).integers(0, 256, (lanes.WIDTH, 8), np.uint8)
    row = np.array([0, 255] * 4, np.uint8)
    points[:2] = row, 255 - row
    totals = np.full(lanes.WIDTH, 70_000, np.uint64)
    add(totals, points.view(np.uint64), row.view(np.uint64)[0])
    assert totals.tolist() == (70_000 + abs(points.astype(int) - row).sum(axis=1)).tolist()


def test_the_discriminant_ensemble_multiplies_scikit_learns_posteriors():
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    X, y, Z = problem(400, 6)
    blocks, priors = [[0, 1, 2], [2, 3, 4, 5]], dict(zip(np.unique(y), (10, 10, 1), strict=False))
    ours = DiscriminantEnsemble(blocks, priors).fit(X, y).predict_proba(Z)
    product = 1
    for block in blocks:
        peer = LinearDiscriminantAnalysis("lsqr").fit(X[:, block], y)
        product = product * peer.predict_proba(Z[:, block]) / peer.priors_ * [*priors.values()]
    np.testing.assert_allclose(ours, product / product.sum(axis=1, keepdims=True), atol=1e-9)


@pytest.mark.parametrize("stopping", [False, True])
def test_boosted_trees_are_scikit_learns(stopping):
    from sklearn.ensemble import HistGradientBoostingClassifier

    X, y, Z = problem(600, 5)
    X, Z = X.round(1), Z.round(1)  # few enough values that every version bins them alike
    X[::7, 0] = Z[::5, 0] = np.nan
    settings = {"max_iter": 8, "class_weight": {1: 0.4}, "random_state": 0}
    settings |= {"early_stopping": stopping, "scoring": "accuracy"}
    ours = BoostedTrees(**settings).fit(X, y)
    peer = HistGradientBoostingClassifier(**settings).fit(X, y)
    Z += 0.01  # off the midpoints
    np.testing.assert_allclose(ours.predict_proba(Z), peer.predict_proba(Z))
    assert ours.predict(Z).tolist() == peer.predict(Z).tolist()
    assert ours.train_score_.tolist() == peer.train_score_.tolist()
    assert next(ours.staged_predict(Z)).tolist() == next(peer.staged_predict(Z)).tolist()


def test_boosted_trees_bin_by_weight():
    y = np.arange(1000) >= 500
    trees = BoostedTrees(max_iter=1, max_bins=4, class_weight={0: 3, 1: 1}, early_stopping=False)
    assert trees.fit(np.arange(1000.0)[:, None], y).edges_[0].tolist() == [166, 333, 499]
