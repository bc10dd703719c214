from pathlib import Path

from helpers import SYNTHETIC, write_patients

from ecgbench.config.compose import Composer
from ecgbench.config.settings import GROUPS


def test_other_mistakes(cli, monkeypatch):
    assert "Did you mean 'report'?" in cli("reprot", code=2)
    assert "There are no runs" in cli("report", code=2)
    write_patients("data")
    assert "protocol=lopocv" in cli("dataset=data", code=2)
    Path("broken.db").write_text("not a database" * 99)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///broken.db")
    assert "Cannot open the MLflow store" in cli(SYNTHETIC, code=2)


def test_help_teaches_every_choice(cli):
    output = cli("--help")
    for group in GROUPS:
        assert all(f"  {name} " in output for name in Composer().options(group))
    assert "jitter: 4" in cli("--cfg", "job", "jitter=4")
