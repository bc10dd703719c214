"""MLflow's UI in a real browser."""

import re
import shutil

import pytest
from helpers import SERIAL, SYNTHETIC, free_port, wait_for_port

import ecgbench

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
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


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    if not CHROMIUM:
        pytest.skip("needs chromium on the path")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(60_000)
        page.route("**/assistant/**", lambda route: route.abort())  # it would look for its models
        yield page
        browser.close()


def test_the_link_opens_on_the_latest_sweeps_settings_and_scores(cli, spawn, page):
    cli(SYNTHETIC, "feature=hos")
    port = free_port()
    cli("-m", SYNTHETIC, "feature=rr,all", "jitter=0,18", SERIAL)
    server, runs = spawn("ecgbench", "ui", "--port", port), ecgbench.load_runs("latest")
    wait_for_port(port)
    table, charts, _ = re.findall(rf"http://127.0.0.1:{port}/\S+", server.log.read_text())
    assert "--port" in cli("ui", "--port", port, code=2)

    page.goto(table)
    page.wait_for_function(f"({IN_SIGHT})()['V/f1']?.length === 4")
    seen = page.evaluate(IN_SIGHT)
    assert seen["feature"] == ["rr", "rr", "all", "all"]
    assert seen["jitter"] == ["0", "18", "0", "18"]
    for key in ("S/f1", "V/f1"):
        assert list(map(float, seen[key])) == pytest.approx(runs[key].tolist(), abs=6e-4)

    page.set_viewport_size({"width": 2200, "height": 900})
    page.wait_for_function(f"({IN_SIGHT})().Source?.length === 4")
    seen = page.evaluate(IN_SIGHT)
    assert seen["Source"] == ["ecgbench"] * 4
    assert all(text.startswith("synthetic") for text in seen["Dataset"])

    page.goto(charts)
    page.wait_for_function("document.querySelectorAll('.scatterlayer .point').length >= 12")
    assert page.locator(".xtitle").all_text_contents()[:3] == ["jitter"] * 3
    assert page.locator(".ytitle").all_text_contents()[:3] == ["S/f1", "V/f1", "macro_f1"]
