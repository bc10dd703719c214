import numpy as np
import pytest
from drawn import drawn
from helpers import write_wfdb
from scipy.signal import resample_poly

from ecgbench.beats import pacing
from ecgbench.beats.loading import load_record
from ecgbench.beats.pacing import paced_spans
from ecgbench.beats.positions import in_spans
from ecgbench.data.array_records import array_record
from ecgbench.data.datasets import open_dataset
from ecgbench.data.record import ReadOptions

SIGNAL, MARKS = drawn(["N"] * 20 + ["V"] * 20 + ["N"] * 20, noise=0.002)
PACED = list(range(25, 40))


def with_spikes(rate, height, beats=PACED):
    signal = resample_poly(SIGNAL.astype(float), rate, 360)
    signal[(MARKS[beats] - 35) * rate // 360] += height
    return signal


def paced(record):
    loaded = load_record(record)
    return np.flatnonzero(in_spans(MARKS * loaded.rate / 360, paced_spans(loaded))).tolist()


@pytest.mark.parametrize("factor", [1, -1, 0.15])
@pytest.mark.parametrize("rate", [360, 500, 1000, 2000])
def test_a_spike_of_one_sample_before_a_wide_beat(rate, factor):
    assert paced(array_record(factor * with_spikes(rate, 0.6), rate)) == PACED


@pytest.mark.parametrize("rate", [128, 500])
def test_no_spike_and_lone_spikes_are_no_pacing(rate):
    assert paced(array_record(with_spikes(rate, 0), rate)) == []
    assert paced(array_record(with_spikes(rate, 1, [22, 30]), rate)) == []


def test_pieces_and_invalid_samples_change_nothing(monkeypatch):
    monkeypatch.setattr(pacing, "_PIECE_SECONDS", 3)
    signal = with_spikes(500, 0.6)
    signal[2000:3000] = np.nan
    assert paced(array_record(signal, 500)) == PACED


def test_every_lead_is_searched_unless_the_others_are_withheld():
    leads = np.column_stack([with_spikes(500, height) for height in (0, 0, 0, 0.5)])
    assert paced(array_record(leads, 500)) == PACED
    write_wfdb("d", "r", leads, [1], "N", leads=("I", "II", "V1", "V6"), fs=500, fmt="16")
    assert paced(open_dataset("d", ReadOptions()).records[0]) == PACED
    assert paced(open_dataset("d", ReadOptions(second_lead="none")).records[0]) == []
