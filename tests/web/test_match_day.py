"""A new fan's match: a first bet, a goal, and the recap."""

import os
import re
import struct
import uuid

import pytest
from playwright.sync_api import expect

from tests.support.line_ups import LineUp, Player
from tests.support.waiting import eventually
from tests.web.visitor import DESKTOP, kick_off

JARGON = re.compile(r"\b(lots?|margin|long|short|positions|wash\w*|leverage|equity)\b", re.I)
PHONE_BY_DAY = {"color_scheme": "light", "reduced_motion": "no-preference"}
DESK_BY_NIGHT = {"viewport": DESKTOP, "color_scheme": "dark"}
SHARE_SHEET = """
    navigator.canShare = () => true;
    navigator.share = async ({ files }) => { window.shared = [files[0].name, files[0].type] };
"""


def amount(locator):
    expect(locator).to_contain_text(re.compile(r"\d"))
    return float(locator.inner_text().replace(",", "").replace("\N{MINUS SIGN}", "-"))


def expect_amount(locator, expected):
    """To within the cents that are lost to rounding."""
    eventually(lambda: amount(locator) == pytest.approx(expected, abs=0.1))


def score(match, player):
    match.enter(player["id"], "goal", (player["id"], "shot_on_target"))


def keep_goals_up(fan):
    """Otherwise a slow machine would race the seven seconds for which a goal is shown."""
    fan.page.evaluate(
        """() => {
            const later = setTimeout;
            window.setTimeout = (task, ms) => ms === 7000 || later(task, ms);
        }"""
    )


def check_screen(fan, name):
    assert JARGON.findall(fan.page.locator("body").inner_text()) == []
    width = fan.page.viewport_size["width"]
    assert fan.page.evaluate("document.documentElement.scrollWidth") == width
    if folder := os.environ.get("FTL_SCREENSHOTS"):
        fan.page.screenshot(path=f"{folder}/{name}-{width}.png", animations="disabled")


@pytest.mark.parametrize("device", [PHONE_BY_DAY, DESK_BY_NIGHT], ids=["phone", "desktop"])
def test_a_goal_does_what_the_ticket_said_and_the_recap_is_shared(server, admin, visit, device):
    is_phone, tag = device is PHONE_BY_DAY, uuid.uuid4().hex[:4]
    match, striker, _ = kick_off(admin)
    fan = visit(f"{server.url}/#/player/{striker['id']}", **device).sign_in(f"Asha {tag}")
    account, friend = server.sign_in(fan.name), server.sign_in(f"Ben {tag}")
    friend.post("/api/groups/join", code=account.post("/api/groups", name="Sofa")["code"])
    friend.open_position(striker["id"], lots=100)

    if is_phone:
        fan.tap("▲ Back him")
    fan.tap("1,000")
    expect(fan.field("Your stake")).to_have_value("1000")
    outlook = account.get(f"/api/instruments/{striker['id']}/outlook")
    expect(fan.figure("If he scores")).to_contain_text("+1,")
    promised = amount(fan.figure("If he scores"))
    quiet = amount(fan.figure("After 10 quiet minutes"))
    assert quiet == pytest.approx(100 * outlook["quiet"], abs=0.02)
    check_screen(fan, "ticket")
    fan.confirm("Back him")
    expect(fan.card("Your trades")).to_contain_text("1,000.00 staked at 100.00")

    fan.go("portfolio")
    expect(fan.card("History")).to_contain_text("Backed")
    check_screen(fan, "portfolio")
    keep_goals_up(fan)
    score(match, striker)
    goal = fan.page.get_by_role("status", name="Big news")
    expect(goal).to_contain_text(re.compile("Goal!Ines Moreira.*Harbour 1.0 Uplands.*Your money"))
    expect_amount(goal.locator(".change"), promised)
    expect(goal.locator(".goal")).to_have_css("animation-name", "drop" if is_phone else "none")
    check_screen(fan, "goal")

    # She holds nothing at the whistle.
    fan.tap("Cash out")
    check_screen(fan, "cash-out")
    fan.confirm("Cash out all")
    admin.post(f"{match.route}/finish")
    expect_amount(fan.figure("Your result"), promised)
    expect(fan.card("Sofa")).to_contain_text(re.compile(f"2nd of 2 in Sofa1Ben {tag}.*2You"))
    expect(fan.card("Top movers")).to_contain_text(re.compile(r"Ines Moreira100\.00 → 11\d"))
    check_screen(fan, "recap")

    if is_phone:
        fan.page.evaluate(f"() => {{ {SHARE_SHEET} }}")
        fan.button("Share a picture").press("Enter")
        shared = eventually(lambda: fan.page.evaluate("window.shared"))
        assert shared == ["full-time.png", "image/png"]
    else:
        with fan.page.expect_download() as download:
            fan.button("Share a picture").press("Enter")
        assert struct.unpack(">16x2I", download.value.path().read_bytes()[:24]) == (1080, 1080)
        if folder := os.environ.get("FTL_SCREENSHOTS"):
            download.value.save_as(f"{folder}/picture.png")

    admin.set_price(striker["id"], 50)
    fan.go(f"match/{match.id}")
    expect(fan.card("Harbour")).to_contain_text(re.compile(r"from 100\.00.*11\d\.\d\d\+1\d\.\d\d%"))
    expect(fan.card("Recap")).to_contain_text("Your result")
    check_screen(fan, "finished")


def test_the_ticket_warns_of_the_goal_that_then_forces_a_fan_out(server, admin, visit):
    match, striker, _ = kick_off(admin)
    fan = visit(f"{server.url}/#/player/{striker['id']}", color_scheme="dark").sign_in("Bold")
    account = server.sign_in(fan.name)
    warning = fan.page.get_by_role("status", name="Warning")
    fan.tap("▼ Bet against")
    expect(fan.figure("If he scores")).to_contain_text("\N{MINUS SIGN}")
    expect(warning).to_be_hidden()
    fan.field("Your stake").fill("7000")
    expect(warning).to_contain_text(re.compile(r"force you out with only 1,\d\d\d\.\d\d left"))
    fan.field("Your stake").fill("9000")
    expect(warning).to_have_text("One goal could wipe out your whole account.")
    check_screen(fan, "warning")
    fan.confirm("Bet against him")
    expect(fan.card("Your trades")).to_be_visible()
    keep_goals_up(fan)
    score(match, striker)
    [closed] = eventually(lambda: account.positions("closed"))
    assert closed["closedBy"] == "washout"
    expect_amount(fan.page.locator(".goal .change"), closed["realizedPnl"])
    check_screen(fan, "forced-out")


def test_stops_are_set_and_amended_in_money_or_percent(server, admin, fan):
    player, account = admin.add_instrument(100), server.sign_in(fan.name)

    def stops():
        [held] = account.positions()
        return [held[stop] for stop in ("stopLoss", "takeProfit", "trailingStop")]

    fan.go(f"player/{player['id']}")
    fan.tap("▼ Bet against")
    fan.field("Your stake").fill("300")
    fan.set_stops("Money", lose="5%", win=100, slip_back=60)
    check_screen(fan, "stops")
    fan.confirm("Bet against him")
    assert stops() == [100.5, 96.6667, 2]
    expect(fan.card("Your trades")).to_contain_text("Stop \N{MINUS SIGN}15.00 · Target +99.99")

    fan.tap("Stops")
    expect(fan.field("If I lose")).to_have_value("15")
    fan.set_stops("% of stake", lose=50, slip_back="")
    expect(fan.field("If I win")).to_have_value("33.33")
    check_screen(fan, "amend")
    fan.confirm("Save stops")
    assert stops() == [105, 96.6667, None]


def test_a_goal_that_was_traded_late_gains_nothing_there_or_in_the_recap(admin, fan):
    match, striker, _ = kick_off(admin, lagSeconds=300)
    fan.open_ticket(striker, your_stake=500)
    fan.confirm("Back him")
    expect(fan.card("Your trades")).to_be_visible()
    keep_goals_up(fan)
    score(match, striker)
    expect(fan.page.locator(".goal")).to_contain_text("you traded after it happened")
    expect_amount(fan.page.locator(".goal .change"), 0)
    admin.post(f"{match.route}/finish")
    expect_amount(fan.figure("Your result"), 0)


def test_players_are_sorted_and_show_their_recent_form(server, admin, visit):
    ada, bea, cal = players = [
        admin.add_instrument(price, name=name, team="Reds")
        for name, price in (("Ada", 90), ("Bea", 80), ("Cal", 200))
    ]

    def play(scorer):
        ids = {each["name"]: each["id"] for each in players}
        line_up = LineUp({each["name"]: Player(each["team"]) for each in players})
        match = admin.hand_run(line_up, ids, away="Blues")
        score(match, scorer)
        return match

    first = play(bea)
    fan = visit(f"{server.url}/#/match/{first.id}", viewport=DESKTOP).sign_in("Scout")
    admin.post(f"{first.route}/finish")
    expect(fan.card("Recap")).to_contain_text("trade this match")
    fan.go(f"match/{play(ada).id}")
    expect(fan.card("Recap")).to_have_count(0)
    rows = fan.card("Reds").get_by_role("link")
    for order, leader in (("Price", cal), ("Biggest rise", ada), ("Recent form", bea)):
        fan.field("Sort by").select_option(label=order)
        expect(rows.first).to_contain_text(leader["name"])
    expect(rows.first.get_by_role("img")).to_have_accessible_name(re.compile(r"form: \+1\d\.\d\d%"))
    check_screen(fan, "sorted")
    rows.first.press("Enter")
    expect(fan.card("Recent form")).to_contain_text(re.compile(r"\+1\d\.\d\d%"))
