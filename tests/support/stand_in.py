"""What the vendors' stand-ins share: a server on loopback that fails on demand."""

import threading
from collections import Counter
from contextlib import suppress
from enum import StrEnum
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from msgspec.json import encode

State = StrEnum(
    "State",
    "NOT_STARTED FIRST_HALF HALF_TIME SECOND_HALF FULL_TIME EXTRA_TIME SHOOT_OUT AFTER_PENALTIES"
    " POSTPONED SUSPENDED CANCELLED ABANDONED DELETED",
)
#: The faults that pass. The others are "wrong key" and "no league".
FAULTS = ("spent", "500", "empty", "broken", "silent")


class StandIn(ThreadingHTTPServer):
    """It shows one recorded match that ended in a shoot-out, and has Arsenal in it.

    A vendor's own stand-in has the attributes that `sportmonks.StandIn` begins with, and adds:

    - `at(state, minute, **parts)`: the fixture as it stood then.
    - `answer(route, query, key, fault)`: a status, headers and a reply.
    - `show_in_new_colours(team, name)`: a second fixture, in which Arsenal's players are with
      another team, and the first scorer has another name.
    - `ahead(number, at, state, has_time)`: a fixture of round 7, with no line-ups.
    - `repeat_goal(fixture, is_real)`: lists the first goal again, as a copy or as a second goal.
    - `repeat_everything(fixture)`: lists each part again, with the counts of an earlier minute.
    - `with_goal_for(fixture, player_id)`: gives the first goal to another, or with None to nobody.
    - `is_yellow(event)`, `is_substitution(event)` and `without_counts_of_events(fixture)`.
    - `straight_to_penalties(state)`: the fixture with 120 minutes on its clock, and 90 played.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}{self.root}"
        #: Further fixtures to serve beside the one.
        self.others = []
        self.fault = None
        #: Each request's path and query, and how often each fault was served.
        self.requests = []
        self.faults = Counter()
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def show(self, state, minute, **changes):
        self.fixture = self.at(state, minute, **changes)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        route, query = url.path.removeprefix(f"{server.root}/"), parse_qs(url.query)
        server.requests.append((route, query))
        server.faults[fault := server.fault] += 1
        if fault == "silent":
            while server.fault == "silent" and not server.closing.wait(0.02):
                pass
            return
        status, headers, reply = server.answer(route, query, self.headers[server.key_header], fault)
        text = encode(reply)
        with suppress(ConnectionError):
            self.send_response(500 if fault == "500" else status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(text[: len(text) // 2] if fault == "broken" else text)

    def log_message(self, *_):
        pass
