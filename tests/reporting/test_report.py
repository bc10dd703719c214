import csv
import io
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest
from helpers import SERIAL, write_patients

import ecgbench
from ecgbench.reporting import differences, plots
from ecgbench.reporting.table import Table
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run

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


@pytest.mark.slow
def test_a_sweeps_report(cli):
    cli("-m", "dataset=synthetic", "feature=rr,all", "jitter=0,9,18", "repeats=2", SERIAL)
    cli("report", "--out", "out")
    page = Page("out/index.html")
    assert {source[:19] for source in page.values("src")} == {"data:image/svg+xml;"}
    assert len(list(Path("out/tables").iterdir())) == 24
    verdicts = Path("out/tables/verdicts.csv").read_text("utf-8-sig")
    assert verdicts.count("− feature=rr jitter=0") == 2 * 5
    assert "with 7 test patients, fewer than 40" in page.text
    assert page.text.count("The most confident mistakes") == 6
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
    figure = plots.effect(lines, "jitter", ["S/ppv"], "")
    drawn = dict(zip(lines, figure.legends[0].legend_handles, strict=True))
    for panel, origin in zip(figure.axes, (0, frame["S/ppv"][3]), strict=True):
        (curve,) = (c for c in panel.lines if c.get_color() == drawn["all"].get_color())
        assert list(curve.get_ydata()) == pytest.approx(100 * (frame["S/ppv"][3:] - origin))

    first = Store().sweep_id("latest")
    cli("-m", "dataset=synthetic", "protocol=de_chazal,intra_patient", "classes=3,18", SERIAL)
    cli("report", "--out", "out")
    assert "do not carry over" in Page("out/index.html").text
    assert "shares patients" in Path("out/tables/ablation.csv").read_text("utf-8")
    assert not Path("out/figures/curves_1.pdf").exists()
    assert "Unknown metric 'S/support'" in cli(
        "report", "--sweep", first, "--metrics", "S/support", code=2
    )


def test_one_runs_files_and_strips(cli):
    write_patients("data", 4)
    cli("dataset=data", "protocol=lopocv", "feature=hos")
    cli("report", "--run", "feature=hos", "--metrics", "V/f1,ec57/S/se")
    assert (
        Path("report/tables/ablation.md")
        .read_text()
        .startswith("| Settings | V F1 | EC57 S Se |\n")
    )
    page = Page("report/index.html")
    links = [link for link in page.values("href") if not link.startswith(("#", "data:"))]
    assert "tables/run001_rhythms.tex" in links
    assert all(Path("report", link).is_file() for link in links)
    assert len(page.values("points")) >= 4
    write_patients("data", 4, seconds=30)
    cli("report")
    assert "has changed or gone" in Page("report/index.html").text
    Path("data").rename("moved")
    cli("report")
    assert "No strips of ECG: data is not found" in Page("report/index.html").text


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
    for escaped in [
        r"\textless{}/script\textgreater{}",
        r"a\_b",
        r"50\%",
        r"\$x\$",
        r"\{\textbackslash{}",
    ]:
        assert escaped in latex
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


@pytest.mark.slow
def test_runs_are_labelled_by_all_that_differs(cli):
    for overrides in ("feature=rr", "feature=all jitter=60 filter=none"):
        cli("dataset=synthetic", *overrides.split())
    cli("report", *(f"--sweep={key}" for key in Store().sweeps()))
    rows = list(csv.reader(io.StringIO(Path("report/tables/ablation.csv").read_text("utf-8-sig"))))
    assert [row[:3] for row in rows] == [
        ["feature", "filter", "jitter"], ["rr", "moving_average", "0"], ["all", "none", "60"],
    ]  # fmt: skip
    assert "feature=all filter=none jitter=60" in Page("report/index.html").text


def test_a_set_with_other_blocks_is_not_that_set(cli):
    cli("dataset=synthetic", "feature.blocks=[morph,hos]")
    assert "matches no finished run" in cli("export", "feature=all", code=2)
    cli("dataset=synthetic", "feature.blocks=[rr,morph,hos]")
    assert ecgbench.load_runs()["feature"].tolist() == ["all[morph,hos]", "all"]
    output = cli("compare", "feature=all", "feature=all feature.blocks=[morph,hos]")
    assert "They differ in feature: A all, B all[morph,hos]" in output


def test_many_differences_are_all_put_in_words():
    runs = runs_with("a=1 b=1 c=1 d=1 e=1", "a=2 b=2 c=2 d=2 e=2")
    assert differences.captions(runs, differences.varied(runs))[0] == "a=1 b=1 c=1 d=1 e=1"


@pytest.mark.slow
def test_a_class_in_few_patients_is_flagged_wherever_it_is_scored(cli):
    write_patients("data", 4)
    output = cli("dataset=data", "protocol=lopocv")
    assert "Effective patients" in output
    assert "† No interval, as too few patients" in output
    assert "(0–100)" not in output
    assert "too few effective patients" in cli(
        "-m", "dataset=data", "protocol=lopocv", "feature=rr,hos", SERIAL
    )
    output = cli("compare", "feature=rr", "feature=hos", "--metrics", "macro_f1,S/f1,V/f1")
    assert output.count("no verdict\n") == 3
    assert "ecgbench -m feature=rr,hos dataset=data protocol=lopocv also_test=qtdb-half\n" in output
    assert (
        "compare 'feature=rr dataset=data protocol=lopocv also_test=qtdb-half' 'feature=hos"
        in output
    )
    cli("report", "--name", "Timing", "--name", "Moments")
    assert Path("report/tables/ablation.md").read_text("utf-8").count("| Timing |") == 1
    assert "†" in Path("report/tables/intervals.csv").read_text("utf-8")
    assert "averaged over patients" in Page("report/index.html").text
