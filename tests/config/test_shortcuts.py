"""What makes a sweep start quickly must change nothing about it."""

import subprocess
import sys

import pytest
from helpers import SYNTHETIC, write_files

from ecgbench.config.compose import Composer
from ecgbench.sweeps.job import make_job
from ecgbench.sweeps.sweep import check_jobs


@pytest.mark.parametrize(
    "line",
    [
        "jitter=3 seed=2 snr=-1.5",
        "classifier.C=1e-2 classifier=svm trim.samples=4",
        "trim.samples=4 trim={samples:9}",
        "trim={samples:9} trim.samples=4",
        "records.rate=250",
        "seed=${jitter} jitter=5",
        "jitter=1 jitter=2",
        "feature=ye feature.define.first_lead.before=9",
    ],
)
def test_numbers_are_set_as_hydra_sets_them(line):
    from omegaconf import OmegaConf

    whole = OmegaConf.to_container(Composer().compose(line.split()), resolve=False)
    whole.pop("hydra")
    expected = OmegaConf.to_container(OmegaConf.create(whole), resolve=True)
    assert Composer().config(line.split()).values == expected


def test_jobs_that_share_their_checks_are_those_built_alone():
    composer = Composer()
    line = "protocol=patient_kfold jitter=0,9 seed=0,1 repeats=1,2 snr=6,12 jitter_shape=gaussian"
    configs = list(map(composer.config, composer.expand([SYNTHETIC, *line.split()])))
    jobs, keys = check_jobs(configs)
    assert len(set(map(id, jobs))) < len(configs) == len(set(keys))
    for shared, key, alone in zip(jobs, keys, map(make_job, configs), strict=True):
        assert (key, shared.unused_settings) == (alone.key, alone.unused_settings)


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
