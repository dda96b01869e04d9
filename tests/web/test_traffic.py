"""The benchmarks' fan sends what the page sends in Chromium, and the page asks for little."""

import json
import re
from collections import Counter

import pytest
from playwright.sync_api import expect

from benchmarks.load.fans import Account, Plan
from benchmarks.load.page import Page
from benchmarks.load.pages import Pages
from benchmarks.load.remote import remote
from tests.support.waiting import eventually
from tests.web.visitor import kick_off
from tests.web.wiretap import MESSAGE, Wiretap

CHROMIUM, STAND_IN = "127.0.0.1", Account(0, "Ben", "")
#: The most HTTP requests in a phase. A socket's handshake counts as one.
MOST_REQUESTS = {
    "first load": 12,
    "return": 5,
    "opening a player": 2,
    "an order": 0,
    "back to the match": 0,
    "a goal": 0,
    "a stop": 0,
    "Rankings": 0,
    "reconnect": 1,
    "full time": 1,
}
#: The headers that change what a request costs the server.
TELLING = {"authorization", "cookie", "if-none-match"}
OWN_FIELDS = {"name", "after", "clientRequestId", "clientPrice"}
OWN_PARAMETERS = re.compile(r"(?<=token=)[^&]+|(?<=rejoin=)[^&]+|(?<=inbox%23)\d+")
#: A whole Chromium may fetch these for its own purposes, and the headless shell does not.
FOR_INSTALLING = re.compile(r"\.webmanifest|\.png")


def alike(sent):
    """Without what differs between any two fans."""
    fields = json.loads(sent.body or "{}")
    body = {name: "…" if name in OWN_FIELDS else value for name, value in fields.items()}
    target = OWN_PARAMETERS.sub("…", sent.target)
    return sent.kind, target, json.dumps(body, sort_keys=True), *sorted(sent.headers & TELLING)


class Comparison:
    def __init__(self, tap):
        self._logs = tap.sent[CHROMIUM], tap.sent[STAND_IN.address]

    def end(self, phase):
        """Whatever comes later falls into the next phase, and must be matched there."""

        def agreed():
            real, ours = taken = [list(log) for log in self._logs]
            needed = [each for each in real if not FOR_INSTALLING.search(each.target)]
            assert Counter(map(alike, needed)) == Counter(map(alike, ours)), phase
            return taken

        taken = eventually(agreed)
        requests = [each.target for each in taken[0] if each.kind != MESSAGE]
        assert len(requests) <= MOST_REQUESTS[phase], (phase, requests)
        for log, some in zip(self._logs, taken, strict=True):
            del log[: len(some)]


@pytest.fixture
def tap():
    with Wiretap() as tap:
        yield tap


@pytest.fixture
def stand():
    with remote(Pages) as stand:
        yield stand


def test_the_benchmarks_fan_and_the_page_send_the_same_few_things(stand, server, admin, tap, visit):
    tap.server_port, url = int(server.url.rpartition(":")[2]), f"http://127.0.0.1:{tap.port}/"
    match, striker, keeper = kick_off(admin)
    for name in ("Asha", STAND_IN.name):
        server.sign_in(name).open_position(keeper["id"])
    plan = Plan(tap.port, match.id, {striker["id"]: striker["idx"]}, 0, 0)
    route, phases = match.route, Comparison(tap)

    def step(*call):
        stand.call(Pages.each, *call)

    fan = visit(url, service_workers="allow").sign_in("Asha")
    row = fan.card("Harbour").get_by_role("link", name=striker["name"])
    expect(row).to_contain_text("100.00")
    fan.page.evaluate("navigator.serviceWorker.ready.then(() => {})")
    stand.call(Pages.connect, plan, [STAND_IN])
    phases.end("first load")

    fan.page.goto("about:blank")
    fan.page.goto(url)
    expect(row).to_contain_text("100.00")
    step(Page.leave)
    step(Page.load)
    phases.end("return")

    row.click()
    expect(fan.page.locator(".chart")).to_be_visible()
    step(Page.open_player, striker["id"])
    phases.end("opening a player")

    fan.open_ticket(striker, size_in_lots=1)
    fan.set_stops("His price", lose=98)
    fan.confirm("Back him")
    step(Page.order, 98)
    phases.end("an order")

    def back_to_the_match():
        fan.go("")
        expect(row).to_be_visible()
        step(Page.show_match)
        phases.end("back to the match")

    def rankings():
        fan.go("rankings")
        expect(fan.card("Leaderboard")).to_contain_text("Asha")
        step(Page.show_rankings)
        phases.end("Rankings")

    back_to_the_match()
    match.send(striker["id"], "goal").raise_for_status()
    expect(fan.card("Score")).to_contain_text(re.compile("Harbour 1.0"))
    step(Page.see_goal)
    phases.end("a goal")

    admin.set_price(striker["id"], 95)
    expect(fan.page.locator(".worth strong")).to_have_text("9,975.00")
    step(Page.see_stop)
    phases.end("a stop")

    rankings()
    back_to_the_match()

    tap.cut_sockets(CHROMIUM)
    step(Page.reconnect)
    phases.end("reconnect")
    expect(fan.connection).to_have_text("Live")

    admin.post(f"{route}/finish")
    expect(fan.sheet).to_contain_text(re.compile("Your result.*Top movers"))
    expect(fan.page.locator("main .recap")).to_contain_text("Your result")
    step(Page.see_recap)
    phases.end("full time")

    # So that a straggler from full time has a phase to fail. The recap is closed first, or the
    # page might follow it for one more frame.
    fan.page.keyboard.press("Escape")
    expect(fan.page.locator("dialog")).to_have_count(0)
    rankings()
    assert stand.call(Pages.waits).failures == []
