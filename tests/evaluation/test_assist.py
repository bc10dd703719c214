"""Assisted protocols: what is revealed, what is scored, and what cannot leak."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SERIAL, SYNTHETIC, prepared, run, write_files

import ecgbench
from ecgbench.evaluation.evaluate import evaluate
from ecgbench.methods.method import Method
from ecgbench.reporting.comparison import contrasts
from ecgbench.tracking.store import Store


def with_other_labels(plan, keep):
    """Scramble the test records' labels, except within 150 ms of the samples in `keep`."""

    def scrambled(entry):
        def read(lead):
            found = entry.read(lead)
            own, kept = found.annotations, np.array([-999, *keep.get(entry.name, [])])
            is_kept = np.abs(own.samples[:, None] - kept).min(axis=1) <= 54
            other = np.random.default_rng(0).choice(list("NAVF"), len(own.symbols))
            symbols = np.where(is_kept | (own.symbols == "+"), own.symbols, other)
            return replace(found, annotations=replace(own, symbols=symbols))

        return replace(entry, read=read, digest=None)

    test = plan.folds[0].test
    records = {key: scrambled(e) if key in test else e for key, e in plan.records.items()}
    return replace(plan, records=records)


@pytest.mark.parametrize(
    "overrides",
    [
        "assist=active jitter=9 peaks=envelope",
        "assist=first_minutes assist.minutes=1",
        "assist=random assist.labels=3 protocol=patient_kfold protocol.k=2",
    ],
)
@pytest.mark.slow
def test_labels_that_are_not_revealed_change_no_prediction_and_no_choice(overrides):
    plan = prepared(*overrides.split())
    honest = evaluate(plan).beats.query("fold == 0")
    asked = honest[honest["revealed"]].groupby("record")["sample"].agg(list).to_dict()

    def seen(beats):
        found = beats.query("fold == 0 and predicted != 'none'").reset_index()
        return found[["record", "sample", "revealed", "predicted", "p_N", "p_S", "p_V"]]

    other = evaluate(with_other_labels(plan, asked)).beats.query("fold == 0")
    pd.testing.assert_frame_equal(seen(honest), seen(other), check_exact=True)
    assert (other["truth"] == "N").mean() < (honest["truth"] == "N").mean() / 2
    assert not seen(evaluate(with_other_labels(plan, {})).beats).equals(seen(honest))


def test_revealed_beats_are_not_scored_and_help_with_the_others():
    plain, none, active = run(), run(assist="active", **{"assist.labels": 0}), run(assist="active")
    np.testing.assert_array_equal(none.counts, plain.counts)
    assert set(active.beats.groupby("record")["revealed"].sum()) == {10}
    assert active.beats.loc[active.beats["revealed"], "truth"].isna().all()
    assert active.counts.sum() == (plain.beats["truth"].notna() & ~active.beats["revealed"]).sum()
    assert active.caveats == ["synthetic", "assisted"] and active.ec57 is None
    assert active.metrics["S/f1"] > run(assist="random").metrics["S/f1"]
    first = run(assist="first_minutes", **{"assist.minutes": 2}).beats
    assert first["revealed"].equals(first["sample"] < 2 * 60 * 360)


def test_nothing_passes_from_one_record_to_the_next():
    plan = prepared("assist=active")
    last = plan.folds[0].test[-1]
    alone = evaluate(replace(plan, folds=[replace(plan.folds[0], test=[last])])).beats
    among = evaluate(plan).beats.query(f"record == '{last[1]}'").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, among, check_exact=True)


@pytest.mark.parametrize("assist", ["assist=active", "assist=first_minutes assist.minutes=2"])
def test_a_comparison_leaves_the_revealed_beats_out_of_both_runs(assist):
    plain, helped = run(), run(*assist.split())
    rest = plain.beats[~helped.beats["revealed"]].dropna(subset="truth")
    for results, side in (([plain, helped], "first"), ([helped, plain], "second")):
        (found,), notes = contrasts(["A", "B"], results, ["accuracy"])
        assert getattr(found.gap, side) == pytest.approx((rest.truth == rest.predicted).mean())
        assert helped.metrics["accuracy"] in (found.gap.first, found.gap.second)
        assert not any("scored different beats" in note for note in notes)


@pytest.mark.slow
def test_a_sweep_over_the_labels_fits_once_and_is_marked(cli, monkeypatch):
    fits, fit = [], Method.fit
    monkeypatch.setattr(Method, "fit", lambda *given: fits.append(1) or fit(*given))
    cli("-m", SYNTHETIC, "seed=7", "assist=active,random", "assist.labels=0,5", SERIAL)
    assert len(fits) == 1
    runs = ecgbench.load_runs()
    assert runs["assisted"].all() and runs["name"].str.endswith("[assisted]").all()
    direct = run("seed=7", "assist=active", "assist.labels=5")
    stored = Store().find(["assist=active assist.labels=5"])[0]
    np.testing.assert_array_equal(Store().result(stored).counts, direct.counts)
    cli("report")
    assert "Scores against assist.labels" in Path("report/index.html").read_text("utf-8")
    cli(SYNTHETIC, "seed=7")
    assert "revealed to either run" in cli("compare", "assist=none", stored.id)
    assert "is assisted" in cli("export", stored.id, code=2)


def test_a_users_own_ways_plug_in():
    write_files({
        "mine/assist/own.yaml": "defaults: [active]\nlabels: 2\n"
        "choose: {_target_: own_assist.latest}\nadapt: {_target_: own_assist.all_alike}\n",
        "mine/own_assist.py": """
import numpy as np
def latest(beats, answers, probabilities, rng):
    return len(beats) - 1 - len(answers)
def stuck(beats, answers, probabilities, rng):
    return 0
def all_alike(beats, answers):
    return np.tile([0, 0, 1.0], (len(beats), 1))
""",
    })  # fmt: skip
    beats = run(assist="own", config_dir="mine").beats
    assert beats.groupby("record").tail(2)["revealed"].all()
    assert set(beats["predicted"]) == {"V"}
    with pytest.raises(ecgbench.EcgbenchError, match=r"assist\.choose returned 0"):
        run("assist=own", "assist.choose._target_=own_assist.stuck", config_dir="mine")


def test_the_manuals_example():
    text = (ROOT / "docs" / "assisted.md").read_text("utf-8")
    (config,), (code,) = (re.findall(rf"```{k}\n(.*?)```", text, re.S) for k in ("yaml", "python"))
    write_files({"mine/assist/own.yaml": config, "mine/my_assist.py": code})
    assert run(assist="own", config_dir="mine").beats["revealed"].sum() == 70


def test_what_cannot_be_assisted_is_refused(cli):
    for words, message in (
        ("assist=active classifier=opf", "has none"),
        ("assist=active protocol=intra_patient", "for new patients"),
        ("assist=active assist.labels=-1", "whole number"),
        ("benchmark assist=active", "automatic methods"),
    ):
        assert message in cli(*words.split(), SYNTHETIC, code=2)


@pytest.mark.parametrize("minutes, warns", [(1, False), (60, True)])
def test_revealing_whole_records_is_warned_of(minutes, warns):
    result = run("assist=first_minutes", f"assist.minutes={minutes}")
    assert np.isnan(result.metrics["accuracy"]) == warns
    assert any("Lower assist.minutes" in text for text in result.warnings) == warns
