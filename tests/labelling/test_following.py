"""What becomes of earlier labels, answers and exports when a folder is labelled again."""

import errno
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import excerpt, write_recordings, write_wfdb

from ecgbench.labelling import output_folder
from ecgbench.labelling.review.review_folder import ReviewFolder


def answer(name, sample, label):
    folder = ReviewFolder(Path("labels"), [], None)
    folder.recording(folder.names.index(name)).answer(sample, label)
    folder.export(folder.names.index(name))


def answers():
    """The person's labels in each record, as a review shows them."""
    folder = ReviewFolder(Path("labels"), [], None)
    return {
        name: folder.recording(number).current.table.query("source == 'person'")["label"].tolist()
        for number, name in enumerate(folder.names)
    }


def test_answers_follow_a_recording_whose_name_changes(cli):
    write_recordings("a/ecg.npz", "b/ecg.npz")
    cli("label", "a/ecg.npz")
    answer("ecg", 500, "V")
    assert "followed their recordings" in cli("label", "a/ecg.npz", "b/ecg.npz", "--force")
    assert answers() == {"a/ecg": ["V"], "b/ecg": []}


def test_a_new_recording_of_the_same_name_inherits_nothing(cli):
    write_recordings("a/ecg.npz", "b/ecg.npz")
    cli("label", "a/ecg.npz")
    answer("ecg", 500, "V")
    assert "answers wait in" in cli("label", "b/ecg.npz", "--force")
    assert answers() == {"ecg": []}
    assert not list(Path("labels/reviewed").glob("ecg*"))
    assert Path("labels/reviewed/set aside/ecg.rev").exists()
    answer("ecg", 900, "F")
    cli("label", "a", "b", "--force")
    assert answers() == {"a/ecg": ["V"], "b/ecg": ["F"]}


def test_answers_follow_a_recording_to_another_lead(cli):
    write_wfdb("in", "r", *excerpt(seconds=15))
    cli("label", "in")
    answer("r", 500, "V")
    cli("label", "in", "records.lead=V5", "--force")
    assert answers() == {"r": ["V"]}


def test_a_recording_that_now_fails_keeps_its_earlier_labels(cli):
    write_recordings("a.npz", "b.npz")
    cli("label", "a.npz", "b.npz")
    answer("b", 500, "V")
    table, annotations = pd.read_csv("labels/predictions.csv"), Path("labels/wfdb/b.pred")
    before = annotations.read_bytes()
    shutil.copy("b.npz", "whole")
    Path("b.npz").write_text("damaged")
    assert "keep their earlier labels: b" in cli("label", "a.npz", "b.npz", "--force", code=1)
    pd.testing.assert_frame_equal(pd.read_csv("labels/predictions.csv"), table)
    assert annotations.read_bytes() == before
    shutil.copy("whole", "b.npz")
    assert answers() == {"a": [], "b": ["V"]}


@pytest.mark.parametrize("number, cure", [(errno.ENOSPC, "Free some"), (errno.EACCES, "permiss")])
def test_a_full_disk_is_not_blamed_on_permissions(cli, monkeypatch, number, cure):
    def refuse(*_):
        raise OSError(number, "refused", "labels/x")

    write_recordings("a.npz")
    monkeypatch.setattr(output_folder, "_write_draft", refuse)
    output = cli("label", "a.npz", code=2)
    assert cure in output and ("permiss" in output) == (number == errno.EACCES)
