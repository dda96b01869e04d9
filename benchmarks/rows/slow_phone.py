"""How soon a slow phone shows its first live price.

Chromium's CPU is slowed, and its network is a slow link. The fan is signed in and holds five
players, in a match that has had 300 events. The time runs from the navigation to the first frame
that has a price while the page says that it is live. It is taken with an empty cache and with a
warm one, and always on new connections.
"""

import asyncio
import os
import shutil
from contextlib import AbstractAsyncContextManager

from msgspec import Struct
from playwright.sync_api import Browser, BrowserContext, sync_playwright

from benchmarks import servers
from benchmarks.harness import Failed, Figures, compare
from benchmarks.load.remote import Remote, remote
from benchmarks.load.slow_link import SlowLink
from benchmarks.outside import crowd
from benchmarks.outside.league import League, run_loop, started
from benchmarks.outside.match import Match
from tests.web.conftest import COMMANDS, FLAGS
from tests.web.visitor import PHONE

REPEATS = 3
EMPTY, WARM = "with an empty cache, s", "with a warm cache, s"
PATIENCE_MS = 120_000
#: For what a page fetches and stores after it has gone live, such as its service worker.
SETTLE_MS = 2_000
STOPWATCH = """
    {
        const text = (selector) => document.querySelector(selector)?.textContent ?? "";
        const watcher = new MutationObserver(() => {
            if (text("[aria-label=Connection]") !== "Live" || !/\\d/.test(text(".price"))) return;
            watcher.disconnect();
            const stop = () => (window.firstPriceMs = performance.now());
            requestAnimationFrame(() => setTimeout(stop));
        });
        watcher.observe(document, { childList: true, characterData: true, subtree: true });
    }
"""


class Sizes(Struct):
    events: int = 300
    cpu_slowdown: float = 4
    down_kbit: float = 1_600
    up_kbit: float = 750
    round_trip_ms: float = 150


SMALL = Sizes(events=30)


class _Phone:
    def __init__(self, browser: Browser, link: Remote[SlowLink], url: str, sizes: Sizes) -> None:
        self._browser, self._link, self._url, self._sizes = browser, link, url, sizes

    def sign_in(self, name: str) -> None:
        with self._browser.new_context(viewport=PHONE) as context:
            page = context.new_page()
            page.goto(self._url, timeout=PATIENCE_MS)
            page.get_by_label("Your name", exact=True).fill(name)
            page.keyboard.press("Enter")
            page.locator(".price").first.wait_for()
            self._login = context.storage_state()

    def measure(self) -> Figures:
        with self._browser.new_context(viewport=PHONE, storage_state=self._login) as context:
            context.add_init_script(STOPWATCH)
            figures = {EMPTY: self._open(context), WARM: self._open(context)}
            # Each visit replaces the login's cookie.
            self._login = context.storage_state()
        return figures

    def _open(self, context: BrowserContext) -> float:
        self._link.call(SlowLink.hang_up)
        with context.new_page() as page:
            slowdown = {"rate": self._sizes.cpu_slowdown}
            context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", slowdown)
            page.goto(self._url, wait_until="commit")
            milliseconds = page.wait_for_function(
                "() => window.firstPriceMs", polling=250, timeout=PATIENCE_MS
            ).json_value()
            page.wait_for_timeout(SETTLE_MS)
        return float(milliseconds) / 1000


async def _set_up(connected: AbstractAsyncContextManager[League], events: int) -> tuple[int, str]:
    async with connected as league:
        match = await Match.kick_off(league)
        await match.pause_after(events)
        prices = await crowd.read_prices(league, match.players)
        await crowd.send(league, crowd.five_each(league.fans, match.star, prices))
        return servers.port_of(league.server), league.fans[0].name


def run(sizes: Sizes, repeats: int) -> None:
    commands = [chosen] if (chosen := os.environ.get("FTL_CHROMIUM")) else COMMANDS
    chromium = next(filter(None, map(shutil.which, commands)), None)
    if not chromium:
        raise Failed("it needs Chromium on PATH, or in FTL_CHROMIUM")
    with started(1) as connected, remote(SlowLink) as link:
        # Before Playwright starts, since no other event loop can run beside its own.
        port, name = run_loop(_set_up(connected, sizes.events))
        near = link.call(SlowLink.open, port, sizes.down_kbit, sizes.up_kbit, sizes.round_trip_ms)
        # Once imported, trio-asyncio hands out loops of its own, on which Playwright can't run.
        asyncio.set_event_loop_policy(asyncio.DefaultEventLoopPolicy())
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
            phone = _Phone(browser, link, f"http://127.0.0.1:{near}/", sizes)
            phone.sign_in(name)
            compare({"the first live price": phone.measure}, repeats)
