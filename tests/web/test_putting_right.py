"""An admin puts a match right on a phone, while a fan has it open."""

import json
import os
import re
import uuid

import pytest
from playwright.sync_api import expect

from tests.support.line_ups import LineUp, Player
from tests.support.recordings import saved, small_match
from tests.web.test_match_day import amount, expect_amount, keep_goals_up

ROLES = {"Keeper": "GK", "Back": "DEF", "Nine": "FWD", "Ten": "MID", "Sub": "FWD"}
#: Four a side. Each player is named for his team and place, such as Quay Nine.
QUAY_V_MOOR = LineUp(
    {
        f"{team} {place}": Player(team, role, starts=place != "Sub")
        for team in ("Quay", "Moor")
        for place, role in ROLES.items()
    },
    lag=0,
)


@pytest.fixture
def match(admin):
    return admin.hand_run(QUAY_V_MOOR, begins=False)


def enter_at(match, minute, main, *also):
    match.admin.patch(match.route, minute=minute)
    match.enter(*main, *also)


def goal_at(match, minute, scorer, *more):
    enter_at(match, minute, (scorer, "goal"), ("Moor Keeper", "goal_conceded"), *more)


@pytest.fixture
def console(server, visit):
    def console(match_id):
        url = f"{server.url}/?admin#/admin/matches/{match_id}"
        return visit(url).sign_in(f"Admin {uuid.uuid4().hex[:6]}")

    return console


def check_screen(visitor, name):
    assert visitor.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    if folder := os.environ.get("FTL_SCREENSHOTS"):
        is_whole = not visitor.sheet.count()
        visitor.page.screenshot(
            path=f"{folder}/{name}.png", full_page=is_whole, animations="disabled"
        )


def expect_choice(operator, label, names):
    expect(operator.field(label).locator("option:not([value=''])")).to_have_text(names)


def test_a_goal_goes_to_anyone_who_was_on_the_pitch_then_and_is_no_second_goal(
    match, console, fan, server, visit
):
    match.begin().admin.patch(match.route, minute=10)
    operator = console(match.id)
    fan.go(f"match/{match.id}")
    expect(fan.card("Score")).to_contain_text("0\N{EN DASH}0")
    goal_at(match, 10, "Quay Nine", ("Quay Ten", "assist"))
    expect(fan.page.locator(".goal")).to_contain_text("Quay Nine")
    enter_at(match, 30, ("Quay Ten", "sub_off"), ("Quay Sub", "sub_on"))
    for minute in (35, 40, 50):
        match.admin.patch(match.route, minute=minute)
    fan.page.reload()
    expect(fan.card("Score")).to_contain_text("Quay Nine")
    keep_goals_up(fan)

    expect(operator.card("Incidents")).to_contain_text("Comes on: Quay Sub")
    check_screen(operator, "console")
    operator.tap("Edit Goal: Quay Nine")
    moor = ["Moor Keeper", "Moor Back", "Moor Ten", "Moor Nine"]
    expect_choice(operator, "Player", ["Quay Keeper", "Quay Back", "Quay Ten", "Quay Nine", *moor])
    check_screen(operator, "edit")
    operator.field("Minute").fill("40")
    expect_choice(operator, "Assisted by", ["Quay Keeper", "Quay Back", "Quay Sub"])
    operator.field("Minute").fill("51")
    expect(operator.sheet).to_contain_text("Give a minute that has been played")
    operator.field("Minute").fill("10")
    operator.field("Player").select_option("Quay Ten")
    sent = []

    def lose_the_answer(route):
        sent.append(route.request.post_data_json)
        route.fetch()
        route.abort()

    operator.page.route("**/incidents/1", lose_the_answer, times=1)
    with operator.failing_requests():
        operator.tap("Apply")
        expect(operator.sheet).to_contain_text("be reached")
    with operator.page.expect_request("**/incidents/1") as again:
        operator.confirm("Apply")
    assert sent == [again.value.post_data_json]
    assert set(match.stats()) == {("Quay Ten", "goal"), ("Moor Keeper", "goal_conceded")}
    expect(fan.card("Score")).to_contain_text("Quay Ten\N{NO-BREAK SPACE}10")
    expect(fan.page.locator(".latest")).to_contain_text("Correction: goalQuay Ten")

    operator.tap("Edit Goal: Quay Ten")
    operator.field("Minute").fill("12")
    expect(operator.field("Player")).to_have_value(match.ids["Quay Ten"])
    operator.confirm("Apply")
    expect(fan.card("Score")).to_contain_text("Quay Ten\N{NO-BREAK SPACE}12")
    expect(visit(f"{server.url}/#/watch/{match.id}").card("Score")).to_contain_text("Ten 12")

    operator.tap("Edit Goal: Quay Ten")
    operator.confirm("Strike it off")
    expect(fan.card("Score")).to_contain_text("0\N{EN DASH}0")
    operator.tap("Restore Goal: Quay Ten")
    operator.confirm("Restore it")
    operator.tap("Edit Goal: Quay Ten")
    operator.field("What happened").select_option("Own goal")
    operator.field("Player").select_option("Moor Back")
    operator.confirm("Apply")
    assert set(match.stats()) == {("Moor Back", "own_goal"), ("Moor Keeper", "goal_conceded")}
    operator.tap("Edit Goes off: Quay Ten")
    expect_choice(operator, "Comes on", ["Quay Sub"])
    operator.confirm("Strike it off")

    operator.tap("Add a missed incident")
    operator.field("Minute").fill("5")
    operator.field("Player").select_option("Moor Nine")
    operator.confirm("Apply")
    assert set(match.stats()) >= {("Moor Nine", "goal"), ("Quay Keeper", "goal_conceded")}
    expect(fan.card("Score")).to_contain_text("Moor Nine\N{NO-BREAK SPACE}5")
    assert fan.page.locator(".goal").count() == 0
    fan.page.get_by_role("radio", name="Events").check()
    expect(fan.card("Events")).to_contain_text("Correction: comes onQuay Ten")
    expect(fan.card("Events").locator(".event[data-action$=goal]")).to_have_count(2)
    check_screen(fan, "ticker")


def test_anyone_can_be_booked_and_a_yellow_card_becomes_a_red(match, console):
    match.begin()
    enter_at(match, 20, ("Moor Back", "yellow_card"))
    enter_at(match, 40, ("Moor Ten", "yellow_card"))
    operator = console(match.id)
    operator.tap("Edit Yellow card: Moor Ten")
    operator.field("Player").select_option("Moor Back")
    operator.confirm("Apply")
    assert set(match.stats()) == {("Moor Back", "yellow_card"), ("Moor Back", "red_card")}
    operator.tap("Edit Second yellow: Moor Back")
    operator.field("Player").select_option("Moor Sub")
    operator.confirm("Apply")
    operator.tap("Edit Yellow card: Moor Back")
    operator.field("What happened").select_option("Red card")
    expect(operator.field("Player")).to_have_value(match.ids["Moor Back"])
    operator.confirm("Apply")
    assert set(match.stats()) == {("Moor Sub", "yellow_card"), ("Moor Back", "red_card")}


def test_after_full_time_a_change_is_previewed_and_every_open_page_follows(
    server, match, console, fan
):
    match.begin()
    server.sign_in(fan.name).open_position(match.ids["Quay Nine"], lots=10)
    fan.go(f"match/{match.id}")
    goal_at(match, 10, "Quay Nine")
    match.admin.post(f"{match.route}/finish")
    fan.confirm("Dismiss")
    expect(fan.card("Recap")).to_contain_text("1st of 1")
    won = amount(fan.figure("Your result"))
    price = fan.card("Quay").locator(".player", has_text="Quay Nine")
    paid = price.locator(".price").inner_text()

    operator, other = console(match.id), console(match.id)
    operator.go("admin/matches")
    operator.card("Finished matches").locator(f"[href$='{match.id}']").click()
    expect(operator.card("Incidents")).to_be_visible()
    expect(operator.card("Record an event")).to_have_count(0)
    operator.tap("Edit Goal: Quay Nine")
    operator.tap("Strike it off")
    lost = amount(operator.figure("1 fan would lose"))
    expect(operator.sheet).to_contain_text(re.compile(f"{fan.name}.*Prices.*Quay Nine"))
    check_screen(operator, "preview")
    operator.tap("Apply the change")
    assert match.view()["home"]["score"] == 1
    operator.field("Reason").fill("<b>Offside</b>")
    operator.confirm("Apply the change")

    expect(other.card("Changes")).to_contain_text(re.compile("Struck off: .*<b>Offside</b>"))
    expect(other.button("Restore Goal: Quay Nine")).to_be_visible()
    check_screen(other, "finished")
    expect(fan.card("Score")).to_contain_text("0\N{EN DASH}0")
    expect(price.locator(".price")).not_to_have_text(paid)
    expect_amount(fan.figure("Your result"), won - lost)

    operator.button("Void").dblclick()
    expect(operator.sheet).to_contain_text("comes to nothing")
    operator.button("Void the match").dblclick()
    assert match.view()["state"] == "settled"
    operator.field("Reason").fill("An ineligible player")
    operator.confirm("Void the match")
    for page in (fan, other):
        expect(page.card("Score")).to_contain_text("Void")
        expect(page.page.get_by_text("This match is void")).to_be_visible()
    expect(other.card("Incidents").get_by_role("button")).to_have_count(0)
    expect(fan.card("Recap")).to_have_count(0)
    check_screen(fan, "void")
    fan.go("matches")
    expect(fan.card("Finished").locator(f"[href$='{match.id}']")).to_contain_text("Void")


def test_a_starter_is_playing_from_the_kick_off(match, fan):
    match.begin()
    fan.go(f"player/{match.ids['Quay Nine']}")
    expect(fan.card("Why this price")).to_contain_text("He rises when he earns more")
    fan.go(f"player/{match.ids['Quay Sub']}")
    expect(fan.card("Why this price")).to_contain_text("played yet")


def test_a_match_says_so_while_its_corrections_are_paid(match, tapped):
    """One fan is paid too quickly to see, so the socket's two messages are made here."""
    match.begin().admin.post(f"{match.route}/finish")
    tapped.go(f"match/{match.id}")
    expect(tapped.card("Score")).to_contain_text("Full time")
    for correcting in (True, False):
        told = match.view() | {"revisions": 1, "correcting": correcting}
        tapped.wire.page_side.send(json.dumps({"type": "match", "match": told, "events": []}))
        expect(tapped.page.get_by_text("is being put right")).to_have_count(int(correcting))


def test_a_clock_that_stops_by_itself_says_why_and_the_match_is_abandoned(
    server, match, console, fan
):
    match.begin()
    server.sign_in(fan.name).open_position(match.ids["Quay Nine"])
    fan.go(f"match/{match.id}")
    operator = console(match.id)
    operator.tap("Set the clock")
    operator.field("Minute").fill("44")
    operator.confirm("Apply")
    operator.tap("Resume")
    expect(operator.button("Pause")).to_be_visible()
    operator.tap("Set the clock")
    operator.field("Minute").fill("46")
    operator.field("Stops by itself at minute").fill("46")
    operator.confirm("Apply")
    # A running clock is set to the middle of its minute, so this is half a minute away.
    expect(operator.card("Clock")).to_contain_text("minute 46, which is its limit", timeout=120_000)
    check_screen(operator, "halted")
    expect(fan.card("Score")).to_contain_text("Clock stopped")
    expect(fan.page.get_by_text("until the organiser restarts the clock")).to_be_visible()
    operator.tap("Resume")
    expect(operator.card("Clock")).to_contain_text("stops by itself at minute 66")

    operator.tap("Abandon")
    operator.confirm("Abandon it and pay out")
    expect(fan.sheet.get_by_role("heading", name="Abandoned")).to_be_visible()
    expect(operator.card("Score")).to_contain_text("Abandoned")


def test_a_starter_who_is_deactivated_is_not_counted_and_does_not_start(match, console):
    operator = console(match.id)
    expect(operator.card("Quay")).to_be_visible()
    picked = int(re.search(r"(\d+) of 11", operator.card("Quay").inner_text())[1])
    match.admin.post(f"/api/admin/instruments/{match.ids['Quay Nine']}/deactivate")
    expect(operator.card("Line-ups")).to_contain_text("not starting: Quay Nine")
    expect(operator.card("Quay")).to_contain_text(f"{picked - 1} of 11")
    with operator.page.expect_response("**/line-ups"):
        operator.tap("Save for later")
    starters = [each["name"] for each in match.view()["players"] if each["starter"]]
    assert (len(starters), "Quay Nine" in starters) == (2 * picked - 1, False)


def test_a_replayed_match_opens_in_the_console(module_deployment, admin, console, tmp_path):
    # With no lag, a late tick would give the goal and the substitution the same time.
    module_deployment.run("replay", saved(tmp_path, small_match()), "--speed", 2_500, "--lag", 30)
    replayed = admin.get("/api/matches")["matches"][0]
    operator = console(replayed["id"])
    operator.tap("Edit Goal: José 110")
    operator.field("Player").select_option("José 109")
    assert operator.field("Player").get_by_text("José 111").count() == 0
    operator.tap("Preview")
    operator.field("Reason").fill("It took a deflection")
    operator.confirm("Apply the change")
    expect(operator.card("Score")).to_contain_text("José 109")
    expect(operator.card("Clock")).to_have_count(0)
