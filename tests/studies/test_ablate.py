from pathlib import Path

import pandas as pd
import pytest
from helpers import SERIAL, SYNTHETIC, run, write_files

from ecgbench.config.compose import Composer
from ecgbench.studies.ablation import variants


def changes(*overrides, **options):
    found, notes = variants(Composer(**options), [SYNTHETIC, *overrides])
    assert not notes
    return {name: own[0] for name, own in list(found.items())[1:]}


@pytest.mark.slow
def test_the_table_has_each_variants_difference(cli):
    method = SYNTHETIC, "jitter=18", "feature.blocks=[rr,morph]"
    assert "Without compensation" in cli("ablate", *method, "--metrics", "S/f1,V/se", SERIAL)
    table = pd.read_csv("ablation/ablation.csv", index_col=0)
    assert list(table)[::3] == ["S F1", "V Se"]
    assert len(table) == 5
    whole, alone = (
        100 * run(*method[:2], own).metrics["V/se"] for own in (method[2], "feature=rr")
    )
    assert table.loc["Without block morph", "Δ V Se"] == pytest.approx(alone - whole)
    assert Path("ablation/ablation.pdf").read_bytes().startswith(b"%PDF")
    assert "Did you mean 'S/f1'" in cli("ablate", *method, "--metrics", "s/F1", code=2)
    bare = "feature=rr", "filter=none", "imbalance=none"
    assert "no optional step" in cli("ablate", SYNTHETIC, *bare, code=2)


@pytest.mark.slow
def test_every_block_and_every_step_in_use_is_left_out():
    found = changes("experiment=recommended", "selection=mutual_info", "selection.k=5")
    assert found["Without block shape"] == "feature.blocks=[rhythm,atrial,lookalikes]"
    assert found["Block shape alone"] == "feature.blocks=[shape]"
    assert list(found.values())[8:] == [
        "filter=none", "align=0", "augment=none", "selection=none", "imbalance=none",
    ]  # fmt: skip
    assert list(changes("feature=rr", "classifier=knn")) == ["Without filter"]


@pytest.mark.slow
def test_a_set_without_a_list_of_blocks(cli):
    blocks = "define:\n  a b: {_target_: ecgbench.features.moments.shape}\n"
    blocks += "  c: {_target_: ecgbench.features.moments.amplitude}\n"
    write_files({"mine/feature/two.yaml": blocks})
    found = changes("feature=two", config_dir="mine")
    assert found["Without block c"] == "+feature.blocks=['a b']"
    for command in ([], ["ablate"]):
        lines = [
            line.split(None, 1) for line in cli(*command, "--help", "-cd", "mine").splitlines()
        ]
        assert ["two", "a b, c"] in lines
        assert ["all", "rr, morph, hos"] in lines
