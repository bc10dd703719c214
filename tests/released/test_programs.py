"""What was released keeps working."""

import importlib
import runpy
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from helpers import RELEASED, excerpt

from ecgbench.cli.main import main
from ecgbench.moved import MOVED_MODULES


@pytest.mark.slow
@pytest.mark.parametrize("release", ["0_1", "0_2", "0_3"])
def test_a_program_written_against_a_release(release, monkeypatch, capsys):
    """Its commands run in this process, as starting Python for each would take most of a minute."""
    start_process = subprocess.run

    def run(command, *arguments, **options):
        if list(command[:3]) != [sys.executable, "-m", "ecgbench"]:
            return start_process(command, *arguments, **options)
        code = main(command[3:])
        return subprocess.CompletedProcess(command, code, *capsys.readouterr())

    monkeypatch.setattr(subprocess, "run", run)
    runpy.run_path(str(RELEASED / f"program_{release}.py"), run_name="__main__")
    if release == "0_2":
        pytest.importorskip("torch", reason="the program left out its networks, which need PyTorch")


@pytest.mark.parametrize("old, new", MOVED_MODULES.items())
def test_an_old_path_imports_the_moved_module(old, new):
    if old.endswith(("context", "modules")):
        pytest.importorskip("torch")
    assert importlib.import_module(old) is importlib.import_module(new)
    assert sys.modules[new].__name__ == sys.modules[new].__spec__.name == new


def test_the_public_modules_need_no_import_of_their_own():
    program = "import ecgbench; ecgbench.classifiers.KernelSVM; ecgbench.errors.EcgbenchError"
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.slow
def test_a_reviewed_folder_of_release_0_3_exports_its_answers(cli):
    shutil.copytree(RELEASED / "review_0_3", "labels")
    cli("review", "labels", "--export")
    table = pd.read_csv("labels/reviewed/syn15_annotations.csv").query("source == 'person'")
    then = pd.read_csv(RELEASED / "review_0_3" / "answered.csv")
    assert table[["sample", "label"]].values.tolist() == then.values.tolist()


def test_an_mlflow_model_of_release_0_3_finds_its_loader():
    """Its file `MLmodel` names the module that has since moved."""
    import mlflow.pyfunc

    model = mlflow.pyfunc.load_model(str(RELEASED / "mlflow_model_0_3"))
    signal, _, _ = excerpt(1)
    labels = model.predict(signal[:, 0], params={"rate": 360.0})["label"]
    assert "".join(labels) == (RELEASED / "mlflow_model_0_3" / "labels.txt").read_text().strip()
