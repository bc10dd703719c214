"""A setting is declared once, and all else follows from its declaration."""

from dataclasses import asdict

import pytest
from helpers import SYNTHETIC, write_files

from ecgbench import EcgbenchError
from ecgbench.config.compose import Composer
from ecgbench.config.settings import (
    DECLARED,
    GROUPS,
    default_choices,
    defaults,
    read_settings,
    settings_of_stored_run,
)
from ecgbench.data.record import ReadOptions
from ecgbench.studies.benchmark.suite import make_entry
from ecgbench.utils.schema import Group, Number, OrNull, Role, Section

VALUES = [key for key, own in DECLARED.items() if not isinstance(own.kind, Group | Section)]
KINDS = {key: getattr(own.kind, "kind", own.kind) for key, own in DECLARED.items()}  # without null
NUMBERS = [key for key, kind in KINDS.items() if isinstance(kind, Number)]


@pytest.fixture(scope="module")
def composer():
    return Composer()


def test_the_defaults_file_has_the_declared_keys_and_no_others(composer):
    assert set(default_choices()) == set(GROUPS)
    in_file = {key.split(".")[0] if key.startswith("test_records") else key for key in defaults()}
    assert in_file == set(VALUES)
    assert composer.config([]).settings.records == ReadOptions()
    assert {*composer.config([]).values["test_records"], "split_201_202", "guesses_gain"} == {
        *asdict(ReadOptions())
    }


def test_the_help_has_a_line_for_each(cli):
    output = cli("--help")
    assert [key for key in VALUES if f"\n  {key}=" not in output] == []
    assert "jitter=0 " in output and "from 0 to 360" in " ".join(output.split())


@pytest.mark.parametrize("key", NUMBERS)
def test_a_number_must_lie_within_its_range(composer, key):
    kind = KINDS[key]
    for value in (kind.low, kind.high):
        composer.config([f"{key}={value}"])
    wrong = [kind.low - 1, 2 * kind.high, "true", "nan", "many"]
    for value in wrong if isinstance(DECLARED[key].kind, OrNull) else [*wrong, "null"]:
        with pytest.raises(EcgbenchError, match=f"Set {key} to a .*number from"):
            composer.config([f"{key}={value}"])


@pytest.mark.parametrize("key", NUMBERS)
def test_the_benchmark_allows_only_a_methods_own(composer, key):
    overrides = [SYNTHETIC, f"{key}={KINDS[key].high}"]
    if DECLARED[key].role == Role.METHOD:
        assert overrides[1] in make_entry(composer, overrides).jobs["annotated"]
    else:
        with pytest.raises(EcgbenchError, match=f"Your {key} would make the comparison unfair"):
            make_entry(composer, overrides)


@pytest.mark.parametrize(
    "override, message",
    [
        ("trim=5", "Unknown key 'trim'.*trim.annotations, trim.samples"),
        ("+trim.sample=5", "Did you mean 'trim.samples'"),
        ("~records.paced", "'records.paced' is missing"),
        ("records.paced=1", "Valid: true, false"),
        ("test_records.rate=1", "Set test_records.rate to a number from 20"),
        ("records.patient_pattern=(", "not a regular expression"),
        ("classifier.standardize=yes", "Valid: true, false, scale_only"),
        ("experiment=bare", "# @package _global_"),
        ("experiment=flat", "override /selection: pairwise"),
    ],
)
def test_other_wrong_values(override, message):
    flat = "# @package _global_\nselection: pairwise\n"
    write_files({"mine/experiment/bare.yaml": "jitter: 3\n", "mine/experiment/flat.yaml": flat})
    with pytest.raises(EcgbenchError, match=message):
        Composer("mine").config([override])


def test_the_fields_have_the_types_that_the_code_expects(composer):
    values = composer.config(["classes=4", "records.lead=2", "test_records.lead=default"]).values
    settings = read_settings(values)
    assert (settings.classes, settings.records.lead) == ("4", "2")
    assert settings.test_records == {"lead": None}


def test_a_stored_config_gets_the_keys_that_it_lacks():
    settings = settings_of_stored_run({"records": {"lead": "V1"}, "predictions": "p.csv"})
    assert (settings.records, settings.dataset) == (ReadOptions(lead="V1"), "mitdb")
