"""The page keeps itself up by its socket, whatever comes out of order or is refused."""

import json
from itertools import permutations

import pytest
from playwright.sync_api import expect

from tests.support.waiting import eventually
from tests.web.test_match_day import expect_amount, keep_goals_up, score
from tests.web.visitor import kick_off

BUSY = {"error": "unavailable", "message": "The server is busy.", "retryAfterMs": 1}


@pytest.mark.parametrize("order", [*permutations(["price", "stakes", "account"])], ids="-".join)
def test_a_goals_loss_is_shown_in_whatever_order_its_parts_are_heard(server, admin, tapped, order):
    match, striker, _ = kick_off(admin, lagSeconds=0)
    account, wire = server.sign_in(tapped.name), tapped.wire
    # Here nothing but the bet makes the page follow the match.
    tapped.go("portfolio")
    account.open_position(striker["id"], "short", 10, stopLoss=101)
    expect(tapped.card("History")).to_contain_text("Bet against")
    expect(tapped.card("Open bets").locator(".stake:not([data-stale])")).to_be_visible()
    keep_goals_up(tapped)
    held = {"price": [], "stakes": [], "account": []}
    wire.held_prices = held["price"]
    wire.on_heard = lambda it: it["type"] not in held or bool(held[it["type"]].append(it))
    score(match, striker)
    expect(tapped.page.locator(".goal")).to_be_visible()
    eventually(lambda: tapped.page.evaluate("0") or all(held.values()))
    for part in order:
        for message in held[part]:
            wire.page_side.send(message if part == "price" else json.dumps(message))
        tapped.page.evaluate("new Promise(requestAnimationFrame)")
    [loss] = [it["realizedPnl"] for it in account.ledger() if it["type"] == "position_closed"]
    assert loss < -100
    expect(tapped.card("History")).to_contain_text("Loss cut")
    expect_amount(tapped.page.locator(".goal .change"), loss)


def test_a_match_is_followed_for_a_while_after_its_last_bet_has_ended(server, admin, tapped):
    match, striker, _ = kick_off(admin, lagSeconds=0)
    account = server.sign_in(tapped.name)
    tapped.go("portfolio")
    held = account.open_position(striker["id"])
    expect(tapped.card("Open bets").locator(".stake:not([data-stale])")).to_be_visible()
    tapped.page.evaluate("() => { window.setTimeout = () => 0 }")
    account.close_position(held["positionId"])
    expect(tapped.card("Open bets")).to_contain_text("You have no open bets")
    # As when the news of a stop overtakes the goal that caused it.
    score(match, striker)
    expect(tapped.page.locator(".goal")).to_be_visible()


def test_a_return_that_is_refused_says_so_and_comes_back_by_itself(fan):
    fan.page.route("**/api/auth/refresh", lambda route: route.fulfill(status=503, json=BUSY))
    with fan.failing_requests():
        fan.page.reload()
        expect(fan.page.get_by_text(BUSY["message"])).to_be_visible()
        fan.page.unroute("**/api/auth/refresh")
        expect(fan.connection).to_have_text("Live")


def test_a_page_whose_socket_is_refused_says_why_and_comes_back_by_itself(admin, fan):
    with fan.failing_requests():
        admin.patch("/api/admin/flags", maintenance_mode=True)
        try:
            fan.page.reload()
            expect(fan.page.get_by_text("The game is closed for maintenance.")).to_be_visible()
        finally:
            admin.patch("/api/admin/flags", maintenance_mode=False)
        expect(fan.connection).to_have_text("Live")


def test_a_board_is_paged_and_follows_the_game_without_a_request(server, admin, fan):
    player = admin.add_instrument(100)
    # Equal stakes would share a place.
    for lots in range(1, 22):
        server.sign_in().open_position(player["id"], lots=lots)
    fan.go("rankings")
    board = fan.card("Leaderboard")
    expect(board).to_contain_text("You are not on this board")
    account, asked = server.sign_in(fan.name), []
    fan.page.on("request", lambda request: asked.append(request.url))
    held = account.open_position(player["id"])
    admin.set_price(player["id"], 120)
    account.order(f"/api/positions/{held['positionId']}/close")
    first = board.get_by_role("listitem").first
    expect(first).to_contain_text(fan.name)
    for turn, rank in [("Next", "21"), ("Previous", "2")]:
        fan.tap(turn)
        expect(board.locator(".rank").nth(1)).to_have_text(rank)
    expect(board.get_by_role("listitem")).to_have_count(20)
    assert [url for url in asked if "leaderboard" in url] == []


def test_an_open_page_loads_a_new_release_once_and_not_over_an_unconfirmed_order(admin, tapped):
    page, wire = tapped.page, tapped.wire
    game = {"settings": admin.get("/api/config")["settings"], "release": "newer"}
    upgrade = json.dumps({"type": "view", "name": "game", "status": 200, "body": game})
    hurry = """() => {
        const later = setTimeout;
        window.waits = 0;
        window.setTimeout = (task, ms) => ms > 8000 ? 0 : later(() => (waits++, task()), 5);
    }"""
    tapped.open_ticket(admin.add_instrument(100), size_in_lots=1)
    held = []
    wire.on_heard = lambda message: message["type"] != "result" or bool(held.append(message))
    page.evaluate(hurry)
    tapped.tap("Back him")
    expect(tapped.button("Sending…")).to_be_visible()
    wire.page_side.send(upgrade)
    eventually(lambda: page.evaluate("waits") > 5 and held)
    # Not a navigation: the page's note in its history is one too, and comes before the reload.
    with page.expect_event("load"):
        wire.page_side.send(json.dumps(held[0]))
    expect(tapped.card("Your trades")).to_be_visible()

    page.evaluate(hurry)
    wire.page_side.send(upgrade)
    with admin.settings(game_name="Heard after it"):
        expect(page.get_by_role("banner")).to_contain_text("Heard after it")
    assert page.evaluate("waits") == 0


def test_a_stake_that_waits_for_its_payout_keeps_the_whistles_price(server, admin, tapped):
    match, striker, _ = kick_off(admin, lagSeconds=0)
    account, wire, held, sent = server.sign_in(tapped.name), tapped.wire, [], []
    account.open_position(striker["id"], "long", 1)
    admin.set_price(striker["id"], 110)
    tapped.go("portfolio")
    bets, worth = tapped.card("Open bets"), tapped.page.locator(".worth strong")
    expect(worth).to_have_text("10,050.00")

    def hold_back_the_payout(message):
        text = json.dumps(message)
        if message["type"] in ("match", "view"):
            wire.page_side.send(text.replace('"state": "settled"', '"state": "settling"'))
        else:
            held.append(text)
        return False

    wire.on_heard, wire.on_sent = hold_back_the_payout, sent.append
    admin.post(f"{match.route}/finish")
    eventually(lambda: admin.get(f"/api/matches/{match.id}")["state"] == "settled")
    expect(bets).to_contain_text("Being paid")
    assert [each for each in sent if each["action"] == "unsubscribe"] == []
    admin.set_price(striker["id"], 150)
    tapped.go(f"player/{striker['id']}")
    expect(tapped.page.locator("main")).to_contain_text("150.00")
    expect(tapped.card("Your trades")).to_contain_text("ended at 110.00")
    expect(tapped.button("Cash out")).to_have_count(0)
    expect(worth).to_have_text("10,050.00")

    wire.on_heard = lambda message: None
    for text in held:
        wire.page_side.send(text)
    expect(tapped.card("Your trades")).to_have_count(0)
    account.open_position(striker["id"], "long", 1)
    admin.set_price(striker["id"], 160)
    expect(worth).to_have_text("10,100.00")
