"""One patient on both sides of a fold: by a table, a name or a copy."""

from pathlib import Path

import numpy as np
import pytest
from helpers import Spy, excerpt, run, write_files, write_patients, write_text, write_wfdb
from scipy.signal import resample_poly

from ecgbench import EcgbenchError

pytestmark = pytest.mark.slow

SIGNAL, SAMPLES, SYMBOLS = excerpt(0, seconds=120)
RELABELLED = np.r_[["V"], SYMBOLS[1:]]


def patients(result):
    return {record.name: record.patient for record in result.records}


def write_named(folder, paths):
    for number, path in enumerate(paths):
        write_wfdb(Path(folder, path).parent, Path(path).name, *excerpt(number))


def test_every_subfolders_patient_table_counts():
    write_named("data", ["a/r0", "a/r1", "b/r0", "b/r1"])
    for folder, patient in (("a", "ann"), ("b", "bo")):
        write_files(
            {f"data/{folder}/patients.csv": f"record,patient\nr0,{patient}\nr1,{patient}\n"}
        )
    result = run(dataset="data", protocol="lopocv")
    assert patients(result) == {"a/r0": "ann", "a/r1": "ann", "b/r0": "bo", "b/r1": "bo"}
    assert "data has 2 patients in 4 records: by patients.csv." in result.notes


def test_tables_that_disagree_are_refused():
    write_named("data", ["a/r0", "a/r1"])
    write_files({"data/patients.csv": "record,patient\nr0,x\n"})
    write_files({"data/a/patients.csv": "record,patient\nr0,y\n"})
    with pytest.raises(EcgbenchError, match="r0 is listed twice"):
        run(dataset="data", protocol="lopocv")


@pytest.mark.parametrize(
    "paths",
    [
        "data_3_1 data_3_2 data_4_1 data_4_2",
        "100a 100b 101a 101b",
        "ann/x1 ann/y2 bo/z3 bo/w4",
        "sub-01_ses-1_ecg sub-01_ses-2_ecg sub-02_ses-1_ecg sub-02_ses-2_ecg",
        "ann_rest ann_walk bo_rest bo_walk",
    ],
)
def test_names_that_suggest_fewer_patients_come_with_a_pattern_that_works(paths, cli):
    write_named("data", paths.split())
    output = cli("dataset=data", "protocol=lopocv")
    assert "data has 4 patients in 4 records: each taken as its own patient" in output
    override = output.split("suggest fewer patients")[1].split("'")[1]
    output = cli("dataset=data", "protocol=lopocv", override)
    assert "data has 2 patients in 4 records: by records.patient_pattern" in output
    assert "Warning" not in output


@pytest.mark.parametrize(
    "paths", ["rec_1 rec_2 rec_3", "train/r0 train/r1 test/r2", "all/r0 all/r1"]
)
def test_other_names_raise_no_suspicion(paths):
    write_named("data", paths.split())
    assert "Warning" not in " ".join(run(dataset="data", protocol="lopocv").notes)


def test_a_pattern_holds_across_two_folders():
    write_named("a", ["data_3_1", "data_4_1"])
    write_wfdb("b", "data_3_2", *excerpt(7))
    settings = {"dataset": "a", "test_dataset": "b", "protocol": "cross_database"}
    with pytest.raises(EcgbenchError, match="both training and test: 3"):
        run(**settings, records={"patient_pattern": r"data_(\d+)_"})
    with pytest.raises(EcgbenchError, match="not a regular expression"):
        run(**settings, records={"patient_pattern": "("})
    for folder, record in (("a", "data_3_1"), ("b", "data_3_2")):
        write_files({f"{folder}/patients.csv": f"record,patient\n{record},ann\n"})
    assert "both have patients named ann" in " ".join(run(**settings).notes)


COPIES = {
    "one label": lambda to: write_wfdb(to, "copy", SIGNAL, SAMPLES, RELABELLED),
    "text": lambda to: write_text(to, "copy", SIGNAL, SAMPLES, RELABELLED),
    "other positions": lambda to: write_wfdb(to, "copy", SIGNAL, [90, 900, 1900], "NNV", fmt="16"),
    "excerpt": lambda to: write_wfdb(to, "copy", SIGNAL[7777:], [90, 900, 1900], "NNV"),
    "gain": lambda to: write_wfdb(to, "copy", 2 * SIGNAL + 1, [90, 900, 1900], "NNV"),
    "resampled": lambda to: write_wfdb(
        to, "copy", resample_poly(SIGNAL, 25, 36), SAMPLES * 25 // 36, RELABELLED, fs=250
    ),
    "other lead": lambda to: write_wfdb(to, "copy", SIGNAL[:, 1:], SAMPLES, RELABELLED, ["V1"]),
}


@pytest.mark.parametrize("kind", COPIES)
def test_a_copy_of_a_training_signal_is_no_test_data(kind):
    write_patients("a", 2, seconds=120)
    COPIES[kind]("b")
    with pytest.raises(EcgbenchError, match=r"also in dataset=a.*copy \(as r0\)"):
        run(dataset="a", test_dataset="b", protocol="cross_database")


@pytest.mark.parametrize("kind", ["text", "other positions", "excerpt"])
def test_a_copy_within_a_folder_must_be_the_same_patient(kind):
    COPIES[kind](write_patients("data", 3, seconds=120))
    with pytest.raises(EcgbenchError, match=r"patients\.csv"):
        run(dataset="data", protocol="lopocv")
    write_files({"data/patients.csv": "record,patient\nr0,ann\ncopy,ann\n"})
    assert len(set(patients(run(dataset="data", protocol="lopocv")).values())) == 3


def test_a_scaled_copy_within_a_folder_gets_a_warning():
    COPIES["gain"](write_patients("data", 3, seconds=120))
    assert "same signal except for its gain" in " ".join(
        run(dataset="data", protocol="lopocv").notes
    )


@pytest.mark.parametrize("protocol", ["de_chazal", "lopocv", "cross_database", "intra_patient"])
def test_also_train_is_trained_on_and_never_tested(protocol):
    settings = {"protocol": protocol, "classifier": Spy()}
    plain, sizes = run(**settings), Spy.sizes
    pooled = run(**settings, also_train="synthetic")
    assert pooled.records == plain.records
    assert (pooled.counts == plain.counts).all()
    assert Spy.sizes.sum() > sizes.sum() + 4000


def test_also_train_takes_a_list_and_is_checked_for_copies():
    write_patients("data", 3, seconds=120)
    for folder, patient in (("b", 7), ("c", 8)):
        write_wfdb(folder, "x", *excerpt(patient), leads=["V5", "ECG"])
    settings = {"dataset": "data", "protocol": "lopocv", "classes": 5, "classifier": Spy()}
    run(**settings)
    alone = Spy.sizes.sum()
    run(**settings, also_train=["b", {"name": "c", "lead": "ECG"}])
    assert Spy.sizes.sum() == alone + len(excerpt(7)[1]) + len(excerpt(8)[1])
    COPIES["resampled"]("c")
    with pytest.raises(EcgbenchError, match=r"also in also_train=c.*r0 \(as copy\)"):
        run(**settings, also_train=["b", "c"])
    with pytest.raises(EcgbenchError, match="which dataset has already"):
        run(**settings, also_train="data")


def test_test_records_reads_the_second_dataset_differently():
    write_patients("a", 2)
    write_wfdb("b", "x", *excerpt(7), leads=["ECG1", "V5"], ext="qrs")
    settings = {"dataset": "a", "test_dataset": "b", "protocol": "cross_database"}
    for own, lead in (({}, "V5"), ({"lead": "ECG1"}, "ECG1"), ({"lead": "default"}, "ECG1")):
        result = run(**settings, records={"lead": "V5"}, test_records={"annotator": "qrs"} | own)
        assert result.records[0].lead == lead
