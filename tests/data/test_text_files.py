import contextlib
import re

import numpy as np
import pytest
from helpers import excerpt, read_first, write_text
from hypothesis import given
from hypothesis import strategies as st

from ecgbench import EcgbenchError
from ecgbench.data.formats.predictions import Wanted, read_predictions

SIGNAL, SAMPLES, LABELS = excerpt(seconds=20)
LABELS = np.r_[["+", '"'], LABELS[2:]]
IN_MV = "sample,MLII,V5\n" + "".join(f"{i},{a:.3f},{b:.3f}\n" for i, (a, b) in enumerate(SIGNAL))
AS_CSV = "time,sample,symbol\n" + "".join(
    f"{at / 360:.3f},{at},{symbol}\n" for at, symbol in zip(SAMPLES, LABELS, strict=True)
)
RESAVED = {
    "unchanged": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "spaces after commas": lambda text: text.replace(",", ", ").encode(),
    "title": lambda text: f"Enregistrement n° 100, exporté\n\n{text}".encode("cp1252"),
    "separator line": lambda text: f"sep=,\n{text}".encode(),
    "empty rows": lambda text: (text.replace("\n", "\n\n", 9) + "\n\n").encode(),
    "other case": lambda text: re.sub("^.*", lambda m: m[0].swapcase(), text).encode(),
    "trailing commas": lambda text: text.replace("\n", ",\n" if "," in text else "\n").encode(),
}


@pytest.fixture
def folder(tmp_path):
    write_text(tmp_path / "data", "r", SIGNAL, SAMPLES, LABELS)
    return tmp_path / "data"


def assert_is_the_record(record):
    np.testing.assert_allclose(record.signal, SIGNAL[:, 0], atol=1e-9)
    assert record.rate == 360
    assert (record.annotations.samples.tolist(), record.annotations.symbols.tolist()) == (
        SAMPLES.tolist(),
        LABELS.tolist(),
    )


@pytest.mark.parametrize("resave", RESAVED)
@pytest.mark.parametrize("plain", [False, True])
def test_resaved_files_read_the_same(folder, resave, plain):
    for name, text in (("r.csv", IN_MV), ("rannotations.txt", AS_CSV)):
        (folder / name).write_bytes(RESAVED[resave](text if plain else (folder / name).read_text()))
    assert_is_the_record(read_first(folder))


def test_quoted_cells_and_other_file_names(folder):
    (folder / "r.csv").unlink()
    (folder / "rannotations.txt").unlink()
    for name, text in (("R.CSV", IN_MV), ("r_Annotations.csv", AS_CSV.replace('"', '""'))):
        (folder / name).write_text(re.sub(r"[^,\n]+", r'"\g<0>"', text))
    assert_is_the_record(read_first(folder))


def test_a_time_column_gives_the_rate_and_a_header_the_unit(folder):
    rows = "".join(f"{i / 360:.3f},{value * 1000:.0f}\n" for i, value in enumerate(SIGNAL[:, 0]))
    (folder / "rannotations.txt").write_text(re.sub(r"(?m)^.*?,", "", AS_CSV))
    for header in ("Time (s),II (uV)\n", "'Elapsed time','II'\n'seconds','uV'\n"):
        (folder / "r.csv").write_text(header + rows)
        assert_is_the_record(read_first(folder))


def test_an_unknown_rate_or_unit_is_asked_for(folder):
    (folder / "rannotations.txt").write_text(re.sub(r"(?m)^.*?,", "", AS_CSV))
    with pytest.raises(EcgbenchError, match=r"r\.csv .* records\.rate=360"):
        read_first(folder)
    (folder / "r.csv").write_text("ECG\n" + "".join(f"{v * 1000:.0f}\n" for v in SIGNAL[:, 0]))
    with pytest.raises(EcgbenchError, match=r"r\.csv: .* records\.units="):
        read_first(folder, rate=360)
    assert_is_the_record(read_first(folder, rate=360, units="uV"))


def test_empty_cells_are_invalid_samples(folder):
    (folder / "r.csv").write_text(re.sub(r"(?m)^(1?7),[^,]*", r"\1,", IN_MV))
    assert np.flatnonzero(np.isnan(read_first(folder).signal)).tolist() == [7, 17]


@pytest.mark.parametrize(
    "name, text, message",
    [
        ("r.csv", IN_MV[: len(IN_MV) // 3], r"r\.csv .*(cut short|line)"),
        ("r.csv", IN_MV[: IN_MV.index("\n2000,") + 1], r"r\.csv looks cut short"),
        ("r.csv", IN_MV[: IN_MV.index("\n7199,") + 7], r"r\.csv is damaged"),
        ("r.csv", IN_MV.replace("\n70,", "\n69,"), r"r\.csv, line 72: '69' does not follow"),
        (
            "r.csv",
            re.sub(r"\n70,[^,]*", "\n70,x1", IN_MV),
            r"r\.csv, line 72: 'x1' is not a number",
        ),
        ("r.csv", re.sub(r"\n70,.*", "\n70,1,2,3", IN_MV), r"r\.csv: line 72 has more"),
        ("r.csv", IN_MV[:90_000] + "\0" * 9 + IN_MV[90_009:], r"r\.csv: line 5077"),
        ("r.csv", re.sub(r"(?m)^.*?,", "", IN_MV[15:]), r"r\.csv has no column names"),
        ("r.csv", "", r"r\.csv has no rows of numbers"),
        ("r.csv", "II\n0.1\n\n0.9\n", r"r\.csv, line 3: an empty row"),
        ("rannotations.txt", AS_CSV[:-3], r"rannotations\.txt.*line"),
        ("rannotations.txt", AS_CSV + "9,7000,Z\n", r"line \d+: 'Z' is not a WFDB"),
        ("rannotations.txt", AS_CSV + "9,7.000,N\n", r"'7\.000' is not a sample number"),
        ("rannotations.txt", "sample,symbol\n5,n\n9,a\n", "case matters"),
        ("rannotations.txt", "", r"rannotations\.txt has no header"),
    ],
    ids=range(15),
)
def test_damage_and_ambiguity_are_refused_by_name(folder, name, text, message):
    (folder / name).write_text(text)
    with pytest.raises(EcgbenchError, match=message):
        read_first(folder)


def test_precut_beats_are_refused(tmp_path):
    np.savetxt(tmp_path / "mitbih_train.csv", np.zeros((5, 188)), delimiter=",")
    for dataset in (tmp_path, tmp_path / "mitbih_train.csv"):
        with pytest.raises(EcgbenchError, match=r"mitbih_train\.csv .* no patient ids"):
            read_first(dataset)


junk = st.text("0123456789,;\t \n\r\"'.-eN:#\0é²", max_size=8) | st.sampled_from(
    ["inf", "1e999", "9" * 30]
)


@pytest.mark.parametrize("name", ["r.csv", "rannotations.txt"])
@given(st.integers(0, 200), st.integers(0, 30), junk)
def test_any_edit_is_read_or_refused(tmp_path, name, place, length, text):
    write_text(tmp_path, "r", SIGNAL[:800], [100, 400, 700], "NVN")
    whole = (tmp_path / name).read_text()
    (tmp_path / name).write_text(whole[:place] + text + whole[place + length :], "utf-8")
    with contextlib.suppress(EcgbenchError):
        record = read_first(tmp_path)
        assert not np.isinf(record.signal).any()
        assert len(record.annotations.samples) == len(record.annotations.symbols)


@given(st.lists(junk, max_size=9).map("".join) | st.text(), st.sampled_from(["utf-8", "utf-16"]))
def test_any_table_of_predictions_is_read_or_refused(tmp_path, text, encoding):
    (tmp_path / "p.csv").write_text(f"record,sample,label\n{text}", encoding)
    with contextlib.suppress(EcgbenchError):
        records = read_predictions(tmp_path / "p.csv", Wanted("NSV")).repeats[0]
        assert all((read(360)[0] >= 0).all() for read in records.values())


def test_a_column_of_remarks_is_not_a_lead(folder):
    (folder / "r.csv").write_text(re.sub(r"(?m)^(?=.)", "note,", IN_MV.replace("MLII", "ECG")))
    assert_is_the_record(read_first(folder))


@pytest.mark.parametrize(
    "cell, sample",
    [("12.0", 12), ("1e+05", 100_000), ("1.181000000000000000e+03", 1181), ("１２", 12),
     ("1.23E+05", None), ("1.181", None), ("12.7", 13), ("-3", None)],
)  # fmt: skip
def test_sample_numbers_are_read_or_refused(tmp_path, cell, sample):
    (tmp_path / "p.csv").write_text(f"record,sample,label\n100.0,{cell},N\n", "utf-8")
    with contextlib.nullcontext() if sample else pytest.raises(EcgbenchError, match="line 2"):
        found = read_predictions(tmp_path / "p.csv", Wanted("NSV")).repeats[0]["100"](360)
        assert found.samples.tolist() == [sample]


def test_a_long_table_is_read_and_checked_in_chunks(folder, monkeypatch):
    monkeypatch.setattr("ecgbench.data.formats.signal_tables.CHUNK_SAMPLES", 4000)  # 1,000 rows
    monkeypatch.setattr("ecgbench.data.samples._MOST_IN_MEMORY", 2500)
    np.testing.assert_allclose(read_first(folder).signal[:], SIGNAL[:, 0], atol=1e-9)
    (folder / "r.csv").write_text(re.sub(r"\n3000,.*", "", IN_MV))  # the first of a chunk
    assert np.flatnonzero(np.isnan(read_first(folder).signal[:])).tolist() == [3000]
    (folder / "r.csv").write_text(IN_MV.replace("\n3000,", "\n2999,"))
    with pytest.raises(EcgbenchError, match="line 3002: '2999' does not follow"):
        read_first(folder)


def test_a_row_of_dashes_under_the_header_and_a_bad_first_time(folder):
    (folder / "r.csv").write_text(IN_MV.replace("\n", "\n-,-,-\n", 1))
    assert_is_the_record(read_first(folder))
    rows = "".join(f"{i},{i / 360 or 'x'},{value}\n" for i, value in enumerate(SIGNAL[:, 0]))
    (folder / "r.csv").write_text(f"sample,time,II\n{rows}")
    with pytest.raises(EcgbenchError, match="line 2: 'x' is not a number"):
        read_first(folder)
