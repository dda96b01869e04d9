"""Someone at the page, who finds things by their roles and words."""

import json
import re
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

from tests.support.line_ups import LineUp, Player
from tests.support.waiting import PATIENCE_SECONDS

PHONE = {"width": 360, "height": 740}
DESKTOP = {"width": 1280, "height": 800}
#: Chromium itself logs each request that fails, however well the page deals with it.
FAILED_REQUEST = re.compile(r"Failed to load resource|WebSocket connection to .* failed")
NO_ACCESS = re.compile(r"Failed to load resource: the server responded with a status of 40[134] ")
SOURCES = Path(__file__).parents[2] / "ftl_actors" / "web"


class SocketTap:
    """Stands between the page and its sockets. Give `install` to `visit` as `before`."""

    def __init__(self):
        #: Each is given a JSON message, and returns False if it is to be lost.
        self.on_sent = self.on_heard = lambda message: None
        self.page_side = None
        #: While this is a list, prices wait in it.
        self.held_prices = None

    def install(self, page):
        page.route_web_socket(re.compile("/ws/prices"), self._connect)

    def _connect(self, page_side):
        self.page_side, server_side = page_side, page_side.connect_to_server()

        def pass_on(judge, data, to):
            if self.held_prices is not None and data[:1] == b"\x94":
                self.held_prices.append(data)
            elif isinstance(data, bytes) or judge(json.loads(data)) is not False:
                to.send(data)

        page_side.on_message(lambda data: pass_on(self.on_sent, data, server_side))
        server_side.on_message(lambda data: pass_on(self.on_heard, data, page_side))


class Visitor:
    def __init__(self, browser, url, viewport=PHONE, before=lambda page: None, **options):
        self.name = None
        self.errors = []
        self._expects_failures = self._loses_access = False
        # A worker would hide requests from the tests that intercept them.
        options.setdefault("service_workers", "block")
        # Drawing each frame of an animation without a GPU is dear, and a tap waits for its end.
        options.setdefault("reduced_motion", "reduce")
        self.page = browser.new_context(viewport=viewport, **options).new_page()
        self.page.set_default_timeout(1000 * PATIENCE_SECONDS)
        self.page.on("console", self._note)
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        before(self.page)
        self.page.goto(url)

    def _note(self, message):
        is_excused = self._expects_failures and FAILED_REQUEST.match(message.text)
        is_excused = is_excused or (self._loses_access and NO_ACCESS.match(message.text))
        if message.type == "error" and not is_excused:
            self.errors.append(f"{message.text} ({message.location['url']})")

    def expect_to_lose_access(self):
        """From now on, a refresh that the page makes by itself may be refused at any moment."""
        self._loses_access = True

    @contextmanager
    def failing_requests(self):
        self._expects_failures = True
        yield
        # A round trip, so that all that was logged so far has been heard.
        self.page.evaluate("fetch('/healthz').then(() => {})")
        self._expects_failures = False

    @property
    def connection(self):
        return self.page.get_by_role("status", name="Connection")

    @property
    def sheet(self):
        return self.page.get_by_role("dialog")

    def sign_in(self, name):
        self.name = name
        self.field("Your name").fill(name)
        self.field("Your name").press("Enter")
        expect(self.connection).to_have_text("Live")
        return self

    def with_sources(self, script, argument=None):
        """Run a script that imports modules from `/web/`. They share no state with the page."""
        self.page.route(
            re.compile(r"/web/(game|net|screens|shell|ui)/"),
            lambda route: route.fulfill(path=SOURCES / route.request.url.partition("/web/")[2]),
        )
        return self.page.evaluate(script, argument)

    def go(self, place):
        self.page.evaluate("place => { location.hash = `#/${place}` }", place)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def tap(self, name):
        self.button(name).click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def figure(self, label):
        return self.page.locator(f"dt:text-is('{label}') + dd")

    def open_ticket(self, player, direction="▲ Back him", **fields):
        """`fields` are by label, with underscores for spaces."""
        self.go(f"player/{player['id']}")
        self.tap(direction)
        self.sheet.get_by_text("Advanced").click()
        for label, value in fields.items():
            self.field(label.replace("_", " ").capitalize()).fill(str(value))

    def set_stops(self, unit, **typed):
        """`typed` is by the end of a label: `lose`, `win` or `slip_back`."""
        if self.page.get_by_text("Stops: cash out").is_visible():
            self.page.get_by_text("Stops: cash out").click()
        self.page.get_by_role("radio", name=unit).check()
        # The next draw rewrites the fields in the new unit, and must not fall amid the typing.
        self.page.evaluate("new Promise(requestAnimationFrame)")
        for label, value in typed.items():
            self.field(f"If I {label.replace('_', ' ')}").fill(str(value))

    def confirm(self, name):
        self.tap(name)
        expect(self.sheet).to_have_count(0)


def kick_off(admin, home="Harbour", striker="Ines Moreira", **fields):
    """A match of two who are priced at 100, and each of them as he is listed."""
    line_up = LineUp({striker: Player(home), "Tomás Keel": Player("Uplands")})
    match = admin.hand_run(line_up, **fields)
    return match, *(admin.set_price(player, 100) for player in match.ids.values())
