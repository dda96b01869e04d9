"""Real Chromium, found on PATH or by FTL_CHROMIUM."""

import asyncio
import os
import shutil
import uuid
from contextlib import ExitStack
from functools import cache, partial

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.waiting import PATIENCE_SECONDS
from tests.web.visitor import SocketTap, Visitor

#: The headless shell comes first, since a whole browser spends much CPU on each window.
COMMANDS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
#: Without these Chromium calls home as it starts.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP *.google.com ~NOTFOUND, MAP *.googleapis.com ~NOTFOUND",
]
#: A page lives for seconds, and would not repay more processes or a compiler.
THRIFT = ["--in-process-gpu", "--enable-features=NetworkServiceInProcess2", "--js-flags=--jitless"]


@pytest.fixture(scope="session", autouse=True)
def chromium_path():
    if chosen := os.environ.get("FTL_CHROMIUM"):
        return shutil.which(chosen) or pytest.fail(f"FTL_CHROMIUM is not a program: {chosen}")
    found = next(filter(None, map(shutil.which, COMMANDS)), None)
    return found or pytest.skip("the page's tests need Chromium on PATH, or in FTL_CHROMIUM")


def launching():
    """Gives a function that starts the Chromium at a path, once."""
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    # Once imported, trio-asyncio hands out loops of its own, on which Playwright can't run.
    asyncio.set_event_loop_policy(asyncio.DefaultEventLoopPolicy())
    with sync_playwright() as playwright, ExitStack() as browsers:
        start = partial(playwright.chromium.launch, args=FLAGS + THRIFT)
        yield cache(lambda path: browsers.enter_context(start(executable_path=path)))
    asyncio.set_event_loop_policy(None)


# Not for the session: Playwright runs an asyncio loop, which must be gone before any Trio test.
launch = pytest.fixture(scope="package", name="launch")(launching)


@pytest.fixture(scope="module")
def browser(launch, chromium_path):
    browser = launch(chromium_path)
    yield browser
    for context in browser.contexts:
        context.close()


@pytest.fixture
def visit(browser):
    """Opens the page on a new phone. The test fails if any of them logs an error."""
    visitors = []

    def visit(url, **options):
        visitors.append(Visitor(browser, url, **options))
        return visitors[-1]

    yield visit
    errors = [error for visitor in visitors for error in visitor.errors]
    for visitor in visitors:
        visitor.page.context.close()
    assert errors == []


@pytest.fixture
def fan(server, visit):
    """Someone new, signed in on a phone."""
    return visit(server.url).sign_in(f"Fan {uuid.uuid4().hex[:8]}")


@pytest.fixture
def tapped(server, visit):
    """The same, with a `wire` that sees their socket's messages and can lose them."""
    wire = SocketTap()
    fan = visit(server.url, before=wire.install).sign_in(f"Fan {uuid.uuid4().hex[:8]}")
    fan.wire = wire
    return fan
