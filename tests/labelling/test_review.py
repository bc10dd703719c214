"""`review`, in a real browser and without one, and the events that it and the page list."""

import functools
import json
import queue
import re
import shutil
import threading
import urllib.error
import urllib.request
import webbrowser
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from drawn import drawn
from helpers import RELEASED, excerpt, wait_for, write_files

import ecgbench
from ecgbench.beats.loading import load_record
from ecgbench.beats.quality import Flags
from ecgbench.data.array_records import array_record
from ecgbench.labelling.answers import AnswerLog
from ecgbench.labelling.events import find_events
from ecgbench.labelling.labelled import Labelled
from ecgbench.labelling.review.review_folder import ReviewFolder
from ecgbench.labelling.review.server import ReviewServer

SIGNAL = excerpt(1, 60)[0]
NAME = "<img src=x onerror=alert(1)>"


@pytest.fixture
def labels(cli):
    Path("in").mkdir()
    np.savez(f"in/{NAME}.npz", ecg=SIGNAL, fs=360, units="mV")
    cli("label", "in")
    return Path("labels")


def test_ten_answers_and_a_correction_survive_a_kill_and_reach_the_export(labels, spawn, page):
    def start():
        server = spawn("ecgbench", "review", "--no-browser")
        page.goto(wait_for(lambda: re.search(r"http\S+", server.log.read_text()))[0])
        page.wait_for_selector("body[aria-busy=false] #labels button")
        return server

    def press(key):
        page.keyboard.press(key)
        page.wait_for_selector("body[aria-busy=false]")

    requests, problems = [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("pageerror", "dialog"):
        page.on(event, lambda problem: problems.append(problem))
    server = start()
    assert page.inner_text("#record") == NAME and not page.query_selector("img")
    for key in "nnvnsnnvnn":
        assert page.inner_text("#prompt").startswith("Question")
        press(key)
    press("ArrowRight")
    for key in "xuf":  # remove that beat, take it back, and correct it
        press(key)
    assert "You said F" in page.inner_text("#prompt")
    server.kill()
    server.wait()

    start()
    assert "11 of your answers" in page.inner_text("#counts")
    page.click("#export")
    page.wait_for_selector("#status:has-text('Wrote')")
    assert not problems and all(url.startswith("http://127.0.0.1:") for url in requests)

    steps = Path(f"labels/answers/{NAME}.jsonl").read_text().splitlines()
    steps = [json.loads(line) for line in steps[1:]]
    assert (
        " ".join(step.get("label", "undo") for step in steps) == "N N V N S N N V N N none undo F"
    )
    answers = {step["sample"]: step["label"] for step in [*steps[:10], steps[-1]]}
    table = pd.read_csv(f"labels/reviewed/{NAME}_annotations.csv")
    assert dict(table.query("source == 'person'")[["sample", "label"]].to_numpy()) == answers
    expected = ecgbench.load_model().label(SIGNAL, 360, answers=answers)
    assert table["label"].tolist() == expected["label"].tolist()
    shutil.copy(f"labels/reviewed/{NAME}.rev", "r.rev")
    written = wfdb.rdann("r", "rev")
    assert (written.symbol, written.aux_note) == (list(table["label"]), list(table["source"]))
    intervals = np.loadtxt(f"labels/reviewed/{NAME}_nn.txt")
    np.testing.assert_allclose(intervals, 1000 * expected["nn"].dropna(), atol=0.06)
    timed, normal = pd.read_csv(f"labels/reviewed/{NAME}_nn.csv"), expected.dropna(subset="nn")
    np.testing.assert_allclose(timed, np.column_stack([normal["time"], intervals]), atol=1e-4)


def test_the_browser_is_opened_with_a_link_that_works(labels, cli, monkeypatch):
    replies = queue.Queue()
    monkeypatch.setattr(webbrowser, "open", lambda link: replies.put(status_of(link)))

    def stop_after_the_reply(server):
        if not replies.empty():
            raise KeyboardInterrupt

    monkeypatch.setattr(ReviewServer, "service_actions", stop_after_the_reply)
    assert "To export them" in cli("review")
    assert replies.get() == 200


def test_the_neighbours_of_a_removed_beat_are_labelled_as_if_it_had_never_been_found():
    """A beat that came too early for its neighbour is on time once the false one is gone."""
    signal, marks = drawn(["N"] * 60, noise=0.01)
    false = marks[30] - 230
    signal[false - 20 : false + 20] += signal[marks[0] - 20 : marks[0] + 20]
    model, found = ecgbench.load_model(), np.sort([*marks, false])
    columns = ["p_N", "p_S", "p_V"]
    before, without = (model.label(signal, 360, own).set_index("sample") for own in (found, marks))
    after = model.label(signal, 360, found, answers={false: "none"}).set_index("sample")
    near = marks[28:32]
    assert (before.loc[near, columns] - without.loc[near, columns]).abs().max(axis=None) > 0.01
    np.testing.assert_allclose(after.loc[near, columns], without.loc[near, columns], atol=1e-3)
    added = model.label(signal, 360, marks, answers={false: "Q"}).set_index("sample")
    np.testing.assert_allclose(added.loc[near, columns], before.loc[near, columns], atol=1e-3)


@pytest.fixture
def server(labels):
    with ReviewServer(ReviewFolder(labels, [], None), 0, lambda link: None) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def status_of(url, body=None, **headers):
    headers = {"Content-Type": "application/json"} | {
        k.replace("_", "-"): v for k, v in headers.items()
    }
    try:
        with urllib.request.urlopen(urllib.request.Request(url, body, headers)) as reply:
            return reply.status
    except urllib.error.HTTPError as error:
        error.close()
        return error.code


def test_only_the_browser_that_used_the_link_is_served(server):
    link, own = server.link, f"http://{server.host}/{server.secret}/"
    assert [status_of(link), status_of(link)] == [200, 403]
    answer = json.dumps({"record": 0, "sample": 500, "label": "V", "id": "1"}).encode()
    assert status_of(f"http://{server.host}/") == status_of(f"{own}../page.py") == 403
    assert status_of(f"http://{server.host}/guess/answer", answer) == 403
    for header in ({"Origin": "null"}, {"Host": "elsewhere"}, {"Content_Type": "text/plain"}):
        assert status_of(f"{own}answer", answer, **header) == 403
    for body in (
        b"[",
        b'{"record": 9}',
        answer.replace(b"500", b"NaN"),
        answer.replace(b"V", b"?"),
    ):
        assert status_of(f"{own}answer", body) == 400
    assert server.folder.answered() == []
    assert status_of(f"{own}answer", answer) == 200 and server.folder.answered() == [0]


@pytest.mark.slow
def test_the_mouse_adds_a_beat_after_zooming_and_scrolling(server, page):
    page.goto(server.link)
    page.wait_for_selector("body[aria-busy=false] #labels button")

    def span_after(action):
        with page.expect_response("**/view") as reply:
            action()
        page.wait_for_selector("body[aria-busy=false]")
        asked = reply.value.request.post_data_json
        return {"start": asked["start"], "seconds": asked["stop"] - asked["start"]}

    zoomed = span_after(lambda: page.keyboard.press("+"))
    page.hover("#signal")
    span = span_after(lambda: page.mouse.wheel(0, 300 if zoomed["start"] < 30 else -300))
    assert span["seconds"] < 10 and span["start"] != zoomed["start"]
    beats = pd.read_csv("labels/predictions.csv")["time"]
    between = beats[beats > span["start"] + 1].iloc[:2].mean()
    width = page.locator("#signal").bounding_box()["width"]
    page.click(
        "#signal", position={"x": width * (between - span["start"]) / span["seconds"], "y": 99}
    )
    page.keyboard.press("v")
    page.wait_for_selector("body[aria-busy=false]")
    server.folder.export(0)
    table = pd.read_csv(f"labels/reviewed/{NAME}_annotations.csv")
    (added,) = table.query("source == 'person'").itertuples()
    assert (len(table), added.label) == (len(beats) + 1, "V")
    assert added.time == pytest.approx(between, abs=0.02)


@pytest.mark.slow
def test_another_sites_page_is_refused_even_with_the_secret(server, page):
    write_files({"site/index.html": "Another site"})
    handler = functools.partial(SimpleHTTPRequestHandler, directory="site")
    with HTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        own, body = f"http://{server.host}/{server.secret}/", '{"record":0,"sample":5,"label":"V"}'
        send = "([url, body]) => fetch(url, {method: 'POST', mode: 'no-cors', body})"
        with page.expect_response(f"{own}answer") as posted:
            page.evaluate(send, [f"{own}answer", body])
        with page.expect_response(own) as opened:
            page.evaluate("url => { location = url }", own)
        site.shutdown()
    assert (posted.value.status, opened.value.status) == (403, 403)
    assert server.folder.answered() == []


def test_a_step_that_was_cut_short_is_dropped_and_the_rest_stays():
    path = Path("a.jsonl")
    log = AnswerLog(path, "signal")
    for answer in ((1, "N"), (2, "V"), (3, "S")):
        log.add(answer)
    log.undo()
    path.write_bytes(path.read_bytes() + b'{"sample": 4, "la')
    AnswerLog(path, "signal").add((5, "F"))
    assert AnswerLog(path, "signal").answers == [(1, "N"), (2, "V"), (5, "F")]
    stored = AnswerLog(RELEASED / "answers_format_1.jsonl", "signal")
    assert stored.answers == [(218, "V"), (934, "F")]
    with pytest.raises(ecgbench.EcgbenchError, match="another signal"):
        AnswerLog(path, "other")


def test_folders_that_move_or_cannot_be_reviewed(labels, cli):
    assert "no answers yet" in cli("review", "--export", code=2)
    ReviewFolder(labels, [], None).recording(0).answer(500, "V")
    cli("label", "in", "--force")
    Path("moved").mkdir()
    for folder in ("in", "labels"):
        shutil.move(folder, "moved")
    output = cli("review", "moved/labels", "--export")
    assert "_nn.txt" in output and "has changed" not in output
    manifest = Path("moved/labels/labels.json")
    manifest.write_text(manifest.read_text().replace('"model_hash": "', '"model_hash": "other'))
    assert "model has changed" in cli("review", "moved/labels", "--export")
    shutil.rmtree("moved/in")
    assert "moved or deleted" in cli("review", "moved/labels", "--export", code=2)
    assert "no valid labels.json" in cli("review", "moved", code=2)
    forged = '"settings": ["peaks=xqrs", "peaks._target_=os.mkdir"]'
    manifest.write_text(manifest.read_text().replace('"settings": []', forged))
    assert "names code" in cli("review", "moved/labels", code=2)


@pytest.mark.parametrize(
    "source, target, scored",
    [
        (f"reviewed/{NAME}.rev", "r.atr", 1),
        (f"reviewed/{NAME}_annotations.csv", "r_annotations.csv", 1),
        (f"wfdb/{NAME}.pred", "r.atr", 0),
        ("predictions.csv", "r_annotations.csv", 0),
    ],
    ids=range(4),
)
def test_a_models_labels_are_no_reference(labels, source, target, scored):
    folder = ReviewFolder(labels, [], None)
    folder.recording(0).answer(500, "V")
    folder.export(0)
    Path("data").mkdir()
    shutil.copy(f"in/{NAME}.npz", "data/r.npz")
    shutil.copy(labels / source, f"data/{target}")
    table = pd.read_csv("labels/predictions.csv").assign(record="r")
    result = ecgbench.score(table, dataset="data", log=False)
    assert result.counts.sum() == scored
    assert "some labels are a model's" in " ".join(result.warnings)


def test_the_events_of_known_labels():
    labels = list("NNVNVNVNNNSNNSNNSNNNVVVVNNVVVNNNNQQNN")
    seconds = np.ones(len(labels))
    seconds[27:29], seconds[30], seconds[32], seconds[36] = 0.4, 2.5, 10, 8
    signal, marks = drawn(["N"] * len(labels), seconds)
    signal[marks[35] + 500 : marks[36] - 500] = np.random.default_rng(0).normal(size=1880)
    flags = Flags(noise=np.array([marks[31:33], marks[35:37]]) + np.array([90, -90]))
    table = pd.DataFrame({"sample": marks, "label": labels})
    found = find_events(Labelled(load_record(array_record(signal, 360)), table, flags))
    assert {own.kind: (own.count, own.listed[0].text) for own in found} == {
        "Long pause, or a lead that came off": (1, "10.0 s"),
        "Pause": (1, "2.5 s"),
        "Trigeminy of S": (1, "3 cycles"),
        "Longest run of V": (2, "4 beats at 60 a minute"),
        "Fastest run of V": (2, "3 beats at 150 a minute"),
        "Bigeminy of V": (1, "3 cycles"),
        "Paced or unknown beats": (1, "2 beats"),
        "Not read: no heartbeat stands out": (2, "9.5 s"),
    }


def test_the_page_shows_a_pause_of_ten_seconds(cli):
    signal, _ = drawn(["N"] * 40, np.where(np.arange(40) == 20, 10, 1), noise=0.01)
    np.savez("r.npz", ecg=signal, fs=360, units="mV")
    cli("label", "r.npz")
    page = Path("labels/index.html").read_text("utf-8")
    assert re.search(r"Long pause[^<]*</td><td>10\.0 s</td><td>0:00:20", page)
    assert re.search(r"<figcaption><b>Long pause.*10\.0 s", page)
