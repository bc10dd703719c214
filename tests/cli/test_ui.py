"""MLflow's UI in a real browser."""

import json
import re
from dataclasses import replace

import pytest
from helpers import SERIAL, SYNTHETIC, free_port, wait_for, wait_for_port

import ecgbench
from ecgbench.cli.commands import ui
from ecgbench.config.compose import Composer
from ecgbench.reporting.plots import COLOURS
from ecgbench.sweeps.sweep import finish_sweep, start_sweep

# For each column, the text of every cell whose two sides are both in sight, row by row.
IN_SIGHT = """() => {
    const columns = {}, row = cell => +cell.closest("[aria-rowindex]").ariaRowIndex;
    const cells = [...document.querySelectorAll(".ag-header-cell, .ag-cell")];
    for (const cell of cells.sort((a, b) => row(a) - row(b))) {
        const box = cell.getBoundingClientRect(), y = box.top + box.height / 2;
        const sides = [box.left + 9, box.right - 9];
        if (sides.every(x => cell.contains(document.elementFromPoint(x, y))))
            (columns[cell.getAttribute("col-id")] ??= []).push(cell.innerText.trim());
    }
    return Object.fromEntries(Object.values(columns).map(([name, ...rest]) => [name, rest]));
}"""


def test_the_link_opens_on_the_latest_sweeps_settings_and_scores(cli, spawn, page):
    cli(SYNTHETIC, "feature=hos")
    port = free_port()
    cli("-m", SYNTHETIC, "feature=rr,all", "jitter=0,18", SERIAL)
    server, runs = spawn("ecgbench", "ui", "--port", port), ecgbench.load_runs("latest")
    wait_for_port(port)
    table, charts, _ = re.findall(rf"http://127.0.0.1:{port}/\S+", server.log.read_text())
    assert "--port" in cli("ui", "--port", port, code=2)

    page.goto(table)
    page.wait_for_function(f"({IN_SIGHT})()['V/f1_capped']?.length === 4")
    seen = page.evaluate(IN_SIGHT)
    assert seen["feature"] == ["all", "rr", "all", "rr"]
    assert seen["jitter"] == ["0", "0", "18", "18"]
    runs = runs.sort_values(["jitter", "feature"])
    for key in ("S/f1_capped", "V/f1_capped"):
        assert [float(text) for text in seen[key]] == pytest.approx(runs[key].tolist(), abs=6e-4)

    page.set_viewport_size({"width": 2200, "height": 900})
    page.wait_for_function(f"({IN_SIGHT})().Source?.length === 4")
    seen = page.evaluate(IN_SIGHT)
    assert seen["Source"] == ["ecgbench"] * 4
    assert all(text.startswith("synthetic") for text in seen["Dataset"])

    page.goto(charts)
    page.wait_for_function("document.querySelectorAll('.scatterlayer .point').length >= 4")
    assert page.locator(".xtitle").first.text_content() == "jitter"
    assert page.locator(".ytitle").first.text_content() == "S/f1_capped"
    assert page.locator(".js-plotly-plot").first.bounding_box()["width"] > 600

    page.locator(".ag-header-cell input[type=checkbox]").first.click(force=True)
    page.get_by_role("button", name="Compare").click()
    metrics = page.locator(".parcoords .axis-title")
    assert metrics.last.text_content() == "S/f1_capped"


@pytest.mark.slow
def test_started_during_a_sweep_it_knows_the_later_columns_and_colours_them(cli, monkeypatch):
    grid = [[SYNTHETIC, f"feature={f}", f"jitter={d}"] for f in ("rr", "hos") for d in (0, 9)]
    sweep = start_sweep(Composer(), list(map(Composer().config, grid)), "a sweep", [SERIAL])
    finish_sweep(replace(sweep, todo=[0]))

    def colours():
        return [run.tags.get("mlflow.runColor") for run in sweep.store.members(sweep.id)]

    def serve(store, port):
        view = store.client.get_experiment(store.experiment_id).tags[
            "mlflow.sharedViewState.ecgbench"
        ]
        assert {"params.`feature`", "params.`jitter`"} < set(json.loads(view)["selectedColumns"])
        finish_sweep(replace(sweep, todo=[1, 2, 3]))
        wait_for(lambda: all(colours()))

    monkeypatch.setattr(ui, "serve", serve)
    monkeypatch.setattr("ecgbench.reporting.sweep_view._FOLLOW_SECONDS", 0.2)
    assert "unfinished jobs" in cli("ui", "--port", free_port())
    assert colours() == [COLOURS[0], COLOURS[0], COLOURS[1], COLOURS[1]]
