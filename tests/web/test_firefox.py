"""The page's main path in Firefox, which Mozilla's own Marionette client drives."""

import shutil

import pytest
from marionette_driver import By
from marionette_driver.errors import MarionetteException
from marionette_driver.marionette import Marionette

from tests.support.processes import free_port
from tests.support.waiting import PATIENCE_SECONDS, eventually
from tests.web.visitor import kick_off

PREFERENCES = {
    "intl.accept_languages": "en",
    # Otherwise each of these starts a process of its own.
    "dom.ipc.processPrelaunch.enabled": False,
    "fission.autostart": False,
}


class Firefox:
    def __init__(self, driver):
        self.driver = driver

    def _with(self, path, act):
        """The page may not have the element yet, or may replace it at any moment."""

        def attempt():
            try:
                return act(self.driver.find_element(By.XPATH, path)) is not False
            except MarionetteException:
                return False

        eventually(attempt)

    def tap(self, label, within=""):
        self._with(
            f"{within}//*[self::a or self::button][contains(., '{label}')]", lambda it: it.click()
        )

    def fill(self, label, text):
        self._with(
            f"//input[@id=//label[.='{label}']/@for]", lambda it: it.clear() or it.send_keys(text)
        )

    def sees(self, text, within="//body"):
        self._with(within, lambda it: text in it.text)


@pytest.fixture
def firefox(tmp_path):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    driver = Marionette(
        bin=program or pytest.skip("this test needs Firefox on PATH"),
        port=free_port(),
        headless=True,
        prefs=PREFERENCES,
        workspace=str(tmp_path),
        gecko_log=str(tmp_path / "firefox.log"),
        startup_timeout=3 * PATIENCE_SECONDS,
    )
    try:
        driver.start_session()
        yield Firefox(driver)
    finally:
        driver.cleanup()
        driver.instance.profile.cleanup()


def test_a_fan_joins_trades_a_goal_and_reads_the_recap_in_firefox(server, admin, firefox):
    match, striker, _ = kick_off(admin)
    route = match.route
    firefox.driver.navigate(f"{server.url}/?invite={admin.post('/api/admin/invites')['code']}")
    firefox.driver.execute_script(
        "window.errors = []; addEventListener('error', ({ message }) => errors.push(message))",
        sandbox=None,
    )
    firefox.fill("Username", "asha")
    firefox.fill("Password", "correct horse")
    firefox.tap("Join the game")
    firefox.sees("10,000.00")

    firefox.tap("Ines Moreira", "//section[@aria-label='Harbour']")
    firefox.fill("Your stake", "1,000")
    firefox.tap("Back him", "//form")
    firefox.sees("1,000.00 staked at 100.00", "//section[@aria-label='Your trades']")
    match.send(striker["id"], "goal").raise_for_status()
    firefox.sees("Harbour 1\N{EN DASH}0 Uplands")
    admin.set_price(striker["id"], 110)
    firefox.sees("+1,000.00", "//section[@aria-label='Your trades']")
    assert firefox.driver.execute_script("return errors", sandbox=None) == []

    firefox.driver.refresh()
    firefox.sees("11,000.00")
    admin.post(f"{route}/finish")
    firefox.sees("+1,000.00", "//dialog//dt[.='Your result']/..")
