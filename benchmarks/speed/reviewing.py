"""How quickly `review` responds on a day's recording, as seen in a real browser.

    python -m benchmarks.speed.reviewing

The recording is that of `labelling.py`. A jump is a click on the overview, and an answer is a key.
Each is timed by the clock until the page has drawn its result. The peer is the time that the page
takes to open, in which the recording is labelled once. It needs the dev extra, and Chromium.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.measuring import check, finish, measure
from benchmarks.speed.labelling import prepare

DRAWN = """() => new Promise((done) => {
    const poll = () => document.body.ariaBusy === "false" ? done() : requestAnimationFrame(poll);
    requestAnimationFrame(poll);
})"""


def seconds_until_drawn(page, action, *arguments):
    start = time.perf_counter()
    action(*arguments)
    page.evaluate(DRAWN)
    return time.perf_counter() - start


def review(link):
    with sync_playwright() as driver:
        offline = ["--disable-background-networking", "--disable-component-update"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        opening = seconds_until_drawn(page, page.goto, link)
        answers = [seconds_until_drawn(page, page.keyboard.press, key) for key in "nsvnn" * 4]
        assert "20 of your answers" in page.inner_text("#counts")
        box = page.locator("#overview").bounding_box()
        places = box["x"] + box["width"] * np.random.default_rng(0).random(20)
        jumps = [seconds_until_drawn(page, page.mouse.click, x, box["y"] + 40) for x in places]
        browser.close()
    return opening, answers, jumps


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as root:
        prepare(Path(root, "day"), 24)
        measure(root, "-m", "ecgbench", "label", "day")
        command = [sys.executable, "-m", "ecgbench", "review", "--no-browser"]
        with subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, text=True) as server:
            try:
                opening, answers, jumps = review(re.search(r"http\S+", server.stdout.readline())[0])
            finally:
                server.terminate()
    print(f"opening {opening:.1f} s, which is {opening / max(answers):.0f} answers")
    check("seconds for the slowest of 20 jumps", max(jumps), most=0.2)
    check("seconds for the slowest of 20 answers", max(answers), most=1)
    finish()
