from pathlib import Path

import pandas as pd
import pytest
from helpers import SERIAL, SYNTHETIC

import ecgbench


@pytest.mark.slow
def test_compare(cli):
    cli("-m", SYNTHETIC, "feature=hos,all", "protocol=de_chazal,swapped", SERIAL)
    a, b, other = (f"feature={f} protocol={p}" for f, p in
                   (("hos", "de_chazal"), ("all", "de_chazal"), ("all", "swapped")))  # fmt: skip
    cli("compare", a, b, "--name", "Moments", "--name", "Dias 2021", "--out", "named")
    table = pd.read_csv("named/differences.csv")
    first, second = (ecgbench.run(SYNTHETIC, feature=f).metrics for f in ("hos", "all"))
    gaps = [100 * (second[key] - first[key]) for key in ("S/f1_capped", "V/f1_capped")]
    assert table.Difference.tolist() == pytest.approx(gaps)
    assert table.Verdict[0] == "this model of Dias 2021 is better"
    assert table.Covers[0] == "these trained models"
    assert "feature=" not in Path("named/differences.tex").read_text("utf-8")
    assert f"**{100 * second['S/f1_capped']:.1f}**" in Path("named/scores.md").read_text("utf-8")
    assert "for each of the 2 runs" in cli("compare", a, b, "--name", "One", code=2)
    output = cli("compare", a, b, "--metrics", "S/se,V/se", "--out", "saved/table.csv")
    assert "They differ in feature: A hos, B all" in output
    assert "Where A and B disagree most, by record" in output
    assert pd.read_csv("saved/table.csv").Metric.tolist() == ["S Se", "V Se"]
    cli("compare", a, b, "--out", "all")
    assert len(list(Path("all").glob("*.tex"))) == 4
    assert "must be a folder" in cli("compare", a, b, "--out", "table.xlsx", code=2)
    assert "not tested on the same patients" in cli("compare", a, other, code=2)
    assert "several runs" in cli("compare", "feature=all", a, code=2)
    assert "Unknown metric" in cli("compare", a, b, "--metric", "auc", code=2)
