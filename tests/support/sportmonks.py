"""A stand-in for Sportmonks on loopback, built from recorded replies.

It shows the recorded final as it stood at any minute, and fails on demand.
"""

import json
import threading
from collections import Counter
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from msgspec.json import encode

TOKEN = "stand-in-token-5f1c"
FIXTURE, LEAGUE, PARIS, ARSENAL = 19683241, 2, 591, 19
NOT_STARTED, FIRST_HALF, HALF_TIME, SECOND_HALF, FULL_TIME = 1, 2, 3, 22, 5
EXTRA_TIME, SHOOT_OUT, AFTER_PENALTIES = 6, 9, 8
POSTPONED, SUSPENDED, CANCELLED, ABANDONED, DELETED = 10, 11, 12, 15, 20
IN_PLAY = {FIRST_HALF, HALF_TIME, SECOND_HALF, EXTRA_TIME, SHOOT_OUT}
INCLUDES = ("participants", "scores", "state", "periods", "events", "lineups")
FAULTS = ("429", "500", "empty", "broken", "silent")
#: Statistics that come from events, and so cannot be shared out over the minutes.
GOALS, ASSISTS, YELLOWS, CONCEDED = 52, 79, 84, 1535


class StandIn(ThreadingHTTPServer):
    def __init__(self, match_dir):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/v3/football"
        self.recorded = {
            path.stem: json.loads(path.read_bytes()) for path in match_dir.glob("sportmonks/*.json")
        }
        self.final = self.recorded[f"fixture_{FIXTURE}"]["data"]
        for part in ("comments", "timeline", "statistics"):
            del self.final[part]
        self.fixture = self.at(NOT_STARTED, 0)
        #: Further fixtures to serve beside it.
        self.others = []
        self.fault = None
        self.by_cursor = False
        self.rate_limit = {"remaining": 2_000, "resets_in_seconds": 1}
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

    def at(self, state, minute, extra_events=(), **parts):
        """The fixture as it stood after `minute`, with `extra_events` that never happened."""
        fixture = json.loads(encode(self.final)) | {"state_id": state, "state": {"id": state}}
        if state == AFTER_PENALTIES:
            return fixture | parts
        periods = [p for p in fixture["periods"] if p["counts_from"] < minute]
        if periods and periods[-1]["minutes"]:
            periods[-1] |= {"minutes": minute, "seconds": 0, "ended": None}
        begun = {period["id"] for period in periods}
        events = [e for e in fixture["events"] if e["period_id"] in begun and e["minute"] <= minute]
        events += extra_events
        goals = [event for event in events if event["type_id"] in (14, 16)]
        for chosen in fixture["lineups"]:
            chosen["details"] = _details(chosen, minute, events, goals)
        scores = [
            {
                "description": "CURRENT",
                "score": {"participant": side, "goals": _count(goals, "participant_id", team)},
            }
            for side, team in (("home", PARIS), ("away", ARSENAL))
        ]
        return fixture | {"periods": periods, "events": events, "scores": scores} | parts

    def reply(self, route, query):
        wanted = query.get("include", [""])[0]
        shown = [
            {key: value for key, value in fixture.items() if key not in INCLUDES or key in wanted}
            for fixture in (self.fixture, *self.others)
            if fixture["state_id"] != DELETED or query.get("filters") == ["deleted"]
        ]
        if route.startswith("fixtures/date/"):
            return self._page(shown, query)
        if route == "livescores/inplay":
            listed = [fixture for fixture in shown if fixture["state_id"] in IN_PLAY]
        else:
            ids = route.removeprefix("fixtures/multi/").split(",")
            listed = [fixture for fixture in shown if str(fixture["id"]) in ids]
        return {"data": listed} if listed else self.recorded["empty_commentaries"]

    def _page(self, shown, query):
        """The fixture is on the second page, behind those of another league."""
        if query.get("cursor" if self.by_cursor else "page") == ["2"]:
            last = self.recorded["fixtures_paged_last_page"]
            return last | {"data": [*last["data"], *shown]}
        first = self.recorded["fixtures_paged_has_more"]
        cursor = {"next_cursor": "2"} if self.by_cursor else {}
        return first | {"pagination": first["pagination"] | cursor}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        route, query = url.path.removeprefix("/v3/football/"), parse_qs(url.query)
        server.requests.append((route, query))
        server.faults[fault := server.fault] += 1
        if self.headers["Authorization"] != TOKEN:
            self.answer(401, encode({"message": f"Invalid: {self.headers['Authorization']}"}))
        elif fault == "silent":
            while server.fault == "silent" and not server.closing.wait(0.02):
                pass
        elif fault in ("429", "500"):
            self.answer(int(fault), encode({"retry_after": 0.3}))
        else:
            reply = server.recorded["empty_commentaries"]
            reply = reply if fault == "empty" else server.reply(route, query)
            text = encode(reply | {"rate_limit": server.rate_limit})
            self.answer(200, text[: len(text) // 2] if fault == "broken" else text)

    def answer(self, status, text):
        with suppress(ConnectionError):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(text)

    def log_message(self, *_):
        pass


def _count(events, key, value):
    return sum(event.get(key) == value for event in events)


def _details(chosen, minute, events, goals):
    player = chosen["player_id"]
    has_played = chosen["type_id"] == 11 or _count(events, "player_id", player)
    counts = {
        detail["type_id"]: int(detail["data"]["value"] * min(minute / 120, 1)) * bool(has_played)
        for detail in chosen["details"]
        if isinstance(detail["data"]["value"], int)
    }
    counts[GOALS] = _count(goals, "player_id", player)
    counts[ASSISTS] = _count(goals, "related_player_id", player)
    counts[YELLOWS] = _count([e for e in events if e["type_id"] == 19], "player_id", player)
    if CONCEDED in counts:
        counts[CONCEDED] = len(goals) - _count(goals, "participant_id", chosen["team_id"])
    return [{"type_id": kind, "data": {"value": n}} for kind, n in counts.items() if n]
