"""The files of watches, straps and recorders, and files of arrays. All are generated here."""

import contextlib
import io
import json
import struct
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import excerpt, read, read_first, rows
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ecgbench import EcgbenchError
from ecgbench.config.compose import Composer
from ecgbench.data.formats import array_files, edf, ishne, signal_tables
from ecgbench.data.record import ReadOptions
from ecgbench.data.recordings import open_recordings

BOTH = excerpt(seconds=3)[0][:1000]
ECG, ROWS = BOTH[:, 0], np.arange(1000)
WEARER = 'Name,Ann Lee\nDate of Birth,"Jan 1, 1970"\n'


def opensignals(bits, span, **device):
    device |= {"sensor": ["EDA", "ECG"], "label": ["A1", "A2"], "sampling rate": 250}
    device |= {"column": ["nSeq", "DI", "A1", "A2"]}
    values = ECG if device.get("convertedValues") else np.rint((ECG / span + 0.5) * 2**bits)
    head = f"# OpenSignals Text File Format\n# {json.dumps({'id': device})}\n# EndOfHeader\n"
    return head + rows("{}\t0\t7\t{:g}\t", ROWS % 16, values)


MICROVOLTS = rows("{:.3f}", 1000 * ECG)
TEXTS = {
    "Apple Watch": f"{WEARER}Sample Rate,250 hertz\n\n\nLead,Lead I\nUnit,µV\n\n{MICROVOLTS}",
    "Apple Watch in German": 'Name,Ann Lee\nMessrate,"250,0 Hertz"\n\nEinheit,µV\n\n'
    + rows('"{}"', MICROVOLTS.replace(".", ",").replace("-", "−").split()),
    "Apple Watch from a spreadsheet": "Sample Rate,250 hertz\n,\nUnit,µV\n,\n"
    + MICROVOLTS.replace("\n", ",\n"),
    "BioSPPy": "# Simple Text Format\n# Sampling Rate (Hz):= 250.00\n# Labels:= EDA\tECG\n"
    + rows("3.5\t{:f}", ECG),
    "BITalino": opensignals(10, 3.0, device="bitalino_rev", resolution=[4, 1, 6, 10]),
    "biosignalsplux": opensignals(16, 2.944, device="biosignalsplux", resolution=[16, 16]),
    "OpenSignals in mV": opensignals(0, 1, device="x", resolution=[16, 16], convertedValues=1),
    "OpenBCI": "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\nSample Index, EXG Channel 0, Time\n"
    + rows("{}, {:.2f}, {}", ROWS % 256, 1000 * ECG, ROWS // 10),
    "Polar Sensor Logger": "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
    + rows("2020-01-01T08:00:0{};{};{};{:.0f}", ROWS % 7, 6e17 + 4e6 * ROWS, 4 * ROWS, 1000 * ECG),
    "Shimmer": '"sep=\t"\nS_Timestamp\tS_ECG_Status\tS_ECG_LA-RA\tS_ECG_LL-RA\t\n'
    "ms\tno_units\tmV\tmV\t\n" + rows("{}\t128.0\t0.0\t{:.4f}\t", 16e11 + 4 * ROWS, ECG),
    "a sample interval": "'sample interval','ECG1'\n'0.004 sec','mV'\n" + rows("{},{}", ROWS, ECG),
    "a stated rate": "Patient: Ann Lee\nSampling frequency: 0.25 kHz\n" + rows("{}", ECG),
}


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def ishne_file(samples=1000):
    header = bytearray(530)
    header[:8], header[28:35] = b"ISHNE1.0", b"Ann Lee"
    struct.pack_into("<4i", header, 10, 8, samples, 522, 530)
    for at, values in {156: [2], 158: [11, 6], 206: [2500, 1000], 272: [250]}.items():
        struct.pack_into(f"<{len(values)}h", header, at, *values)
    return bytes(header) + np.rint(BOTH[:, ::-1] * [400, 1000]).astype("<i2").tobytes()


def edf_file(kind="Edf", unit="mV", **more):
    signal = getattr(edfio, f"{kind}Signal")
    leads = [signal(BOTH[:, 1], 250, label="EKG I"), signal(ECG, 250, label="EKG II")]
    for lead in leads:
        lead.physical_dimension = unit
    return saved(getattr(edfio, kind)(leads, **more).write)


CLOCK = pd.Timestamp("2020", tz="UTC") + pd.to_timedelta(4 * ROWS, "ms")
STRUCT = {"rec": {"ecg": 1000 * BOTH.T, "Fs": 250, "units": "uV", "name": "Ann Lee"}}
BINARY = {
    "r.bdf": edf_file("Bdf"),
    "r.edf": edf_file(),
    "r.ecg": ishne_file(),
    "r.npy": saved(lambda f: np.save(f, np.column_stack([ROWS / 250, BOTH]))),
    "r.npz": saved(lambda f: np.savez_compressed(f, peaks=[1, 2], signal=BOTH.T, fs=250)),
    "r.mat": saved(lambda f: scipy.io.savemat(f, {"ecg": ECG, "fs": 250})),
    "struct.mat": saved(lambda f: scipy.io.savemat(f, STRUCT, do_compression=True)),
    "r.parquet": saved(pd.DataFrame({"who": "Ann Lee", "II (uV)": 1000 * ECG}, CLOCK).to_parquet),
}
FILES = {f"{name}.txt": text for name, text in TEXTS.items()} | BINARY


@pytest.mark.parametrize("in_chunks", [False, True])
@pytest.mark.parametrize("name", FILES)
def test_the_rate_and_the_unit_come_from_the_file(name, in_chunks, monkeypatch):
    for module in (array_files, edf, ishne, signal_tables) if in_chunks else ():
        monkeypatch.setattr(module, "CHUNK_SAMPLES", 900)
    monkeypatch.setattr(array_files, "_INSPECTED", 300)
    lead = read(name, FILES[name])
    np.testing.assert_allclose(lead.signal, ECG, atol=2e-3)
    assert (lead.rate, lead.notes) == (250, ())
    assert "Ann" not in lead.name


@pytest.mark.parametrize("name", ["r.bdf", "r.ecg", "r.npy", "r.npz", "struct.mat"])
def test_the_second_lead(name):
    np.testing.assert_allclose(read(name, BINARY[name], lead=1).signal, BOTH[:, 1], atol=2e-3)


def test_a_bare_column_needs_its_rate():
    with pytest.raises(EcgbenchError, match=r"records\.rate"):
        read("r.csv", rows("{}", ECG))
    np.testing.assert_array_equal(read("r.csv", rate=250).signal, ECG)
    late = np.r_[np.nan, np.nan, ECG]
    np.testing.assert_array_equal(read("r.csv", rows("{}", late), rate=250).signal, late)


@pytest.mark.parametrize(
    "content, message",
    [
        (WEARER + rows("{},{}", ROWS % 9, ROWS % 7), "rows of 2 numbers, which begin in line 3"),
        ("Name,Ann Lee\n" + rows("{},{}", ROWS % 9, ROWS % 7), "rows of 2 numbers"),
        (WEARER, "no rows of numbers"),
        (TEXTS["Apple Watch"] + WEARER + MICROVOLTS, "the cell is not a number"),
        ('date,frequency,wearposition,signal\n2020,300,1,"1,2,3"\n', "Withings"),
        (TEXTS["BITalino"].replace("ECG", "EMG"), "no ECG sensor"),
    ],
    ids=range(6),
)
def test_a_refusal_says_what_was_seen_but_not_who(content, message):
    with pytest.raises(EcgbenchError, match=message) as refusal:
        read("r.csv", content)
    assert "Ann" not in str(refusal.value) and "1970" not in str(refusal.value)


@pytest.mark.parametrize("axis", ["time", "time_ms", "sample"])
def test_lost_rows_are_a_gap(axis):
    values = {"time": 17 * 10**17 + ROWS * 10**9 // 130, "time_ms": np.rint(ROWS / 0.13)}
    kept = ~np.isin(ROWS, [50, *range(400, 473)])
    text = f"{axis},ecg\n" + rows("{},{}", values.get(axis, ROWS)[kept], ECG[kept])
    lead = read("r.csv", text, rate=130 if axis == "sample" else None)
    np.testing.assert_array_equal(lead.signal, np.where(kept, ECG, np.nan))
    assert lead.rate == 130
    assert "74 samples have no row" in str(lead.notes)
    Path("r_annotations.csv").write_text("index,annotation_symbol\n900,V\n")
    if axis == "sample":
        assert read_first(".", rate=130).annotations.samples.tolist() == [900]
    else:
        with pytest.raises(EcgbenchError, match="may count them or not"):
            read_first(".")


def test_a_wrong_time_cannot_ask_for_a_huge_gap():
    with pytest.raises(EcgbenchError, match="line 1001"):
        read("r.csv", "time,ecg\n" + rows("{},{}", [*ROWS[:-1] / 250, 1e6], ECG))


@pytest.mark.parametrize("name, seconds", [("r.edf", 3), ("r.bdf", 3), ("r.ecg", 3.9)])
def test_a_file_that_was_cut_off_is_read_with_a_warning(name, seconds):
    lead = read(name, BINARY[name][:-99])
    np.testing.assert_allclose(lead.signal, ECG[: round(250 * seconds)], atol=2e-3)
    assert "ends early" in str(lead.notes) and lead.notes[0].is_warning


def test_microvolts_in_utf_8():
    content = edf_file(unit="uVV").replace(b"uVV", "µV".encode())
    np.testing.assert_allclose(read("r.edf", content).signal, ECG / 1000, atol=1e-6)


@pytest.mark.parametrize("delay, missing", [(0.002, 0), (0.006, 2), (5.002, 1250), (5.001, 1250)])
def test_a_recording_may_resume_between_two_samples(delay, missing):
    content = edf_file(annotations=[edfio.EdfAnnotation(0, None, "room for longer onsets")])
    content = content.replace(b"EDF+C", b"EDF+D")
    for second in (1, 2, 3):
        onset = f"+{second + delay:.3f}\x14\x14".encode()
        content = content.replace(f"+{second}\x14\x14\0\0\0\0".encode(), onset)
    assert onset in content
    expected = np.r_[ECG[:250], np.full(missing, np.nan), ECG[250:]]
    np.testing.assert_allclose(read("r.edf", content).signal, expected, atol=1e-3)


@pytest.mark.parametrize("name", ["Ableitung Ä", "Kanal #2", "II (raw)"])
def test_a_leads_name_needs_no_inner_quotes(name):
    records = Composer().config([f"records.lead={name}", "records.units=µV"]).values["records"]
    assert (records["lead"], records["units"]) == (name, "uV")


def test_limits_are_checked_before_anything_is_unpacked(monkeypatch):
    monkeypatch.setattr(array_files, "MAX_TABLE_BYTES", 7000)
    zeros = {"ecg": np.zeros(1000), "fs": 250}
    np.savez_compressed("a.npz", **zeros)
    scipy.io.savemat("b.mat", zeros, do_compression=True)
    np.save("slow.npy", ECG)
    np.save("beats.npy", np.zeros((500, 187)))
    np.save("pickle.npy", np.array([{}, {}], object))
    Path("new.mat").write_bytes(b"MATLAB 7.3".ljust(124) + b"\0\2IM" + bytes(400))
    messages = {"a.npz": "beyond the limit", "b.mat": "beyond the limit", "slow.npy": "outside 20"}
    messages |= {"beats.npy": r"\(500, 187\)", "pickle.npy": "plain numbers", "new.mat": "-v7"}
    for name, message in messages.items():
        with pytest.raises(EcgbenchError, match=message):
            read(name, rate=1)


EDITS = st.lists(
    st.tuples(st.integers(-300, 800), st.binary(max_size=3), st.booleans()), max_size=3
)
LENGTHS = st.none() | st.integers(0, 3000)


@settings(max_examples=300)
@given(st.sampled_from([name for name in FILES if not name.endswith(".mat")]), EDITS, LENGTHS)
def test_a_mutated_file_is_read_or_refused(name, edits, length):
    read_mutated(name, edits, length)


@pytest.mark.slow
@settings(max_examples=8)
@given(st.sampled_from(["r.mat", "struct.mat"]), EDITS, LENGTHS)
@example("r.mat", [(177, b"\xee", True)], None)  # a type of number that crashes SciPy
def test_so_is_a_mutated_matlab_file(name, edits, length):
    read_mutated(name, edits, length)


def read_mutated(name, edits, length):
    content = bytearray(FILES[name] if name in BINARY else FILES[name].encode())
    for at, new, keeps_length in edits:
        at %= len(content)
        content[at : at + (len(new) if keeps_length else 1)] = new
    with contextlib.suppress(EcgbenchError):
        lead = read(name, bytes(content[:length]))
        assert not np.isinf(lead.signal[:5000]).any()
        assert 20 <= lead.rate <= 20_000


def test_nothing_in_a_folder_is_passed_over_in_silence():
    for name in ("in/a.csv", "in/a.npy", "in/b.xml", "in/.c.csv", "in/a.ecg", "elsewhere/d.csv"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("text")
    Path("in/linked").symlink_to(Path("elsewhere").absolute())
    Path("in/loop").symlink_to(Path("in").absolute())
    dataset, unread = open_recordings([Path("in")], ReadOptions())
    assert [record.name for record in dataset.records] == ["a", "d"]
    assert list(unread.values()) == [["a.npy"], ["a.ecg", "b.xml"], [".c.csv"], ["loop"]]
    assert len(dataset.notes) == 4
