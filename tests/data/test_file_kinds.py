"""Files as tools and devices save them."""

import contextlib
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import excerpt, read_first, write_patients, write_wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgbench import EcgbenchError
from ecgbench.data.datasets import open_dataset
from ecgbench.data.formats.predictions import Wanted, read_predictions
from ecgbench.data.record import ReadOptions

SIGNAL, SAMPLES, LABELS = excerpt(seconds=10)
ADC = np.rint(200 * SIGNAL).astype(int)
TIMES = np.arange(len(SIGNAL)) / 360
LATE = pd.Timestamp("2020-01-01 23:59:55")


def clock(seconds, date=""):
    return f"[{(LATE + pd.Timedelta(seconds=seconds)).strftime('%H:%M:%S.%f')[:-3]}{date}]"


def lines(header, row, *columns):
    return header + "".join(row.format(*cells) + "\n" for cells in zip(*columns, strict=True))


def frame(index):
    return pd.DataFrame({"II": SIGNAL[:, 0]}, index).to_csv()


def write_edf(path, annotations=None):
    lead = edfio.EdfSignal(SIGNAL[:, 0], 360, label="ECG II", physical_dimension="mV")
    edfio.Edf([lead], annotations=annotations).write(path)


SIGNALS = {
    "rdsamp": lines("", "{:7}\t{:7}\t{:7}", range(len(ADC)), *(ADC + 1024).T),
    "rdsamp -p": lines("", "{:15.3f}\t{:7.3f}", TIMES, SIGNAL[:, 0]),
    "rdsamp -v": lines(
        "       sample #\t   MLII\n", "{:15}\t{:7}", range(len(ADC)), ADC[:, 0] + 1024
    ),
    "rdsamp -pe -v": lines(
        "   Elapsed time\t   MLII\n   hh:mm:ss.mmm\t   (mV)\n",
        "   0:{:06.3f}\t{:7.3f}",
        TIMES,
        SIGNAL[:, 0],
    ),
    "rdsamp -pd -v": lines(
        "(Time and date)\tII\n",
        "{}\t{:7.3f}",
        [clock(t, " 01/01/2020") for t in TIMES],
        SIGNAL[:, 0],
    ),
    "rdsamp -pm -v": lines(
        "Elapsed time\tII\n(minutes)\t(mV)\n", "{:.7f}\t{:.3f}", TIMES / 60, SIGNAL[:, 0]
    ),
    "mins, which end as ns does": lines(
        "Time (mins),II\n", "{:.7f},{:.3f}", TIMES / 60, SIGNAL[:, 0]
    ),
    "hrs": lines("time_hrs,II\n", "{:.9f},{:.3f}", TIMES / 3600, SIGNAL[:, 0]),
    "pandas dates": frame(pd.Index(LATE + pd.to_timedelta(TIMES, "s"), name="time")),
    "pandas durations": frame(pd.Index(pd.to_timedelta(TIMES, "s"), name="time")),
    "pandas unnamed durations": frame(pd.to_timedelta(TIMES, "s")),
    "pandas unnamed columns": pd.DataFrame(SIGNAL).to_csv(),
    "Unix nanoseconds, short rows": lines(
        "time,ecg,hr\n", "{},{}", 16 * 10**17 + (TIMES * 1e9).astype(int), SIGNAL[:, 0]
    ),
}
RDANN = "{:>12} {:8} {:>5}    0    0    0"
ELAPSED = [f"0:{at / 360:06.3f}" for at in SAMPLES]
ANNOTATIONS = {
    "rdann": lines("", RDANN, ELAPSED, SAMPLES, LABELS),
    "rdann -e -v": lines(
        "Elapsed time  Sample #  Type  Sub Chan  Num\tAux\n", RDANN, ELAPSED, SAMPLES, LABELS
    ),
    "rdann with dates": lines(
        "", RDANN, [clock(at / 360, " 01/01/2020") for at in SAMPLES], SAMPLES, LABELS
    ),
    "rdann -x -v": lines(
        "  Seconds   Minutes  Type  Sub\n",
        "{:9.3f} {:9.5f} {:>5} 0",
        SAMPLES / 360,
        SAMPLES / 21600,
        LABELS,
    ),
    "milliseconds, backwards": lines(
        "label;time (ms)\n", "{};{:.1f}", LABELS[::-1], SAMPLES[::-1] / 0.36
    ),
    "a footer": lines("sample,symbol\n", "{},{}", SAMPLES, LABELS) + "End of file\n",
}


def assert_is_the_record(lead):
    np.testing.assert_allclose(lead.signal, SIGNAL[:, 0], atol=1e-3)
    assert lead.rate == 360
    assert lead.annotations.samples.tolist() == SAMPLES.tolist()
    assert lead.annotations.symbols.tolist() == LABELS.tolist()


@pytest.mark.parametrize("kind", SIGNALS)
def test_signal_exports(tmp_path, kind):
    Path("r.txt").write_text(SIGNALS[kind])
    wfdb.wrann("r", "atr", SAMPLES, list(LABELS))
    timeless = kind in ("rdsamp", "rdsamp -v", "pandas unnamed columns")
    assert_is_the_record(read_first(tmp_path, rate=360 if timeless else None))


@pytest.mark.parametrize("signal", ["wfdb", "edf", "text"])
@pytest.mark.parametrize("kind", ANNOTATIONS)
def test_any_signal_takes_any_annotations(tmp_path, signal, kind):
    if signal == "wfdb":
        write_wfdb(".", "r", SIGNAL, [1], "N", ext="other")
    elif signal == "edf":
        write_edf("r.edf")
    else:
        Path("r.csv").write_text(SIGNALS["rdsamp -p"])
    Path("r_annotations.txt").write_text(ANNOTATIONS[kind])
    lead = read_first(tmp_path)
    assert_is_the_record(lead)
    assert ("is not a beat" in str(lead.notes)) == (kind == "a footer")


def test_annotations_on_the_signals_own_clock(tmp_path):
    Path("r.csv").write_text(SIGNALS["pandas dates"])
    table = pd.DataFrame({"time": LATE + pd.to_timedelta(SAMPLES / 360, "s"), "symbol": LABELS})
    table.to_csv("r_beats.csv")
    assert_is_the_record(read_first(tmp_path, annotator="_beats.csv"))
    write_edf("r.edf")
    with pytest.raises(EcgbenchError, match=r"lie outside r\.edf"):
        read_first(tmp_path, annotator="_beats.csv")


def test_edfs_own_annotations(tmp_path):
    beats = [edfio.EdfAnnotation(at / 360, None, k) for at, k in zip(SAMPLES, LABELS, strict=True)]
    write_edf("r.edf", beats)
    write_edf("asleep.edf", [edfio.EdfAnnotation(1, None, "Lights off")])
    assert_is_the_record(read_first(tmp_path))
    assert "annotation table): asleep" in str(open_dataset(".", ReadOptions()).notes)


def test_a_lead_may_have_the_name_of_a_counter(tmp_path):
    Path("r.csv").write_text(lines("timestamp,sample\n", "{:.4f},{}", TIMES, SIGNAL[:, 0]))
    Path("r_annotations.csv").write_text(ANNOTATIONS["rdann"])
    assert_is_the_record(read_first(tmp_path))
    assert_is_the_record(open_dataset(".", ReadOptions(lead="sample")).records[0].read(0))


@pytest.mark.parametrize(
    "old, new",
    [
        (" 3600\n", " 3600 2014-05-08T05:05:15 (local)\n"),
        ("r 2 ", "mitdb/100 2 "),
        ("r.dat", "C:\\data\\r.dat"),
        ("r.dat", "/gone/r.dat"),
        ("V5\n", "V5\nAge: 59\nExported by the ward 3\n"),
        ("r 2 360 3600\n", "r 3 360 3600\n~ 0 200/mV 12 0 0 0 0 II\n"),
    ],
)
def test_odd_headers(tmp_path, old, new):
    write_wfdb(".", "r", SIGNAL, SAMPLES, LABELS)
    text = Path("r.hea").read_text()
    assert old in text
    Path("r.hea").write_text(text.replace(old, new))
    assert_is_the_record(read_first(tmp_path))


def test_null_segments(tmp_path):
    write_wfdb(".", "part", SIGNAL[:500], [1], "N", ext="other")
    wfdb.wrann("r", "atr", SAMPLES[:1], ["N"])
    Path("none.hea").write_text("none 0 360 20\n")
    Path("off.hea").write_text("off 1 360 30\n~ 0 200/mV 12 0 0 0 0 MLII\n")
    Path("r.hea").write_text("r/4 2 360 560\n~ 10\nnone 20\npart 500\noff 30\n")
    expected = np.r_[np.full(30, np.nan), SIGNAL[:500, 0], np.full(30, np.nan)]
    np.testing.assert_allclose(read_first(tmp_path).signal, expected)


@pytest.mark.parametrize("frames, size", [("1 10", 360), ("0.333333 3", 1080)])
def test_a_leads_rate_is_its_frames_times_their_samples(tmp_path, frames, size):
    count = int(frames.split()[1])
    np.c_[np.zeros(count), ADC[: count * size, 0].reshape(count, -1)].astype("<i2").tofile("r.dat")
    signals = f"r.dat 16 1/% 16 0 0 0 0 SpO2\nr.dat 16x{size} 200/mV 16 0 0 0 0 II\n"
    Path("r.hea").write_text(f"r 2 {frames}\n{signals}")
    wfdb.wrann("r", "atr", SAMPLES, list(LABELS), fs=360)
    lead = read_first(tmp_path)
    assert (lead.rate, lead.annotations.samples.tolist()) == (360, SAMPLES.tolist())
    np.testing.assert_allclose(lead.signal, SIGNAL[: count * size, 0])


@pytest.mark.parametrize("form", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311, 508, 516, 524])
def test_every_format_reads_as_in_wfdb(tmp_path, form):
    rng = np.random.default_rng(form)
    write_wfdb(".", "r", rng.uniform(-0.6, 0.6, (600, 2)), [1], "N", fmt=str(max(form, 508)))
    if form < 500:  # any bytes are samples
        Path("r.dat").write_bytes(rng.bytes(4800))
        signals = "".join(f"r.dat {form} 200(3)/mV 12 0 0 0 0 {name}\n" for name in ("II", "V1"))
        Path("r.hea").write_text(f"r 2 360 600\n{signals}")
    ours = np.column_stack([read_first(tmp_path, lead_number).signal for lead_number in (0, 1)])
    np.testing.assert_allclose(ours, wfdb.rdrecord("r").p_signal)


def test_strays_give_notes(tmp_path):
    write_patients(".", 4, seconds=5)
    Path("r1.hea").unlink()
    Path("r2.dat").unlink()
    Path("r3.hea").write_text("r3 0 360 1800\n")
    for name in ("summary.csv", "old_annotations.txt", "README.txt", "broken.hea", "x.edf"):
        Path(name).write_text("a,b\n")
    dataset = open_dataset(".", ReadOptions())
    assert [record.name for record in dataset.records] == ["r0"]
    for names in ("broken, summary, x.", "r2, r3.", "old_annotations.txt, r1.atr."):
        assert any(note.text.endswith(names) for note in dataset.notes)


def test_a_refusal_lists_what_was_seen(tmp_path):
    write_wfdb(".", "r1m", SIGNAL, SAMPLES, LABELS)
    Path("r1m.atr").rename("r1.atr")
    for name in ("r1m.info", "a.xml"):
        Path(name).write_text("text")
    with pytest.raises(EcgbenchError) as refusal:
        read_first(tmp_path)
    assert "rename r1.atr to r1m.atr" in str(refusal.value)
    assert "Not read: a.xml." in str(refusal.value)
    assert "info" not in str(refusal.value)


def mutated(texts):
    """One of the texts, with a few stretches replaced."""
    pieces = st.sampled_from(
        [*"0159-+.,;:e \t\n\"'[]/#~Nn²٣\0é", "1e999", "9" * 30, "nan", " days "]
    )
    edit = st.tuples(st.integers(0, 160), st.integers(0, 9), st.lists(pieces, max_size=3))

    def apply(text, edits):
        for place, length, new in edits:
            text = text[:place] + "".join(new) + text[place + length :]
        return text.encode()

    return st.builds(apply, st.sampled_from(list(texts)), st.lists(edit, min_size=1, max_size=3))


@given(mutated(text[: text.index("\n", 900) + 1] for text in SIGNALS.values()))
def test_a_mutated_signal_table_is_read_or_refused(tmp_path, content):
    Path("r.csv").write_bytes(content)
    Path("r_annotations.csv").write_text("sample,symbol\n3,N\n")
    with contextlib.suppress(EcgbenchError):
        assert not np.isinf(read_first(tmp_path, units="mV", rate=360).signal).any()


@given(mutated(ANNOTATIONS.values()))
def test_a_mutated_annotation_table_is_read_or_refused(tmp_path, content):
    if not Path("r.edf").exists():
        write_edf("r.edf")
    Path("r_annotations.csv").write_bytes(content)
    with contextlib.suppress(EcgbenchError):
        assert (np.diff(read_first(tmp_path).annotations.samples) >= 0).all()


@given(
    mutated(
        [
            "record,time,p_N,p_S,p_V,jitter\n" + "100,0.5,0.1,0.2,0.7,3\n" * 6,
            "record;sample;y_pred;repeat\n" + "100;180,44;N;0\n" * 9,
            "record,time,label\n" + "100,0:01.5,2\n" * 9,
        ]
    )
)
def test_mutated_predictions_are_read_or_refused(content):
    Path("p.csv").write_bytes(content)
    with contextlib.suppress(EcgbenchError):
        for read in read_predictions(Path("p.csv"), Wanted("NSV")).repeats[0].values():
            assert len(read(360).samples) == len(read(360).labels)


@given(
    mutated(
        ["r/3 2 360 600\nr_layout 0\n~ 100\npart 500\n", "r 1 2 250\npart.dat 212x180 200 12\n"]
    )
)
def test_a_mutated_header_is_read_or_refused(tmp_path, content):
    if not Path("r.atr").exists():
        write_wfdb(".", "part", SIGNAL[:500], [1], "N", ext="other")
        wfdb.wrann("r", "atr", SAMPLES, list(LABELS))
        Path("r_layout.hea").write_text("r_layout 1 360 0\n~ 0 200/mV 12 0 0 0 0 MLII\n")
    Path("r.hea").write_bytes(content)
    with contextlib.suppress(EcgbenchError):
        assert not np.isinf(read_first(tmp_path).signal[:1000]).any()
