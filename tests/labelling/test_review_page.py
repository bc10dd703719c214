"""The review's page in a real browser: quick keys, several tabs, and a server that goes away."""

import contextlib
import errno
import os
import random
import re
import select
import socket
import socketserver
import threading
import time
from pathlib import Path

import pytest
from helpers import excerpt, free_port, write_recordings

import ecgbench
from ecgbench.labelling.answers import AnswerLog
from ecgbench.labelling.review.review_folder import ReviewFolder
from ecgbench.labelling.review.server import ReviewServer

pytestmark = pytest.mark.slow
SECONDS = 90


class Review:
    """A server for the records a and b, which a test can stop and start again on its port."""

    def __init__(self):
        self.port, self.server = free_port(), None

    def start(self):
        self.server = ReviewServer(ReviewFolder(Path("labels"), [], None), self.port, print)
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.server.shutdown()
        self.server.server_close()

    def open_in(self, tab):
        tab.goto(self.server.link)
        return idle(tab)


@pytest.fixture
def review(page, cli):
    write_recordings("a.npz", "b.npz", seconds=SECONDS)
    cli("label", "a.npz", "b.npz")
    review = Review()
    review.start()
    review.open_in(page)
    yield review
    review.stop()


def idle(tab):
    tab.wait_for_selector("body[aria-busy=false] #labels button")
    return tab


def press(tab, *keys):
    for key in keys:
        tab.keyboard.press(key)
    idle(tab)


def marked(tab):
    found = re.search(r"beat=(\d+)", tab.evaluate("location.hash"))
    return found and int(found[1])


def on_disk(name="a"):
    return AnswerLog(Path(f"labels/answers/{name}.jsonl")).answers


def test_each_answer_reaches_the_disk_on_the_beat_that_was_meant(review, page, monkeypatch):
    """`Model.label` tells where a patient person would have been at each key."""
    rng, model, signal = random.Random(0), ecgbench.load_model(), excerpt(0, SECONDS)[0]
    beats, meant, tabs = model.label(signal, 360)["sample"].tolist(), [], [page]
    act = ReviewServer.act
    monkeypatch.setattr(ReviewServer, "act", lambda *own: time.sleep(0.03) or act(*own))

    def question():
        return model.label(signal, 360, answers=dict(meant)).query("ask")["sample"].item()

    def type_quickly(tab):
        keys, beat = rng.choices([*"nsvf", "ArrowRight"], k=5), marked(tab)
        for key in keys:
            if key == "ArrowRight":
                beat = beats[min(beats.index(beat) + 1, len(beats) - 1)]
            else:
                was_asked = beat == question()
                meant.append((beat, key.upper()))
                beat = question() if was_asked else beat
        press(tab, *keys)
        assert marked(tab) == beat

    def reload(tab):
        beat = marked(tab)
        tab.reload()
        assert marked(idle(tab)) == beat

    def open_another(tab):
        tabs.append(review.open_in(tab.context.new_page()))

    def restart(tab):
        review.stop()
        meant.append((marked(tab), rng.choice("NSVF")))
        press(tab, meant[-1][1])
        assert "Not saved yet: 1 answer" in tab.inner_text("#outage")
        assert f"--port {review.port}" in tab.inner_text("#outage")
        assert "Saved" not in tab.inner_text("#status") and on_disk() == meant[:-1]
        review.start()
        open_another(tab)
        tab.wait_for_selector("#outage:empty", state="attached")

    for step in rng.sample([type_quickly] * 5 + [reload, open_another, restart] * 2, 11):
        tab = rng.choice(tabs)
        tab.evaluate("dispatchEvent(new Event('focus'))")
        if marked(idle(tab)) is None:
            press(tab, " ")
        step(tab)
        assert on_disk() == meant


def test_a_stale_tab_neither_overwrites_nor_undoes_anothers_answer(review, page):
    other, beat = review.open_in(page.context.new_page()), marked(page)
    press(page, "v")
    press(other, "n")
    assert "Not saved: meanwhile" in other.inner_text("#status")
    assert "You said V" in other.inner_text("#prompt")
    second = marked(page)
    press(page, "s")
    press(other, "u")
    assert "Nothing was taken back" in other.inner_text("#status")
    assert on_disk() == [(beat, "V"), (second, "S")]


def test_a_full_disk_is_explained_and_the_answer_is_saved_later(review, page, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    beat = marked(page)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", refuse)
        press(page, "v")
        assert re.match("Not saved yet.*The disk is full", page.inner_text("#outage"))
    page.wait_for_selector("#status:has-text('Saved the 1 answer')")
    assert on_disk() == [(beat, "V")]


def test_records_and_places_are_remembered_and_all_are_exported(review, page):
    press(page, "v", "ArrowRight")
    beat = marked(page)
    page.focus("#record")
    press(page, "Escape")
    assert page.evaluate("document.activeElement.tagName") == "BODY"
    page.select_option("#record", index=1)
    press(idle(page), "ArrowRight", "x")
    assert "You removed it" in page.inner_text("#prompt")
    removed = on_disk("b")
    press(page, "u")
    assert on_disk("b") == []
    press(page, "r")
    assert on_disk("b") == removed == [(marked(page), "none")]
    assert page.inner_text("#record").split("\n") == ["a (1 answer)", "b (1 answer)"]

    newer = review.open_in(page.context.new_page())
    assert newer.evaluate("location.hash") == page.evaluate("location.hash")
    page.go_back()
    page.wait_for_function("() => document.getElementById('record').selectedIndex === 0")
    assert marked(idle(page)) == beat
    page.click("#export")
    page.wait_for_selector("#status:has-text('Wrote the files of b, a')")
    assert len(list(Path("labels/reviewed").iterdir())) == 8


def test_no_beat_can_be_added_past_the_end(review, page, cli):
    review.stop()
    write_recordings("a.npz", seconds=6)
    cli("label", "a.npz", "--force")
    review.start()
    review.open_in(page)
    width = page.locator("#signal").bounding_box()["width"]
    page.click("#signal", position={"x": 0.9 * width, "y": 99})
    press(page, "v")
    assert "No beat is marked" in page.inner_text("#status") and on_disk() == []


def test_next_does_not_skip_an_event_after_a_correction(review, page):
    review.stop()
    recording = ReviewFolder(Path("labels"), [], None).recording(0)
    beats = recording.current.samples.tolist()
    for first, length in ((10, 4), (40, 3), (70, 2)):
        for beat in beats[first : first + length]:
            recording.answer(beat, "Q")
    review.start()
    review.open_in(page)
    row = page.locator(".kind", has_text="Paced or unknown")
    row.locator(".show").click()
    assert "1 of 3: 4 beats" in idle(page).inner_text("#events")
    for beat in beats[10:14]:
        review.server.folder.recording(0).answer(beat, "N")
    page.evaluate("dispatchEvent(new Event('focus'))")
    idle(page).get_by_label("Next: Paced or unknown").click()
    assert "1 of 2: 3 beats" in idle(page).inner_text("#events")


def test_the_page_works_through_a_forwarded_port(review, page):
    class Forwarder(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", review.port)) as far:
                other_end = {self.request: far, far: self.request}
                with contextlib.suppress(ConnectionError):
                    while data := (ready := select.select(other_end, [], [])[0][0]).recv(2**16):
                        other_end[ready].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forwarder) as forwarder:
        forwarder.daemon_threads = True
        threading.Thread(target=forwarder.serve_forever, args=(0.01,), daemon=True).start()
        port = forwarder.server_address[1]
        page.goto(review.server.link.replace(f":{review.port}/", f":{port}/"))
        beat = marked(idle(page))
        press(page, "v")
        forwarder.shutdown()
    assert f":{port}/" in page.url and on_disk() == [(beat, "V")]
