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
    row = next(line for line in cli("compare", a, b).splitlines() if "Macro F1" in line).split()
    f1 = [100 * ecgbench.run(SYNTHETIC, feature=f).metrics["macro_f1"] for f in ("hos", "all")]
    assert float(row[7]) == pytest.approx(f1[1] - f1[0], abs=0.06)
    output = cli("compare", a, b, "--metrics", "S/se,V/se", "--out", "saved/table.csv")
    assert "They differ in feature: A hos, B all" in output
    assert "Where A and B disagree most, by record" in output
    assert pd.read_csv("saved/table.csv").Metric.tolist() == ["S Se", "V Se"]
    cli("compare", a, b, "--out", "all")
    assert len(list(Path("all").glob("*.tex"))) == 3
    assert "must be a folder" in cli("compare", a, b, "--out", "table.xlsx", code=2)
    assert "not tested on the same patients" in cli("compare", a, other, code=2)
    assert "several runs" in cli("compare", "feature=all", a, code=2)
    assert "Unknown metric" in cli("compare", a, b, "--metric", "auc", code=2)
