import dataclasses
import math
import sqlite3

import pytest
from helpers import SERIAL, SYNTHETIC

from ecgbench.tracking import queries, store
from ecgbench.tracking.queries import Finder, Query
from ecgbench.tracking.store import Store


def comparable(runs):
    return [
        dataclasses.replace(run, metrics={k: repr(v) for k, v in run.metrics.items()})
        for run in runs
    ]


def test_sql_finds_what_mlflow_finds(cli, monkeypatch):
    cli("-m", SYNTHETIC, "jitter=0,1,2,3", SERIAL)
    ours = Store()
    deleted, killed, first, _ = ours.search()
    ours.client.delete_run(deleted.id)
    ours.close([killed], "KILLED")
    ours.client.create_run(ours.experiment_id)  # not one of ecgbench's
    ours.client.log_metric(first.id, "accuracy", 0.5, step=3)
    assert any(map(math.isnan, first.metrics.values()))
    direct, mlflow = Finder(ours.uri, ours.file), Finder(ours.uri, None)
    assert direct.experiment("ecgbench") == mlflow.experiment("ecgbench")
    sizes = {
        Query(): 3,
        Query("FINISHED"): 2,
        Query("FINISHED", "job", first.tags["job"]): 1,
        Query(tag=f"sweep.{first.tags['sweep']}"): 3,
        Query(tag="absent"): 0,
        Query(id=first.id): 1,
    }
    expected = {query: comparable(mlflow.runs(ours.experiment_id, query, True)) for query in sizes}
    with monkeypatch.context() as patch:
        patch.delattr(queries, "Client")
        for query, size in sizes.items():
            assert comparable(direct.runs(ours.experiment_id, query, True)) == expected[query]
            assert len(expected[query]) == size

    def unreadable(file):
        raise sqlite3.OperationalError("no such table")

    monkeypatch.setattr(queries, "_reading", unreadable)
    assert comparable(ours.search()) == expected[Query()]


@pytest.mark.slow
def test_a_large_sweep_skips_the_same_jobs(cli, monkeypatch):
    cli("-m", SYNTHETIC, "jitter=0,1", SERIAL)
    monkeypatch.setattr(store, "_MOST_SEARCHES", 1)
    assert "Skipping 1" in cli("-m", SYNTHETIC, "jitter=1,2", SERIAL)
