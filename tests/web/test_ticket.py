"""An order is made once, and what the page says of it is true."""

import json
import re
import uuid

import pytest
from playwright.sync_api import expect

from tests.support.line_ups import STRIKER
from tests.support.waiting import eventually
from tests.web.test_match_day import amount, check_screen
from tests.web.visitor import DESKTOP, SocketTap


@pytest.fixture
def player(admin):
    return admin.add_instrument(100, name="Ines Moreira")


@pytest.fixture
def desk(server, visit, player):
    """A fan at a desktop's ticket, which stays open after a bet. `sent` has their orders."""
    wire = SocketTap()
    fan = visit(f"{server.url}/#/player/{player['id']}", viewport=DESKTOP, before=wire.install)
    fan.sent = []
    wire.on_sent = lambda it: fan.sent.append(it["action"]) if "clientRequestId" in it else None
    return fan.sign_in(f"Fan {uuid.uuid4().hex[:8]}")


def keep_toasts_up(fan):
    fan.page.evaluate(
        """() => {
            const later = setTimeout;
            window.setTimeout = (task, ms) => ms === 4500 || later(task, ms);
        }"""
    )
    return fan.page.get_by_role("log")


def click_again(fan, box):
    """The second half of a double click."""
    fan.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    fan.page.mouse.down(click_count=2)
    fan.page.mouse.up(click_count=2)


def test_the_ticket_before_kick_off_goes_by_what_the_match_counts(admin, fan, player):
    counted = ["goal", "own_goal", "yellow_card", "red_card"]
    ids = {"striker": player["id"]}
    match = admin.hand_run(STRIKER, ids, begins=False, actions=counted, lagSeconds=0)
    fan.open_ticket(player, your_stake=500)
    promised = amount(fan.figure("If he scores"))
    fan.confirm("Back him")
    match.begin()
    admin.set_price(player["id"], 100)
    match.enter("striker", "goal")
    result = fan.card("Your trades").locator(".change")
    eventually(lambda: amount(result) > 100)
    assert amount(result) == pytest.approx(promised, rel=0.002)


@pytest.mark.parametrize("kind", ["Back him", "Buy shares"])
@pytest.mark.parametrize("slip", ["double click", "Enter twice", "Enter held"])
def test_a_slip_of_the_finger_makes_one_order(desk, kind, slip):
    page, button = desk.page, desk.button(kind)
    if kind == "Buy shares":
        page.get_by_role("radio", name="Shares").check()
    expect(button).to_be_enabled()
    # The page's time stands still, so that a slow machine is no slower than the finger.
    page.clock.set_fixed_time(start := page.evaluate("Date.now()") / 1000)
    button.focus()
    box = button.bounding_box()
    if slip == "double click":
        button.click()
    else:
        page.keyboard.down("Enter")
    expect(desk.card("Your trades")).to_be_visible()
    expect(desk.button("Sending…")).to_have_count(0)
    if slip == "Enter twice":
        page.keyboard.up("Enter")
        page.keyboard.down("Enter")
    page.clock.set_fixed_time(start + 2)
    expect(button).to_be_enabled()
    if slip == "double click":
        click_again(desk, box)
    elif slip == "Enter held":
        page.keyboard.down("Enter")
    page.keyboard.up("Enter")

    # An order of another kind comes behind any repeat on the socket.
    page.get_by_role("radio", name="Back him").check()
    page.get_by_text("Advanced").click()
    desk.field("Entry price").fill("90")
    desk.tap("Place order")
    expect(desk.card("Your trades")).to_contain_text("Waiting")
    assert desk.sent == ["open" if kind == "Back him" else "trade", "place"]


def test_a_double_click_cancels_one_waiting_order(desk):
    desk.page.get_by_text("Advanced").click()
    for count, trigger in enumerate(("90", "80"), 1):
        desk.field("Entry price").fill(trigger)
        desk.tap("Place order")
        expect(desk.button("Cancel")).to_have_count(count)
    desk.button("Cancel").first.click()
    expect(desk.button("Cancel")).to_have_count(1)
    click_again(desk, desk.button("Cancel").bounding_box())
    desk.tap("Back him")
    expect(desk.card("Your trades")).to_contain_text("staked")
    assert desk.sent == ["place", "place", "cancel", "open"]


def test_an_unconfirmed_order_stays_wherever_the_fan_goes(server, tapped, player):
    wire, toasts = tapped.wire, keep_toasts_up(tapped)

    def leave_in_doubt(message):
        if message["type"] == "result":
            wire.page_side.send(json.dumps(message | {"body": {"durable": False}}))
        return message["type"] != "result"

    tapped.open_ticket(player, size_in_lots=1)
    wire.on_heard = leave_in_doubt
    tapped.tap("Back him")
    expect(tapped.button("Check again")).to_be_enabled()
    for kind, field in (("Shares", "Number of shares"), ("Back him", "Your stake")):
        tapped.page.get_by_role("radio", name=kind).check()
        expect(tapped.field(field)).to_be_disabled()
        expect(tapped.button("Check again")).to_be_enabled()
    tapped.confirm("Dismiss")
    tapped.tap("▲ Back him")
    expect(tapped.sheet.get_by_role("button", name="Check again")).to_be_enabled()

    tapped.go("rankings")
    expect(tapped.card("Unconfirmed order")).to_contain_text("Ines Moreira")
    check_screen(tapped, "unconfirmed")
    wire.on_heard = lambda message: None
    tapped.tap("Check again")
    expect(toasts).to_contain_text("You backed Ines Moreira")
    expect(tapped.card("Unconfirmed order")).to_have_count(0)
    assert len(server.sign_in(tapped.name).positions()) == 1


def test_an_order_with_no_answer_outlives_a_reload(server, tapped, player):
    unheard = []
    tapped.open_ticket(player, size_in_lots=1)
    tapped.wire.on_heard = lambda it: it["type"] != "result" or bool(unheard.append(it))
    tapped.tap("Back him")
    eventually(lambda: tapped.page.evaluate("0") or unheard)
    tapped.page.reload()
    tapped.wire.on_heard = lambda message: None
    expect(tapped.connection).to_have_text("Live")
    toasts = keep_toasts_up(tapped)
    tapped.tap("Check again")
    expect(toasts).to_contain_text("Your order for Ines Moreira was made")
    assert len(server.sign_in(tapped.name).positions()) == 1
    tapped.page.reload()
    expect(tapped.connection).to_have_text("Live")
    expect(tapped.button("Check again")).to_have_count(0)


#: A browser tells of a dialog's closing a frame later. This holds that back until `tell()`.
HOLD_CLOSING = """() => addEventListener("close", (event) => {
    event.stopPropagation();
    self.tell = () => event.target.dispatchEvent(new Event("close"));
}, { capture: true, once: true })"""


@pytest.mark.parametrize("is_closing", [False, True])
def test_a_refusal_is_told_though_its_ticket_has_been_closed(admin, tapped, player, is_closing):
    held, toasts = [], keep_toasts_up(tapped)
    tapped.page.evaluate(HOLD_CLOSING)
    tapped.open_ticket(player, size_in_lots=1)
    tapped.wire.on_sent = lambda it: it["action"] != "open" or admin.set_price(player["id"], 103)
    tapped.wire.on_heard = lambda it: it["type"] != "result" or bool(held.append(it))
    tapped.tap("Back him")
    tapped.confirm("Dismiss")
    eventually(lambda: tapped.page.evaluate("0") or held)
    eventually(lambda: tapped.page.evaluate("Boolean(self.tell)"))
    if not is_closing:
        tapped.page.evaluate("tell()")
    tapped.wire.page_side.send(json.dumps(held[0]))
    if is_closing:
        expect(tapped.page.locator("dialog")).to_contain_text("The price has moved")
        tapped.page.evaluate("tell()")
    expect(toasts).to_contain_text("Ines Moreira was not madeThe price has moved to 103.00.")


def deal(account, player, side, shares):
    account.order("/api/trades", instrumentId=player["id"], side=side, shares=shares)


def test_the_lines_of_the_history_add_up_to_the_balance(server, admin, fan, player):
    account = server.sign_in(fan.name)
    deal(account, player, "BUY", 20)
    held = account.open_position(player["id"], "short")
    admin.set_price(player["id"], 104)
    account.order(f"/api/positions/{held['positionId']}/close")
    for _ in range(2):
        deal(account, player, "SELL", 10)
    fan.go("portfolio")
    ledger, lines = account.ledger(), fan.card("History").locator(".quote")
    expect(lines).to_have_count(len(ledger))
    shown = "\n".join(lines.all_inner_texts()).replace("\N{MINUS SIGN}", "-")
    sums = re.findall(r"^[-+]?[\d,]+\.\d\d", shown, re.MULTILINE)
    assert sum(float(it.replace(",", "")) for it in sums) == pytest.approx(ledger[-1]["balance"])
    expect(fan.card("History")).to_contain_text(f"result +{ledger[-1]['realizedPnl']:.2f}")
    check_screen(fan, "history")


@pytest.mark.parametrize(("shares", "says"), [(100, "Sell some"), (1, "you can get back in")])
def test_a_fan_who_is_washed_out_with_shares_is_shown_the_way_back(
    server, admin, fan, player, shares, says
):
    account, kept = server.sign_in(fan.name), admin.add_instrument(50)
    deal(account, kept, "BUY", shares)
    account.open_position(player["id"], lots=90)
    admin.set_price(player["id"], 88 if shares == 100 else 60)
    expect(fan.card("Out of money")).to_contain_text(says)
    check_screen(fan, "only-shares")
    fan.page.get_by_role("link", name="See your shares").click()
    fan.tap("Sell")
    fan.confirm("Sell shares")
    if shares == 1:
        fan.tap("Get back in")
    expect(fan.card("Out of money")).to_have_count(0)
    eventually(lambda: amount(fan.figure("Free to stake")) > 900)


def test_a_stop_that_wins_and_a_target_that_loses_are_called_what_they_are(
    server, admin, fan, player
):
    account, toasts = server.sign_in(fan.name), keep_toasts_up(fan)
    account.open_position(player["id"], lots=5, trailingStop=2)
    short = account.open_position(player["id"], "short")
    admin.set_price(player["id"], 110)
    amend = {"takeProfit": 108, "clientRequestId": uuid.uuid4().hex}
    account.patch(f"/api/positions/{short['positionId']}", **amend)
    admin.set_price(player["id"], 107)
    expect(toasts).to_contain_text("by your stopInes Moreira: your bet ended at +175.00")
    fan.go("portfolio")
    expect(fan.card("History")).to_contain_text(re.compile("(Cashed out (by|at) your .*){2}"))
    expect(fan.page.locator("body")).not_to_contain_text(re.compile("Loss cut|Win banked"))


def test_a_waiting_order_is_warned_of_and_its_fate_is_told_under_the_bell(admin, fan, player):
    warning = fan.page.get_by_role("status", name="Warning")
    fan.open_ticket(player, entry_price=98, your_stake=490)
    expect(warning).to_be_hidden()
    fan.confirm("Place order")
    fan.open_ticket(player, entry_price=98, your_stake=39200)
    expect(warning).to_contain_text("You have only 10,000.00 to stake")
    fan.confirm("Place order")
    expect(fan.card("Your trades").get_by_text("will be rejected")).to_have_count(1)
    check_screen(fan, "uncovered")
    admin.set_price(player["id"], 97.5)
    fan.go("portfolio")
    expect(fan.card("History")).to_contain_text("Order filledInes Moreira, at 97.50")
    fan.go("notifications")
    told = fan.page.get_by_role("main")
    expect(told).to_contain_text("Your order to back Ines Moreira was filled at 97.50.")
    expect(told).to_contain_text("at 98.00 was rejected: you had too little money to stake.")
    check_screen(fan, "order-news")


def test_achievements_do_not_push_money_off_the_screen(tapped):
    toasts = keep_toasts_up(tapped)
    expect(tapped.page.get_by_role("link", name="Notifications, 0 unread")).to_be_visible()
    for number, kind in enumerate(["achievement", "take_profit", *["achievement"] * 3], 1):
        news = {"id": number, "kind": kind, "title": f"{kind} {number}", "message": "", "at": 0}
        tapped.wire.page_side.send(json.dumps({"type": "notification", "notification": news}))
    expect(toasts.locator("strong")).to_have_text(["take_profit 2", "achievement 5"])
