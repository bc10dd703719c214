import pytest
from helpers import SERIAL, SYNTHETIC, excerpt, write_patients, write_wfdb

import ecgbench


def test_finished_jobs_are_skipped_unless_forced(cli):
    cli("-m", SYNTHETIC, "jitter=0,1", SERIAL)
    assert "Skipping 2" in cli("-m", SYNTHETIC, "jitter=0,1,2", SERIAL)
    assert len(ecgbench.load_runs()) == 3
    assert ecgbench.load_runs("latest")["jitter"].tolist() == [0, 1, 2]
    assert "Skipping" not in cli(SYNTHETIC, "--force")
    assert len(ecgbench.load_runs()) == 4


@pytest.mark.slow
def test_changed_data_is_not_skipped(cli):
    write_patients("my data (é)")
    cli("dataset=my data (é)", "protocol=lopocv")
    assert "Skipping 1" in cli("dataset=my data (é)", "protocol=lopocv")
    write_wfdb("my data (é)", "r0", *excerpt(9))
    assert "Skipping" not in cli("dataset=my data (é)", "protocol=lopocv")
    assert set(ecgbench.load_runs()["dataset"]) == {"my data (é)"}
