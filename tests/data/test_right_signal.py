"""The signal and the beats that are read are the ones that the user means."""

import functools
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb
from helpers import excerpt, read_first, run, write_files, write_patients, write_wfdb

from ecgbench import EcgbenchError

SIGNAL, SAMPLES, SYMBOLS = excerpt(seconds=20)
ECG, ROWS = SIGNAL[:, 0], np.arange(len(SIGNAL))
BREATH = np.round(np.sin(ROWS / 200), 2)


def write_table(**columns):
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    beats = "".join(f"{at},{symbol}\n" for at, symbol in zip(SAMPLES, SYMBOLS, strict=True))
    write_files({
        "data/r.csv": "\n".join([",".join(columns), *rows]) + "\n",
        "data/r_annotations.csv": f"sample,symbol\n{beats}",
    })  # fmt: skip


@pytest.mark.parametrize(
    "before",
    [
        {"timestamp": ROWS / 250},
        {"": ROWS, "Unnamed: 0": ROWS + 5000},
        {"": ROWS, "level_0": ROWS, "index": ROWS},
        {"tick": 1.5 + ROWS / 997},
        {"RESP": BREATH},
        {"Thorax": BREATH, "hr": 0 * ROWS + 60},
        {"belt": BREATH},
    ],
    ids=" ".join,
)
def test_the_column_before_the_ecg_is_not_the_lead(before):
    write_table(**before, ecg=ECG)
    np.testing.assert_allclose(read_first("data", rate=250).signal, ECG)
    if "belt" not in before:
        write_table(**before, voltage=ECG)
        np.testing.assert_allclose(read_first("data", rate=250).signal, ECG)
        with pytest.raises(EcgbenchError, match="has one lead"):
            read_first("data", 1, rate=250)


@pytest.mark.parametrize(
    "columns",
    [
        {"": ROWS, "time": ROWS / 250},
        {"sample": ROWS, "t_ms": ROWS * 4},
        {"timestamp [ns]": 6 * 10**17 + ROWS * 4_000_000},
        {"time": np.round(ROWS / 250, 2)},
        {"time": [f"{i // 15000}:{i % 15000 / 250:06.3f}" for i in ROWS]},
        {"time": [f"2020-01-01 08:00:{i / 250:06.3f}" for i in ROWS]},
    ],
    ids=range(6),
)
def test_a_time_column_gives_the_rate(columns):
    write_table(**columns, II=ECG)
    assert read_first("data").rate == 250


def test_times_are_not_overruled_in_silence(cli):
    write_table(sample=ROWS, time=ROWS / 250, II=ECG)
    assert "the times of the signal show 250 Hz" in cli("data", "data", "records.rate=360")
    write_table(sample=ROWS, time=(ROWS + 99 * (ROWS > 500)) / 250, II=ECG)
    assert "has lost rows" in cli("data", "data", code=2)
    write_table(sample=ROWS, time=(ROWS - 99 * (ROWS > 500)) / 250, II=ECG)
    assert "line 503" in cli("data", "data", code=2)
    write_table(time=ROWS, II=ECG)  # milliseconds, or samples
    assert "records.rate" in cli("data", "data", code=2)


def test_a_wfdb_signal_that_is_no_ecg_is_passed_over():
    signals = np.column_stack([BREATH, ECG, BREATH, SIGNAL[:, 1]])
    write_wfdb("data", "r", signals, SAMPLES, SYMBOLS, ["RESP", "ECG", "EEG", "chest"])
    for lead_number in (0, 1):
        np.testing.assert_allclose(read_first("data", lead_number).signal, SIGNAL[:, lead_number])
    write_wfdb("data", "r", signals, SAMPLES, SYMBOLS, ["RESP"])
    with pytest.raises(EcgbenchError, match="named like an ECG: RESP"):
        read_first("data")


def test_adc_units_of_another_device_need_their_gain(cli):
    write_table(sample=ROWS, II=np.rint(400 * ECG - 7).astype(int))
    with pytest.raises(EcgbenchError, match=r"records\.gain=400 records\.zero=0"):
        read_first("data", rate=360, units="adc")
    np.testing.assert_allclose(read_first("data", rate=360, gain=400, zero=-7).signal, ECG)
    write_table(sample=ROWS, II=np.rint(200 * ECG + 1024).astype(int))
    assert "taken as MIT-BIH's ADC units" in cli("data", "data", "records.rate=360")
    assert "too large for an ECG" in cli("data", "data", "records.rate=360", "records.units=mV")


@pytest.mark.parametrize("segmented", [False, True])
def test_two_leads_of_one_name_are_two_leads(segmented):
    write_wfdb("data", "r", SIGNAL, SAMPLES, SYMBOLS)
    name = "part" if segmented else "r"
    lines = "r.dat 212 200 12 0 0 0 0 ECG\n" * 2
    Path(f"data/{name}.hea").write_text(f"{name} 2 360 {len(ECG)}\n{lines}")
    if segmented:
        Path("data/r.hea").write_text(f"r/1 2 360 {len(ECG)}\npart {len(ECG)}\n")
    np.testing.assert_allclose(read_first("data", 1).signal, SIGNAL[:, 1])


@pytest.mark.parametrize("form", ["wfdb", "text"])
def test_a_beat_on_two_channels_counts_once(form):
    write_patients("data", 2)
    signal, samples, symbols = excerpt(5, 20)
    both = np.column_stack([samples, samples + 3]).ravel()
    channels, twice = np.tile([0, 1], len(samples)), np.repeat(symbols, 2).tolist()
    if form == "wfdb":
        write_wfdb("data", "z", signal, samples, symbols)
        wfdb.wrann("z", "atr", both, twice, chan=channels, write_dir="data")
    else:
        rows = "".join(f"{a},{b},{c}\n" for a, b, c in zip(both, twice, channels, strict=True))
        values = "".join(f"{i / 360},{value}\n" for i, value in enumerate(signal[:, 0]))
        write_files({"data/z.csv": f"time,II\n{values}"})
        write_files({"data/z_annotations.csv": f"sample,symbol,chan\n{rows}"})
    result = run(dataset="data", protocol="lopocv", classes=5)
    assert result.counts[0, -1].sum() == len(samples)
    assert result.records[-1].unscored == {"annotated on a second channel": len(samples)}


def test_unknown_symbols_and_missing_beats_are_reported(cli):
    write_wfdb("data", "r", SIGNAL, SAMPLES, SYMBOLS)
    symbols = ["z", "z", *SYMBOLS[2:]]
    wfdb.wrann("r", "atr", SAMPLES, symbols, custom_labels=[(42, "z", "Mine")], write_dir="data")
    assert "r: 2 unscored, with the unknown symbol z" in cli("data", "data")
    wfdb.wrann("r", "atr", SAMPLES[:1], ["+"], write_dir="data")
    assert "have no beats (records.annotator" in cli("data", "data")


def write_edf(seconds=20):
    Path("data").mkdir(exist_ok=True)
    scale = {"physical_range": (-10240, 10235), "digital_range": (-2048, 2047)}
    signals = [
        edfio.EdfSignal(BREATH[: 10 * seconds], 10, label="Resp", physical_dimension="mV"),
        edfio.EdfSignal(1000 * ECG, 360, label="ECG II", physical_dimension="uV", **scale),
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "x")]).write("data/r.edf")
    wfdb.wrann("r", "atr", SAMPLES, list(SYMBOLS), write_dir="data")
    return Path("data/r.edf")


def test_edf(monkeypatch):
    monkeypatch.setattr("ecgbench.data.formats.edf.CHUNK_SAMPLES", 1200)
    path = write_edf()
    lead = read_first("data")
    np.testing.assert_allclose(lead.signal, ECG, atol=1e-9)
    assert (lead.name, lead.rate, lead.annotations.samples[3]) == ("ECG II", 360, SAMPLES[3])
    whole = path.read_bytes()
    path.write_bytes(whole.replace(b"EDF+C", b"EDF+D").replace(b"+19\x14\x14", b"+22\x14\x14"))
    expected = np.r_[ECG[:-360], np.full(3 * 360, np.nan), ECG[-360:]]
    np.testing.assert_allclose(read_first("data").signal, expected, atol=1e-9)
    for damaged in (whole + whole[-9000:], whole[:300], b"", b"not an EDF file" * 99):
        path.write_bytes(damaged)
        with pytest.raises(EcgbenchError, match=r"r\.edf is damaged"):
            read_first("data")


def test_a_file_that_changes_after_it_was_hashed_is_not_read():
    from ecgbench.data.datasets import open_dataset
    from ecgbench.data.record import ReadOptions

    write_wfdb("data", "r", SIGNAL, SAMPLES, SYMBOLS)
    (record,) = open_dataset("data", ReadOptions()).records
    wfdb.wrann("r", "atr", SAMPLES + 1, list(SYMBOLS), write_dir="data")
    with pytest.raises(EcgbenchError, match=r"r\.atr changed while the job was running"):
        record.read(0)


def test_the_second_lead_can_be_named_or_withheld():
    signal = np.column_stack([SIGNAL, -ECG])
    write_wfdb("data", "r", signal, SAMPLES, SYMBOLS, leads=("MLII", "V5", "V1"))
    assert read_first("data", 1).name == "V1"
    assert read_first("data", 1, second_lead="v5").name == "V5"
    for second_lead, message in (
        ("none", "second_lead=none leaves"),
        ("V9", "Set records.second_lead"),
        ("MLII", "main lead"),
    ):
        with pytest.raises(EcgbenchError, match=message):
            read_first("data", 1, second_lead=second_lead)


def test_a_withheld_lead_is_as_good_as_absent():
    write_patients("two")
    write_patients("one", write=functools.partial(write_wfdb, leads=("MLII",)))
    method = "feature=each_lead", "feature.blocks=[shape]", "peaks=envelope", "protocol=lopocv"
    both, withheld, absent = (
        run(*method, *more, dataset=folder).beats[["sample", "p_V"]].to_numpy().tolist()
        for folder, *more in (["two"], ["two", "records.second_lead=none"], ["one"])
    )
    assert withheld == absent != both
