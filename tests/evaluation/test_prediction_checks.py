"""The warnings about predictions that were saved wrongly."""

import functools

import pandas as pd
import pytest
from helpers import SYNTHETIC, run

import ecgbench
from ecgbench import EcgbenchError


@functools.cache
def sound():
    return run().beats[["record", "sample", "predicted"]].query("record in ('syn02', 'syn04')")


def warnings_of(beats):
    return " ".join(ecgbench.score(beats, SYNTHETIC, log=False).warnings)


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda own: own.assign(sample=own["sample"] - 90)[1:], "about 90 too early"),
        (lambda own: own.assign(sample=own["sample"] + 166), "about 166 too late"),
        (lambda own: own.assign(sample=own["sample"] * 1000 // 360), "seem to be at 1,000 Hz"),
        (lambda own: own[:100], "stop after about 100 beats"),
        (lambda own: own[100:], "begin only after about 97 beats"),  # three are not scored
        (lambda own: own[::2], "only about 49% of the beats"),
    ],
)
def test_a_fault_in_one_record_is_named(change, cause):
    beats = sound()
    faulty = change(beats[beats.record == "syn04"])
    found = warnings_of(pd.concat([beats[beats.record == "syn02"], faulty]))
    assert cause in found and "in syn04, " in found


def test_sound_predictions_and_a_few_lost_beats_get_no_warning():
    assert not warnings_of(sound())
    assert not warnings_of(sound().sample(frac=0.9, random_state=0))


def test_the_cure_for_unknown_labels_guesses_their_classes():
    words = sound()["predicted"].map({"N": "Normal", "S": "Supraventricular", "V": "odd"})
    with pytest.raises(EcgbenchError, match="--labels Normal=N,Supraventricular=S,odd=CLASS"):
        warnings_of(sound().assign(predicted=words))
