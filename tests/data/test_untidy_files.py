"""Recordings as loggers and labs leave them: rounded clocks, stray rows, odd units and structs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import excerpt, read, read_first, rows, write_wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgbench import EcgbenchError
from ecgbench.data.record import ReadOptions
from ecgbench.data.recordings import open_recordings

ECG, ROWS = excerpt(seconds=3)[0][:1000, 0], np.arange(1000)
BREATHING = np.sin(ROWS / 150)
ADC = np.rint(900 * ECG + 2200).astype(int)
BOARD = {"rate": 200, "gain": 900, "zero": 2200}


@settings(max_examples=40)
@given(st.integers(100, 2000), st.floats(0, 100))
def test_times_that_are_rounded_to_a_millisecond_give_the_rate_and_lose_nothing(rate, start):
    signal = np.tile(ECG, 10)
    times = start + np.arange(len(signal)) / rate
    lead = read("r.csv", "time,ecg\n" + rows("{:.3f},{}", times, signal))
    np.testing.assert_array_equal(lead.signal, signal)
    assert lead.rate == pytest.approx(rate, rel=5e-4) and not lead.notes


def test_rows_lost_at_random_are_not_taken_for_rounding():
    kept = np.random.default_rng(0).random(1000) > 0.1
    kept[[0, -1]] = True
    lead = read("r.csv", "time,ecg\n" + rows("{:.3f},{}", ROWS[kept] / 1000, ECG[kept]))
    np.testing.assert_array_equal(lead.signal, np.where(kept, ECG, np.nan))
    assert lead.rate == 1000


@pytest.mark.parametrize("date", ["%Y/%m/%d", "%Y-%m-%d"])
def test_dates_are_a_clock(date):
    times = pd.Timestamp("2020-01-31 23:59:58") + pd.to_timedelta(4 * ROWS, "ms")
    text = "Timestamp,ecg\n" + rows("{},{}", times.strftime(f"{date} %H:%M:%S.%f"), ECG)
    assert read("r.csv", text).rate == 250


def test_a_boards_first_rows_may_be_garbled():
    times = [0, 0, 0, 987654, *(5 * ROWS[4:])]
    lead = read("r.csv", "time_ms,adc\n" + rows("{},{}", times, ADC), **BOARD)
    np.testing.assert_allclose(lead.signal, np.where(ROWS < 5, np.nan, ECG), atol=1e-3)
    assert "first 5 rows are not read" in str(lead.notes)


def test_a_mark_for_a_loose_electrode_is_a_gap():
    is_off = (ROWS >= 300) & (ROWS < 400)
    lead = read("r.txt", rows("{}", np.where(is_off, "!", ADC.astype(str))), **BOARD)
    np.testing.assert_allclose(lead.signal, np.where(is_off, np.nan, ECG), atol=1e-3)


def test_the_times_of_a_serial_monitor_are_not_those_of_the_samples():
    text = rows("10:15:{:06.3f} -> {}", ROWS // 7 * 0.035, ADC)
    np.testing.assert_allclose(read("r.txt", text, **BOARD).signal, ECG, atol=1e-3)


@pytest.mark.parametrize("footer", [",\n", "\t\n", "End of recording\n", "\nEnd\n--- end ---"])
def test_a_few_last_rows_without_a_sample_are_left_out_with_a_note(footer):
    lead = read("r.csv", "Sample rate,250 Hz\nUnit,mV\n" + rows("{}", ECG) + footer)
    np.testing.assert_array_equal(lead.signal, ECG)
    assert "is no sample" in str(lead.notes)


def test_text_between_samples_is_refused():
    with pytest.raises(EcgbenchError, match="line 501"):
        read("r.csv", rows("{}", [*ECG[:500], "reset", *ECG[500:]]), rate=250)


@pytest.mark.parametrize("word", ["hercios", "герц", "herców", "hertsiä", "赫兹"])
def test_a_watch_states_its_rate_in_any_language(word):
    lead = read("r.csv", f"a,b\nc,512 {word}\nd,µV\n\n" + rows("{:.3f}", 1000 * ECG))
    np.testing.assert_allclose(lead.signal, ECG, atol=1e-5)
    assert lead.rate == 512


@pytest.mark.parametrize("unit, factor", [("Volts", 1e-3), ("M V", 1), ("micro volts", 1e3)])
def test_units_are_known_by_their_usual_spellings(unit, factor):
    lead = read("r.csv", f"ECG ({unit})\n" + rows("{}", factor * ECG), rate=250)
    np.testing.assert_allclose(lead.signal, ECG)


def test_an_openbci_file_without_names_has_its_lead_after_the_counter():
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 1\n%Sample Rate = 250.0 Hz\n"
    lead = read("r.txt", head + rows("{}, {:.2f}, 0.0, 0.0, 0.0", ROWS % 256, 1000 * ECG))
    np.testing.assert_allclose(lead.signal, ECG, atol=1e-4)


def test_an_unknown_unit_is_assumed_aloud_for_labelling_but_refused_for_a_dataset():
    lead = read("r.csv", "Timestamp,Sample,Remark\n" + rows("{},{},ok", 4 * ROWS / 1000, 5 * ADC))
    assert np.corrcoef(lead.signal[:], ECG)[0, 1] > 0.999 and 1 < np.ptp(lead.signal[:]) < 2
    assert "units are assumed to be 1 mV" in str(lead.notes) and lead.notes[0].is_warning
    Path("r_annotations.csv").write_text("index,annotation_symbol\n900,V\n")
    with pytest.raises(EcgbenchError, match=r"records\.units"):
        read_first(".")


def test_whole_numbers_do_not_get_the_gain_of_mit_bih_in_silence():
    lead = read("r.csv", "time,A2\n" + rows("{},{:.0f}", ROWS / 250, 200 * ECG + 1000))
    assert any(note.is_warning and "MIT-BIH's ADC" in note.text for note in lead.notes)


STRUCTS = {
    "another's rate": {"ecg": {"signal": ECG, "fs": 250}, "resp": {"fs": 25}},
    "another's data": {"ecg": {"data": ECG, "fs": 250}, "resp": {"data": BREATHING, "fs": 250}},
    "a longer one": {"ecg": {"data": ECG, "fs": 250}, "ppg": {"data": np.tile(ECG, 2), "fs": 500}},
    "a header": {"header": {"fs": 250}, "recording": {"data": ECG}},
    "labels": {"data": np.c_[BREATHING, ECG], "labels": np.array(["Resp", "ECG"], "O"), "fs": 250},
}


@pytest.mark.parametrize("name", STRUCTS)
def test_a_matlab_signal_has_its_own_rate_and_name(name):
    scipy.io.savemat("r.mat", STRUCTS[name])
    lead = read("r.mat")
    np.testing.assert_array_equal(lead.signal, ECG)
    assert lead.rate == 250


def test_a_table_that_the_index_does_not_list_is_no_record():
    write_wfdb("in", "r1", *excerpt(seconds=10))
    Path("in/RECORDS").write_text("r1\n")
    Path("in/REFERENCE.csv").write_text("r1,N\n")
    dataset, unread = open_recordings([Path("in")], ReadOptions())
    assert [record.name for record in dataset.records] == ["r1"]
    assert unread["RECORDS does not list them"] == ["REFERENCE.csv"]


def test_each_named_file_is_a_record_of_its_own():
    files = [Path(name) for name in ("ecg.csv", "ecg.txt", "ECG.csv")]
    for factor, file in enumerate(files, 1):
        file.write_text(rows("{}", factor * ECG))
    records = open_recordings(files, ReadOptions(rate=250))[0].records
    assert len({record.name.lower() for record in records}) == len(list(Path().iterdir())) > 1
    for record in records:
        np.testing.assert_allclose(record.read(0).signal, np.loadtxt(record.files[0]))
