from pathlib import Path

import numpy as np
import pytest
from helpers import Spy, prepared, run, write_patients

from ecgbench import EcgbenchError
from ecgbench.config.compose import Composer
from ecgbench.evaluation.evaluate import evaluate

pytestmark = pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")

OPTIONS = Composer().options


@pytest.mark.parametrize("protocol", OPTIONS("protocol"))
def test_patients_are_shared_only_where_that_is_declared(protocol):
    work = prepared(f"protocol={protocol}")

    def patients(keys):
        return {work.records[key].patient for key in keys}

    shared = any(patients(fold.train) & patients(fold.test) for fold in work.folds)
    assert shared == (protocol == "intra_patient") == evaluate(work).shares_patients
    if protocol in ("lopocv", "patient_kfold"):
        assert sorted(key for fold in work.folds for key in fold.test) == sorted(work.records)


def test_a_split_through_a_patient_is_refused(tmp_path):
    folder = write_patients(tmp_path / "data")
    (folder / "patients.csv").write_text("record,patient,split\nr0,a,train\nr1,a,test\nr2,b,test\n")
    with pytest.raises(EcgbenchError, match="both training and test: a"):
        run(dataset=folder)


def test_a_copy_of_the_training_data_is_refused_as_test_data(tmp_path):
    first, second = write_patients(tmp_path / "a"), write_patients(tmp_path / "b", 1)
    with pytest.raises(EcgbenchError, match=r"also in dataset.*r0"):
        run(dataset=first, test_dataset=second, protocol="cross_database")


def test_beat_splits_are_stratified_and_disjoint():
    whole = run(protocol="lopocv").confusion.sum(axis=1)
    tested = run("protocol=intra_patient", "protocol.splits=1", classifier=Spy()).confusion.sum(1)
    assert tested.tolist() == np.rint(0.3 * whole).tolist()
    assert (Spy.sizes + tested).tolist() == whole.tolist()


def test_records_on_no_side_of_the_split_are_named_and_not_read():
    write_patients("own", 3)
    Path("own/patients.csv").write_text("record,patient,split\nr0,a,train\nr1,b,test\nr2,c,\n")
    Path("own/r2.atr").write_bytes(b"damaged")
    (warning,) = run(dataset="own").warnings
    assert "on no side of the split: r2. protocol=patient_kfold" in warning


def test_the_paced_records_are_on_no_side(real):
    real("mitdb")
    (warning,) = run("records.paced=true", dataset="mitdb").warnings
    assert "102, 104, 107, 217" in warning
