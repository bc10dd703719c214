"""Serve the review page on 127.0.0.1, to one browser alone.

The printed link has a key that works once. It leads to an address with a second secret, which every
request needs, and which other users of the machine and other sites never see. The browser's own
account of where a request comes from is checked too.
"""

import json
import math
import re
import secrets
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from ecgbench.errors import EcgbenchError, explain
from ecgbench.labelling.answers import EXPORT_FOLDER
from ecgbench.labelling.index_page import NO_DIAGNOSIS
from ecgbench.labelling.review.recording import NN_ADVICE, OutOfDateError
from ecgbench.labelling.review.review_folder import ReviewFolder
from ecgbench.utils.shell import command_line
from ecgbench.utils.text import short_list

_HOST = "127.0.0.1"
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
_FILES = {
    "": ("page.html", "text/html"),
    "page.css": ("page.css", "text/css"),
    "page.js": ("page.js", "text/javascript"),
    "connection.js": ("connection.js", "text/javascript"),
    "drawing.js": ("drawing.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_MOST_BODY_BYTES, _LONGEST_VIEW_SECONDS = 10_000, 300


class ReviewServer(ThreadingHTTPServer):
    """The server. `on_new_link` is called with the next link whenever one has been used."""

    def __init__(self, folder: ReviewFolder, port: int, on_new_link: Callable[[str], None]) -> None:
        try:
            super().__init__((_HOST, port), _Handler)
        except (OSError, OverflowError) as error:
            raise EcgbenchError(f"Cannot use port {port} ({error}). Leave out --port.") from None
        self.folder, self.host = folder, f"{_HOST}:{self.server_port}"
        self.secret, self._key = secrets.token_urlsafe(24), secrets.token_urlsafe(24)
        self._on_new_link, self._lock = on_new_link, threading.Lock()

    @property
    def link(self) -> str:
        """The address that opens the page, once."""
        return f"http://{self.host}/{self._key}"

    def use_key(self, key: str) -> bool:
        """Tell whether this is the link's key, and if so replace it."""
        if not _is_same(key, self._key):
            return False
        self._key = secrets.token_urlsafe(24)
        self._on_new_link(self.link)
        return True

    def act(self, action: str, request: dict[str, Any]) -> dict[str, Any]:
        """Do what the page asks, one thing at a time, and return the reply."""
        with self._lock:
            if action == "records":
                return self._about_the_folder()
            number = request.get("record")
            if type(number) is not int or not 0 <= number < len(self.folder.names):
                raise EcgbenchError("There is no such record. Load the page again.")
            if action == "export":
                return self._export(number)
            recording = self.folder.recording(number)
            if request.get("signal", recording.signal) != recording.signal:
                raise EcgbenchError("This is now another recording. Load the page again.")
            match action, request:
                case "state", _:
                    return recording.state()
                case "view", {"start": int(start) | float(start), "stop": int(stop) | float(stop)}:
                    if math.isfinite(start) and 0 < stop - start <= _LONGEST_VIEW_SECONDS:
                        self.folder.place = str(request.get("place", ""))
                        return recording.view(start, stop)
                case "answer", {"sample": sample, "label": str(label), "id": str(answer_id)}:
                    recording.answer_once(sample, label, answer_id, request.get("replaces"))
                    return recording.state()
                case "undo", {"last": last}:
                    recording.undo(last)
                    return recording.state()
        raise EcgbenchError("The request is not understood. Load the page again.")

    def _about_the_folder(self) -> dict[str, Any]:
        folder = self.folder
        return {
            "names": folder.names,
            "answers": folder.answer_counts(),
            "place": folder.place,
            "notice": NO_DIAGNOSIS,
            "restart": command_line("review", str(folder.path), "--port", str(self.server_port)),
        }

    def _export(self, open_number: int) -> dict[str, Any]:
        """Export every record that has answers, and last the open one, which then stays open."""
        numbers = [*(own for own in self.folder.answered() if own != open_number), open_number]
        for number in numbers:
            self.folder.export(number)
        names = [self.folder.names[number] for number in numbers]
        place = (self.folder.path / EXPORT_FOLDER).absolute()
        return {"message": f"Wrote the files of {short_list(names)} to {place}. {NN_ADVICE}"}


class _Handler(BaseHTTPRequestHandler):
    """Answers GET with the page's files, and POST with JSON."""

    server: ReviewServer
    timeout = 30

    def do_GET(self) -> None:
        name = self._name()
        if name in _FILES:
            file, kind = _FILES[name]
            self._reply(HTTPStatus.OK, Path(__file__).with_name(file).read_bytes(), kind)
        elif self._is_own_request() and self.server.use_key(self.path[1:]):
            self._reply(HTTPStatus.SEE_OTHER, b"", "text/plain", f"/{self.server.secret}/")
        else:
            self._refuse()

    def do_POST(self) -> None:
        name, length = self._name(), self.headers.get("Content-Length", "")
        is_json = self.headers.get_content_type() == "application/json"
        if not (name and is_json and length.isdecimal() and int(length) <= _MOST_BODY_BYTES):
            return self._refuse()
        try:
            request = json.loads(self.rfile.read(int(length)))
            status, reply = HTTPStatus.OK, self.server.act(name, dict(request))
        except OutOfDateError as error:
            status, reply = HTTPStatus.CONFLICT, {"error": str(error)}
        except EcgbenchError as error:
            status, reply = HTTPStatus.BAD_REQUEST, {"error": str(error)}
        except OSError as error:  # the page may try again
            status, reply = HTTPStatus.INSUFFICIENT_STORAGE, {"error": explain(error)}
        except Exception as error:  # such as a lack of memory
            status, reply = HTTPStatus.BAD_REQUEST, {"error": f"This failed: {error!r}"}
        self._reply(status, json.dumps(reply).encode(), "application/json")

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, as each address holds the secret."""

    def _name(self) -> str | None:
        """Return what is asked for, or None if the request is not from the page itself."""
        secret, slash, name = self.path[1:].partition("/")
        is_allowed = slash and _is_same(secret, self.server.secret) and self._is_own_request()
        return name if is_allowed else None

    def _is_own_request(self) -> bool:
        """A forwarded port may have another number, but its host is still the browser's own."""
        host = self.headers.get("Host", "")
        return (
            bool(_OWN_HOST.fullmatch(host))
            and self.headers.get("Origin", f"http://{host}") == f"http://{host}"
            and self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        )

    def _refuse(self) -> None:
        text = b"Refused. Paste the newest link that ecgbench review has printed: each works once."
        self._reply(HTTPStatus.FORBIDDEN, text, "text/plain")

    def _reply(self, status: HTTPStatus, body: bytes, kind: str, location: str = "") -> None:
        self.send_response(status)
        headers = _HEADERS | {"Content-Type": f"{kind}; charset=utf-8"}
        headers |= {"Content-Length": str(len(body))} | ({"Location": location} if location else {})
        for name, value in headers.items():
            self.send_header(name, value)
        try:
            self.end_headers()
            self.wfile.write(body)
        except ConnectionError:  # the browser has moved on
            self.close_connection = True


def _is_same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
