import json
from typing import get_args

import msgpack
import pytest
from playwright.sync_api import expect

from ftl_actors.gateway.close_codes import Close
from ftl_actors.gateway.frames import price_payload
from ftl_actors.rules.config import Action
from tests.support.waiting import eventually


@pytest.fixture
def player(admin):
    return admin.add_instrument(100)


def test_the_ticket_shows_the_figures_that_the_server_would(server, admin, fan):
    player, other = admin.add_instrument(142.5, kMod=0.002), admin.add_instrument(80)
    account = server.sign_in(fan.name)
    account.open_position(other["id"], "short", 30)
    account.open_position(player["id"], "long", 20)
    admin.set_price(other["id"], 83)
    expect(fan.page.get_by_role("banner")).to_contain_text("9,550.00")
    fan.open_ticket(player, size_in_lots="55,5")
    expect(fan.card("Your trades")).to_contain_text("1,425.00 staked")
    for direction, side in (("long", "Back"), ("short", "Bet against")):
        fan.page.get_by_role("radio", name=side).check()
        order = {"instrumentId": player["id"], "direction": direction, "lotSize": 55.5}
        preview = account.post("/api/positions/preview", **order, clientPrice=142.54)
        expect(fan.button(f"{side} him")).to_be_enabled()
        expect(fan.figure("A 1% move is worth")).to_have_text("± 395.55")
        expect(fan.figure("Margin set aside")).to_have_text(f"{preview['marginRequired']:,.2f}")
        side, washout = fan.figure("Washout price").inner_text().split()
        assert side == {"long": "below", "short": "above"}[direction]
        assert float(washout) == pytest.approx(preview["washoutPrice"], abs=0.01)


def test_the_news_of_a_first_bet_leaves_its_buttons_in_sight(fan, player):
    fan.open_ticket(player, size_in_lots=1)
    fan.confirm("Back him")
    expect(fan.button("Cash out")).to_be_visible()
    news = fan.page.get_by_role("log").evaluate("log => log.getBoundingClientRect().bottom")
    assert news < fan.card("Your trades").bounding_box()["y"]


def test_a_moved_price_is_offered_and_taken_in_one_tap(admin, tapped, player):
    def move_first(message):
        if message.get("clientPrice") == 100:
            admin.set_price(player["id"], 103)

    tapped.open_ticket(player, size_in_lots=1)
    tapped.wire.on_sent = move_first
    tapped.tap("Back him")
    expect(tapped.sheet.get_by_role("alert")).to_have_text("The price has moved to 103.00.")
    tapped.confirm("Back him at 103.00")
    expect(tapped.card("Your trades")).to_contain_text("51.50 staked at 103.00")


@pytest.mark.parametrize("trouble", ["the socket drops", "not durable"])
def test_an_order_whose_replies_are_lost_is_made_once(server, tapped, player, trouble):
    ids, wire = [], tapped.wire

    def lose_reply(message):
        if message["type"] != "result":
            return True
        ids.append(message["clientRequestId"])
        if trouble == "the socket drops":
            wire.page_side.close(code=4000)
        else:
            wire.page_side.send(json.dumps(message | {"body": {"durable": False}}))
        return False

    tapped.open_ticket(player, size_in_lots=1)
    wire.on_heard = lose_reply
    tapped.tap("Back him")
    expect(tapped.button("Check again")).to_be_enabled()
    expect(tapped.field("Size in lots")).to_be_disabled()
    wire.on_heard = lambda message: None
    expect(tapped.connection).to_have_text("Live")
    tapped.confirm("Check again")
    assert len(ids) > 1
    assert set(ids) == {ids[0]}
    assert len(server.sign_in(tapped.name).positions()) == 1


def test_what_cannot_be_done_is_said_in_a_sentence(admin, fan, player):
    says = fan.sheet.get_by_role("alert")
    fan.open_ticket(player, size_in_lots="lots")
    expect(says).to_have_text("Enter a size of at least 0.01 lots.")
    for stake, sentence in {
        "-5": "Enter a stake of at least 0.50.",
        "10,001": "You have only 10,000.00 to stake.",
        "60000": "One bet can stake 50,000.00 at most.",
    }.items():
        fan.field("Your stake").fill(stake)
        expect(says).to_have_text(sentence)
    fan.field("Your stake").fill("100")
    fan.set_stops("His price", lose=101)
    expect(says).to_have_text("The loss to stop at must be a price below 100.00.")
    fan.field("If I lose").fill("2000%")
    expect(says).to_contain_text("t reach that loss to stop at.")
    fan.field("If I lose").fill("a bit")
    expect(says).to_have_text("The loss to stop at must be a number above zero.")
    fan.field("If I lose").clear()
    admin.post(f"/api/admin/instruments/{player['id']}/freeze")
    expect(says).to_have_text("Trading in this player is frozen for now.")
    expect(fan.button("Back him")).to_be_disabled()


def test_a_position_is_counted_down_then_closed_in_parts(server, admin, fan, player):
    account = server.sign_in(fan.name)
    account.open_position(player["id"], "short", 10)
    admin.set_price(player["id"], 98)
    admin.patch("/api/admin/settings", min_hold_seconds=3600)
    try:
        fan.go("portfolio")
        fan.page.reload()
        expect(fan.card("Open bets")).to_contain_text("Can cash out in 59:")
    finally:
        admin.patch("/api/admin/settings", min_hold_seconds=0)
    fan.page.reload()
    expect(fan.figure("Open profit")).to_have_text("+100.00")
    expect(fan.page.get_by_role("meter")).to_have_attribute("aria-valuetext", "Healthy · 2,020%")

    fan.tap("Stops")
    fan.set_stops("Money", win=500)
    fan.confirm("Save stops")
    expect(fan.card("Open bets")).to_contain_text("Target +500.00")
    fan.tap("Cash out")
    fan.tap("25%")
    fan.confirm("Cash out 25%")
    expect(fan.card("Open bets")).to_contain_text("375.00 staked at 100.00")
    assert [held["takeProfit"] for held in account.positions()] == [90]
    fan.tap("Cash out")
    fan.confirm("Cash out all")
    expect(fan.figure("Balance")).to_have_text("10,100.00")


def test_an_entry_order_waits_until_it_is_filled_or_cancelled(admin, fan, player):
    for trigger in (95, 110):
        fan.open_ticket(player, size_in_lots=1, entry_price=trigger)
        fan.confirm("Place order")
    fan.go("portfolio")
    waiting = fan.card("Waiting orders").get_by_role("listitem")
    expect(waiting).to_contain_text(["55.00 when he rises to 110.00", "falls to 95.00"])
    admin.set_price(player["id"], 94)
    expect(fan.card("Open bets")).to_contain_text("47.00 staked at 94.00")
    expect(waiting).to_have_count(1)
    fan.tap("Cancel")
    expect(waiting).to_have_count(0)


def test_shares_are_bought_and_sold_for_what_the_ticket_said(admin, fan):
    player = admin.add_instrument(100, k=0.01)
    fan.open_ticket(player)
    fan.page.get_by_role("radio", name="Shares").check()
    expect(fan.figure("You pay about")).to_have_text("1,000.45")
    fan.confirm("Buy shares")
    fan.go("portfolio")
    expect(fan.figure("Balance")).to_have_text("8,999.55")
    fan.tap("Sell")
    expect(fan.figure("You get about")).to_have_text("1,000.45")
    fan.confirm("Sell shares")
    expect(fan.figure("Balance")).to_have_text("10,000.00")


def test_the_history_has_an_entry_that_was_heard_ahead_of_the_stakes(server, tapped, player):
    tapped.go(f"player/{player['id']}")
    expect(tapped.button("▲ Back him")).to_be_enabled()
    held = []
    tapped.wire.on_heard = lambda it: it["type"] != "stakes" or bool(held.append(it))
    server.sign_in(tapped.name).open_position(player["id"], lots=2)
    eventually(lambda: tapped.page.evaluate("0") or held)
    tapped.go("portfolio")
    expect(tapped.card("History")).to_contain_text("Backed")
    tapped.wire.page_side.send(json.dumps(held[0]))
    expect(tapped.card("Open bets")).to_contain_text("100.00 staked")


def test_what_was_missed_offline_is_caught_up_with_resume(server, admin, fan, player):
    account = server.sign_in(fan.name)
    account.open_position(player["id"], lots=2, stopLoss=98)
    fan.go("portfolio")
    expect(fan.card("History")).to_contain_text("Backed")
    sent = []
    fan.page.on("websocket", lambda socket: socket.on("framesent", lambda it: sent.append(it)))
    with fan.failing_requests():
        fan.page.context.set_offline(True)
        expect(fan.connection).to_have_text("Reconnecting")
        admin.set_price(player["id"], 95)
        fan.page.context.set_offline(False)
        expect(fan.figure("Balance")).to_have_text("9,950.00")
    expect(fan.card("History")).to_contain_text("Loss cut")
    # A new socket holds its entries back for a moment, so the bet's own may have been missed too.
    [resume] = [each for each in map(json.loads, sent) if each["action"] == "resume"]
    assert resume["after"] in (1, 2)
    fan.go("notifications")
    expect(fan.page.get_by_role("main")).to_contain_text("your bet ended at \N{MINUS SIGN}50.00")


def test_a_socket_that_falls_silent_is_given_up_and_the_login_renewed_daily(server, visit):
    fan = visit(server.url, before=lambda page: page.clock.install()).sign_in("Sleeper")
    with fan.page.expect_websocket():
        fan.page.clock.fast_forward("01:00:00")
    expect(fan.connection).to_have_text("Live")
    with fan.page.expect_response("**/api/auth/refresh") as renewal:
        fan.page.clock.fast_forward("23:30:00")
    assert renewal.value.ok


def test_the_page_comes_back_by_its_rejoin_url_and_asks_the_api_only_if_that_is_refused(
    server, visit
):
    sockets, asked = [], []

    def watch(page):
        page.on("request", lambda it: it.url.endswith("/api/ws/token") and asked.append(it))
        page.on("websocket", lambda it: sockets.append(it.url.partition("?")[2].partition("=")[0]))

    def lose_the_socket():
        count = len(sockets)
        fan.page.evaluate("dispatchEvent(new Event('offline'))")
        while len(sockets) == count:
            fan.page.wait_for_event("websocket")
        expect(fan.connection).to_have_text("Live")

    fan = visit(server.url, before=watch).sign_in("Commuter")
    expect(fan.connection).to_have_text("Live")
    lose_the_socket()
    assert (sockets, len(asked)) == (["rejoin", "rejoin"], 0)

    fan.page.evaluate(
        """() => {
            WebSocket = class extends WebSocket {
                constructor(url) { super(String(url).replace("rejoin=", "rejoin=spoilt")); }
            };
        }"""
    )
    with fan.failing_requests():
        lose_the_socket()
    assert (sockets[2:], len(asked)) == (["rejoin", "token"], 1)


def test_a_suspended_fan_is_told_so_and_stops_trying(server, admin, fan):
    fan.expect_to_lose_access()
    admin.post(f"/api/admin/users/{server.sign_in(fan.name).id}/suspend")
    expect(fan.connection).to_have_text("Offline")
    expect(fan.page.get_by_role("banner")).to_contain_text("This account is suspended.")


def test_the_page_speaks_the_servers_protocol(fan):
    frames = [(0, 1.0, 0, 0), (200, 142.5123, 70_000, 1), (70_000, 1e4, 1_800_000_000_000, 2)]
    payloads = [list(price_payload(*frame)) for frame in frames]
    payloads.append(list(msgpack.packb((300, 100, 5, 3))))
    read, final_codes, actions = fan.with_sources(
        """async payloads => {
            const { readPriceFrame } = await import("/web/net/price-frame.js");
            const { FINAL_CLOSES } = await import("/web/net/socket.js");
            const { ACTIONS } = await import("/web/game/actions.js");
            const read = (bytes) => Object.values(readPriceFrame(new Uint8Array(bytes).buffer));
            return [payloads.map(read), ...[FINAL_CLOSES, ACTIONS].map(Object.keys)];
        }""",
        payloads,
    )
    assert read == [
        [0, 1, 0, "open"],
        [200, 142.5123, 70_000, "frozen"],
        [70_000, 10_000, 1_800_000_000_000, "halted"],
        [300, 100, 5, "inactive"],
    ]
    assert set(map(int, final_codes)) == {close.code for close in Close if not close.reconnect}
    assert set(actions) == {*get_args(Action), "sub_on", "sub_off"}
