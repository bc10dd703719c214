"""What makes a sweep start quickly must change nothing about it."""

import subprocess
import sys
from unittest import mock

import pytest
from helpers import SYNTHETIC, write_files

from ecgbench.config.compose import Composer


@pytest.mark.parametrize(
    "line",
    [
        "jitter=# seed=2 snr=-1.#",
        "classifier.C=#e-2 classifier=svm trim.samples=#",
        "trim.samples=# trim={samples:4}",
        "trim={samples:4} trim.samples=#",
        "records.rate=25#",
        "seed=${jitter} jitter=#",
        "jitter=# jitter=4",
        "feature=ye feature.define.first_lead.before=#",
        "classifier=mlp classifier.hidden_layer_sizes.0=#",
        "+classifier.extra=#",
    ],
)
def test_a_job_that_differs_only_in_numbers_gets_the_config_that_hydra_composes(line):
    composer = Composer()
    composer.config(line.replace("#", "4").split())
    second = line.replace("#", "7").split()
    assert composer.config(second).values == composer.compose(second).job_values(resolve=True)
    assert composer.config(second) == Composer().config(second)


def test_a_sweep_over_numbers_is_composed_once_for_each_choice():
    composer = Composer()
    grid = composer.expand(["feature=rr,hos", "jitter=range(0,19)", "seed=0,1"])
    with mock.patch.object(composer.loader, "compose", wraps=composer.loader.compose) as compose:
        configs = [composer.config(overrides) for overrides in grid]
    assert compose.call_count == 2
    assert len({repr(config.settings) for config in configs}) == 76


def test_a_bad_number_is_refused_in_any_job(cli):
    assert "Set jitter to" in cli("-m", SYNTHETIC, "jitter=0,1,999", code=2)


def test_training_does_without_the_test_dataset_of_its_config(cli):
    write_files({"stored/config.yaml": "dataset: synthetic\ntest_dataset: moved/away\n"})
    assert "Saved" in cli("train", "--config-path", "stored")


@pytest.mark.slow
def test_typos_are_refused_without_the_slow_libraries():
    program = """
import sys
from ecgbench.cli.main import main
lines = ["jiter=1", "feature=rrr", "-m classes=3,7", "dataset=mitbd", "feature.blocks=[rx]"]
lines += [f"{name} noise=x" for name in ("train", "ablate", "checklist", "reproduce dias2021")]
assert [main(line.split()) for line in lines] == [2] * len(lines)
assert not {"sklearn", "numba", "mlflow", "matplotlib", "pandas"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
