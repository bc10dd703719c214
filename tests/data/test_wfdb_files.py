import contextlib
import shutil
import struct

import numpy as np
import pytest
import wfdb
from helpers import excerpt, read_first, write_patients, write_wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgbench import EcgbenchError
from ecgbench.data.datasets import open_dataset
from ecgbench.data.formats.wfdb_annotations import SYMBOLS, read_annotations
from ecgbench.data.record import ReadOptions

SIGNAL, SAMPLES, LABELS = excerpt(seconds=10)


@pytest.fixture
def folder(tmp_path):
    write_wfdb(tmp_path / "data", "r", SIGNAL, SAMPLES, LABELS)
    return tmp_path / "data"


def edit(path, change):
    path.write_bytes(change(path.read_bytes()))


def patients_of(folder, **options):
    return {e.name: e.patient for e in open_dataset(str(folder), ReadOptions(**options)).records}


@pytest.mark.parametrize(
    "scale, options",
    [
        (1, {"fmt": "16", "gain": 1000, "zero": -300}),
        (1, {"fmt": "24"}),
        (1, {"fmt": "32"}),
        (1, {"fmt": "516"}),
        (1e3, {"fmt": "16", "units": "uV", "gain": 1}),
        (1e-3, {"fmt": "16", "units": "V", "gain": 200_000}),
    ],
)
def test_formats_gains_and_units(tmp_path, scale, options):
    write_wfdb(tmp_path, "r", SIGNAL * scale, SAMPLES, LABELS, **options)
    np.testing.assert_allclose(read_first(tmp_path).signal, SIGNAL[:, 0], atol=1e-9)


def test_long_records_are_read_in_chunks(folder, monkeypatch):
    monkeypatch.setattr("ecgbench.data.formats.wfdb_signals.CHUNK_SAMPLES", 702)
    np.testing.assert_allclose(read_first(folder, 1).signal, SIGNAL[:, 1])


def test_leads_are_chosen_by_name(tmp_path):
    names = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
    write_wfdb(
        tmp_path / "12", "r", SIGNAL[:, :1] + np.arange(12), SAMPLES, LABELS, names, fmt="16"
    )
    assert [read_first(tmp_path / "12", lead).name for lead in (0, 1)] == ["II", "V1"]
    np.testing.assert_allclose(read_first(tmp_path / "12", lead=0).signal, SIGNAL[:, 0] + 1)
    chosen = open_dataset(str(tmp_path / "12"), ReadOptions(lead="AVF")).records[0]
    assert chosen.read(0).name == "aVF"
    with pytest.raises(EcgbenchError, match=r"r\.hea has no lead 'X'.*aVR"):
        open_dataset(str(tmp_path / "12"), ReadOptions(lead="X")).records[0].read(0)
    write_wfdb(tmp_path / "1", "r", SIGNAL, SAMPLES, LABELS, ["chest"])
    assert read_first(tmp_path / "1").name == "chest"
    with pytest.raises(EcgbenchError, match="has one lead"):
        read_first(tmp_path / "1", 1)


def test_upper_case_names_and_windows_headers(folder):
    header = (folder / "r.hea").read_text()
    (folder / "r.hea").write_bytes(header.replace("\n", "\r\n").encode("utf-16"))
    for path in list(folder.iterdir()):
        path.rename(path.with_name(path.name.upper()))
    np.testing.assert_allclose(read_first(folder).signal, SIGNAL[:, 0])


def test_another_annotator(folder):
    (folder / "r.atr").rename(folder / "r.ecg")
    with pytest.raises(EcgbenchError, match=r"records\.annotator=ecg"):
        read_first(folder)
    assert read_first(folder, annotator="ecg").annotations.samples.tolist() == SAMPLES.tolist()


def test_segments_are_joined_across_gaps(folder):
    write_wfdb(folder, "part", SIGNAL[:500], [1], "N", ext="other")
    (folder / "r.hea").write_text("r/3 2 360 1100\npart 500\n~ 100\npart 500\n")
    expected = np.r_[SIGNAL[:500, 0], np.full(100, np.nan), SIGNAL[:500, 0]]
    np.testing.assert_allclose(read_first(folder).signal, expected)
    assert "Left out" not in str(open_dataset(str(folder), ReadOptions()).notes)


def test_subfolders_and_the_records_file(tmp_path):
    for patient, place in enumerate("abc"):
        write_wfdb(tmp_path / place, "r", *excerpt(patient, 5))
    assert list(patients_of(tmp_path)) == ["a/r", "b/r", "c/r"]
    (tmp_path / "RECORDS").write_text("a/r\r\nc/\r\n\r\n")
    assert list(patients_of(tmp_path)) == ["a/r", "c/r"]
    (tmp_path / "RECORDS").write_text("a/r\nd/r\n")
    assert "but missing): d/r." in str(open_dataset(str(tmp_path), ReadOptions()).notes)


def test_patients_come_from_a_table_a_comment_or_equal_signals(tmp_path):
    folder = write_patients(tmp_path / "data", 4, seconds=5)
    for name in ("r2", "r3"):
        edit(folder / f"{name}.hea", lambda data: data + b"#patient 7\n")
    write_wfdb(folder, "r4", *excerpt(1, 5))
    (tmp_path / "who.csv").write_text("Record;Patient\nR0;Ann\nr1;ann\n", "utf-8-sig")
    found = patients_of(folder, patients=str(tmp_path / "who.csv"))
    assert list(found.values()) == ["Ann", "Ann", "patient 7", "patient 7", "Ann"]
    (folder / "patients.csv").write_text("record,patient\nr9,x\n")
    with pytest.raises(
        EcgbenchError, match=r"patients\.csv, line 2: the folder has no record 'r9'"
    ):
        patients_of(folder)


def test_an_edited_file_changes_the_fingerprint(folder):
    before = open_dataset(str(folder), ReadOptions()).fingerprint
    shutil.copytree(folder, folder.with_name("copy"))
    assert open_dataset(str(folder.with_name("copy")), ReadOptions()).fingerprint == before
    write_wfdb(folder, "r", SIGNAL, SAMPLES + 1, LABELS)
    assert open_dataset(str(folder), ReadOptions()).fingerprint != before


@pytest.mark.parametrize(
    "name, change, message",
    [
        ("r.dat", lambda data: data[:-1], r"r\.dat is damaged: it has 10,799 bytes"),
        ("r.dat", lambda data: b"", r"r\.dat is damaged"),
        ("r.dat", lambda data: data[:999] + b"\x55" + data[1000:], r"r\.dat .* checksum"),
        ("r.dat", lambda data: data[:998] + b"\x55" + data[999:], r"r\.dat .* checksum"),
        ("r.atr", lambda data: data[:-2], r"r\.atr .* cut short"),
        ("r.atr", lambda data: data[:-1], r"r\.atr .* odd number"),
        ("r.atr", lambda data: b"", r"r\.atr .* cut short"),
        ("r.atr", lambda data: data[:6] + b"\0\0" + data[8:], r"r\.atr .* data follows"),
        ("r.atr", lambda data: b"\x01\xd0" + data, r"r\.atr .* unknown code 52"),
        ("r.hea", lambda data: b"", r"r\.hea: its first line"),
        ("r.hea", lambda data: data[:40], r"r\.hea: it announces"),
        ("r.hea", lambda data: data[:-12], r"r\.hea:.* mid-line"),
        ("r.hea", lambda data: data.replace(b"V5\n", b"ML"), r"r\.hea:.* mid-line"),
        ("r.hea", lambda data: data.replace(b" 200", b" 2O0"), r"r\.hea:.* not a signal line"),
        ("r.hea", lambda data: data.replace(b" 212", b" 213"), r"r\.hea:.* format"),
        ("r.hea", lambda data: data.replace(b" 3600", b" 3000"), r"checksum in r\.hea"),
        ("r.hea", lambda data: data.replace(b" 360 ", b" 0 "), r"r\.hea:.* sampling rate"),
        ("r.hea", lambda data: data.replace(b"r.dat", b"s.dat"), r"r\.hea refers to s\.dat"),
        ("r.hea", lambda data: data.replace(b" 3600", b" 999999999999"), r"r\.hea .* 14 days"),
        ("r.hea", lambda data: data.replace(b"/mV", b"/mmHg"), r"r\.hea has no lead in volts"),
    ],
)
def test_damage_is_refused_by_name(folder, name, change, message):
    edit(folder / name, change)
    with pytest.raises(EcgbenchError, match=message):
        read_first(folder)


def test_an_oversized_file_is_refused_unread(folder, monkeypatch):
    monkeypatch.setattr("ecgbench.data.formats.wfdb_signals.MAX_SIGNAL_BYTES", 10_000)
    with pytest.raises(EcgbenchError, match=r"r\.dat has .* beyond the limit"):
        open_dataset(str(folder), ReadOptions())


def test_annotations_at_their_own_resolution(folder):
    wfdb.wrann("r", "atr", np.array([1000, 2500]), ["N", "V"], fs=1000, write_dir=str(folder))
    assert read_first(folder).annotations.samples.tolist() == [360, 900]


@given(
    st.lists(
        st.tuples(
            st.integers(1, 300_000),
            st.sampled_from(SYMBOLS.replace(" ", "")),
            st.sampled_from(["", "(N", "(AFIB"]),
            st.integers(0, 3),
        ),
        min_size=1,
    )
)
def test_annotations_are_what_wfdb_wrote(tmp_path, rows):
    steps, symbols, notes, channels = map(list, zip(*rows, strict=True))
    samples = np.cumsum(steps)
    wfdb.wrann("r", "atr", samples, symbols, aux_note=notes, chan=np.array(channels), fs=360)
    found = read_annotations(tmp_path / "r.atr", 360, 360)
    assert (found.samples.tolist(), found.symbols.tolist()) == (samples.tolist(), symbols)
    assert found.channels.tolist() == channels


@given(st.lists(st.integers(0, 65535) | st.sampled_from([0, 59 << 10, 63 << 10 | 5, 22 << 10])))
def test_any_annotation_bytes_are_read_or_refused(tmp_path, words):
    (tmp_path / "r.atr").write_bytes(struct.pack(f"<{len(words) + 1}H", *words, 0))
    with contextlib.suppress(EcgbenchError):
        found = read_annotations(tmp_path / "r.atr", 360, 360)
        assert len(found.samples) == len(found.symbols) == len(found.rhythms)
        assert (np.diff(found.samples) >= 0).all()


@given(st.integers(0, 110), st.integers(0, 4), st.text("0123456789 \n/()x:+-.e#~é", max_size=5))
def test_any_header_edit_is_read_or_refused(tmp_path, place, length, text):
    write_wfdb(tmp_path, "r", SIGNAL, SAMPLES, LABELS)
    edit(tmp_path / "r.hea", lambda data: data[:place] + text.encode() + data[place + length :])
    with contextlib.suppress(EcgbenchError):
        assert not np.isinf(read_first(tmp_path).signal).any()
