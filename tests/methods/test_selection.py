import numpy as np
import pytest
from helpers import run

from ecgbench.classifiers import LinearDiscriminant
from ecgbench.methods import selection
from ecgbench.methods.training import TrainingData

pytestmark = pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")


def test_tuning_picks_the_value_that_works():
    result = run("classifier=knn", "tune.grid={n_neighbors:[1000,3]}")
    assert result.choices[0]["tuned"] == {"n_neighbors": 3}
    assert (result.counts == run("classifier=knn", "classifier.n_neighbors=3").counts).all()


def test_selectors_find_the_informative_columns():
    rng = np.random.default_rng(0)
    y, X = rng.integers(3, size=900), rng.normal(size=(900, 6))
    X[:, 1] += 6 * (y == 1)
    X[:, 4] += 6 * (y == 2)
    data = TrainingData(X, y, np.arange(900) % 6, y < 0, "NSV", 0, None, None)
    assert sorted(selection.mutual_information(data, 2).columns) == [1, 4]
    assert selection.floating(data, 2, LinearDiscriminant()).columns == [1, 4]
    rankings = selection.pairwise(data, 1).rankings
    assert (rankings["N against S"][0], rankings["N against V"][0]) == (1, 4)


def test_floating_search_drops_an_early_choice():
    rng = np.random.default_rng(0)
    y, shared = rng.integers(2, size=3000), rng.normal(0, 2, 3000)
    # The first is the best alone, but the other two are perfect together.
    X = np.column_stack(
        [y + rng.normal(0, 0.6, 3000), shared + y, shared + rng.normal(0, 0.01, 3000)]
    )
    data = TrainingData(X, y, np.arange(3000) % 6, y < 0, "NS", 0, None, None)
    assert selection.floating(data, 1, LinearDiscriminant()).columns == [0]
    assert selection.floating(data, 3, LinearDiscriminant()).columns == [1, 2]
