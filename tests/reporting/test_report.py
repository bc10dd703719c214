import csv
import io
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest
from helpers import SERIAL

import ecgbench
from ecgbench.reporting import differences, plots
from ecgbench.reporting.table import Table
from ecgbench.tracking.run import Run
from ecgbench.tracking.store import Store

HOSTILE = "=1+1 <script>alert(1)</script> a_b 50% $x$ & {\\"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, key):
        return [attributes[key] for _, attributes in self.tags if key in attributes]


def runs_with(*settings):
    params = [dict(pair.split("=") for pair in text.split()) for text in settings]
    return [Run(str(i), "", "FINISHED", p, {}, {}, "") for i, p in enumerate(params)]


def test_a_sweeps_report(cli):
    cli("-m", "dataset=synthetic", "feature=rr,all", "jitter=0,9,18", "repeats=2", SERIAL)
    cli("report", "--out", "out")
    page = Page("out/index.html")
    assert [source[:19] for source in page.values("src")] == ["data:image/svg+xml;"]
    links = [link for link in page.values("href") if not link.startswith(("#", "data:"))]
    assert all(Path("out", link).is_file() for link in links)
    assert Path("out/figures/curves_1.pdf").read_bytes().startswith(b"%PDF")
    assert "generated patients" in page.text
    rows = list(csv.DictReader(io.StringIO(Path("out/tables/ablation.csv").read_text("utf-8-sig"))))
    frame = ecgbench.load_runs("latest")
    assert [float(row["S +P"]) for row in rows] == pytest.approx(100 * frame["S/ppv"])
    assert {row["Note"] for row in rows} == {"synthetic"}
    members = Store().members(Store().sweep_id("latest"))
    lines = {"rr": members[:3], "all": members[3:]}
    figure = plots.curves(lines, "jitter", [["S/ppv"]], "")
    drawn = dict(zip(lines, figure.legends[0].legend_handles, strict=True))
    same_colour = (c for c in figure.axes[0].lines if c.get_color() == drawn["all"].get_color())
    curve = next(same_colour)
    assert list(curve.get_ydata()) == pytest.approx(100 * frame["S/ppv"][3:])

    first = Store().sweep_id("latest")
    cli("-m", "dataset=synthetic", "protocol=de_chazal,intra_patient", "classes=3,18", SERIAL)
    cli("report", "--out", "out")
    assert "do not carry over" in Page("out/index.html").text
    assert "shares patients" in Path("out/tables/run004_ec57.tex").read_text()
    assert not Path("out/figures/curves_1.pdf").exists()
    assert "Report of 6 runs" in cli("report", "--sweep", first)


def test_names_and_tags_stay_text(cli):
    Path("p.csv").write_text("record,sample,label\nsyn01,216,N\n")
    for name in (HOSTILE, "_other"):
        cli("score", "p.csv", "dataset=synthetic", "--name", name)
    store = Store()
    store.client.set_tag(store.search()[0].id, "mine", f"tag {HOSTILE}")
    cli("report", *(f"--sweep={key}" for key in store.sweeps()))
    page = Page("report/index.html")
    assert [tag for tag, _ in page.tags].count("script") == 1
    assert f"tag {HOSTILE}" in page.text
    assert f"'{HOSTILE}," in Path("report/tables/ablation.csv").read_text("utf-8")
    latex = Path("report/tables/ablation.tex").read_text("utf-8")
    assert r"\textless{}/script\textgreater{} a\_b 50\% \$x\$ \& \{\textbackslash{}" in latex
    assert latex.isascii()
    assert r"\<script\>" in Path("report/tables/ablation.md").read_text("utf-8")


def test_numbers_stay_numbers():
    table = Table("t", ["a", "b", "c"], [["@x", -1.25, float("nan")], ["-6", 3, 0.04]])
    assert table.csv() == "a,b,c\n'@x,-1.25,\n-6,3,0.04\n"
    assert re.findall(r"\| (\S+) \|\n", table.markdown()) == ["c", "–", "0.0"]


def test_varied_params_leave_out_those_that_follow():
    runs = runs_with(
        "classifier=ld jitter=0 seed=0",
        "classifier=svm classifier.C=1 jitter=0 seed=0",
        "classifier=svm classifier.C=1 jitter=5 seed=0",
        "classifier=ld jitter=5 seed=0",
    )
    assert differences.varied(runs) == ["classifier", "jitter"]
    assert differences.numeric_axis(runs, ["classifier", "jitter"]) == "jitter"
    assert differences.numeric_axis(runs_with("snr=0", "snr=6"), ["snr"]) == "snr"
    assert differences.numeric_axis(runs_with("classes=3", "classes=4"), ["classes"]) is None
