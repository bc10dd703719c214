"""`profile=true`, on methods whose costs are known."""

import numpy as np
import pytest
from helpers import SERIAL, SYNTHETIC, run, write_patients
from sklearn.ensemble import RandomForestClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler

import ecgbench
from ecgbench.evaluation import profile
from ecgbench.methods.pipeline import FittedPipeline
from ecgbench.methods.size import fitted_size


@pytest.fixture(autouse=True)
def few_patients(monkeypatch):
    monkeypatch.setattr(profile, "_MOST_PATIENTS", 3)


def window(seconds):
    def spread(beats):
        return beats.windows(36, round(seconds * 360)).std(axis=1)

    return spread


def over_the_median(beats):
    heights = np.ptp(beats.windows(36, 36), axis=1)
    return heights / np.median(heights)


def second_lead(beats):
    return window(0.2)(beats.second_lead())


def reads_and_ignores(beats):
    return window(0.2)(beats) + 0 * second_lead(beats)


def profiled(*overrides, **settings):
    result = run("profile=true", *overrides, **{"filter": "none"} | settings)
    return result.metrics, " ".join(result.notes)


@pytest.mark.parametrize(
    "feature, delay",
    [(window(0.2), 0.25), (window(0.4), 0.5), (window(3), 4), (over_the_median, 60)],
)
def test_a_known_reach_gives_its_delay(feature, delay):
    metrics, notes = profiled(feature=feature)
    assert (metrics["cost/delay"], metrics["cost/leads"]) == (delay, 1)
    assert (f"furthest ahead is feature block '{feature.__name__}'" in notes) == (delay > 0.25)
    assert "leave out a detector" in notes and 0 < metrics["cost/time_per_beat"] < 1


def test_the_step_that_reads_furthest_is_named():
    metrics, notes = profiled(feature=lambda beats: beats.windows(3, 3), filter="mean")
    assert metrics["cost/delay"] == 60 and "furthest ahead is filter=mean (whole" in notes


def test_only_a_lead_that_matters_counts():
    assert profiled(feature=reads_and_ignores)[0]["cost/leads"] == 1
    assert profiled(feature={"a": window(0.2), "b": second_lead})[0]["cost/leads"] == 2


@pytest.mark.slow
def test_a_detector_for_two_leads_is_noticed_on_short_records():
    data = {"dataset": str(write_patients("own")), "protocol": "lopocv", "feature": window(0.2)}
    metrics, notes = profiled(peaks="envelope", **data)
    assert metrics["cost/leads"] == 2 and "but peaks=envelope uses both" in notes
    assert "furthest ahead is peaks=envelope" in notes
    assert profiled("records.second_lead=none", peaks="envelope", **data)[0]["cost/leads"] == 1


@pytest.mark.filterwarnings("ignore:Stochastic Optimizer")
def test_the_fitted_numbers_are_counted_without_the_settings():
    X, y = np.random.default_rng(0).normal(size=(60, 4)), np.arange(60) % 3

    def size(estimator):
        return fitted_size(FittedPipeline("own", ((4,),), [None], estimator=estimator.fit(X, y)))

    weights = (4 + 1) * 5 + (5 + 1) * 3
    assert size(MLPClassifier([5], max_iter=2)) == (weights, 8 * weights)
    forest = RandomForestClassifier(3, random_state=0)
    alone, nodes = size(forest), sum(tree.tree_.node_count for tree in forest.estimators_)
    assert 11 * nodes <= alone.numbers < 12 * nodes  # eight columns, and a share for each class
    assert size(make_pipeline(MinMaxScaler(), forest)).numbers == alone.numbers + 5 * 4


def test_a_run_without_it_measures_nothing(monkeypatch):
    monkeypatch.setattr(profile, "excerpts_of", None)
    assert not [key for key in run().metrics if key.startswith("cost/")]


@pytest.mark.slow
def test_live_is_small_and_quick_and_keeps_its_check_when_saved(cli):
    small = ["experiment=live", SYNTHETIC, "augment=none"]
    assert "Delay (s)" in cli(*small, "profile=true", SERIAL)
    (costs,) = ecgbench.load_runs().to_dict("records")
    assert costs["cost/delay"] <= 4 and costs["cost/leads"] == 1 and costs["cost/bytes"] < 100_000
    ecgbench.train(*small, "classifier=ld").save("live.model")
    assert ecgbench.load_model("live.model").extractor.quality == "live"
