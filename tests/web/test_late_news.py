"""A late feed, and the page's figures against the ledger."""

import json
import re
from itertools import permutations

import pytest
from playwright.sync_api import expect

from tests.support.line_ups import DERBY
from tests.support.waiting import eventually
from tests.web.test_match_day import check_screen, keep_goals_up
from tests.web.visitor import kick_off

#: So long that every bet of a test is made after whatever is then entered.
LAG = 600
SUM = re.compile(r"[-+]?[\d,]+\.\d\d")


def sums(locator):
    text = "\n".join(locator.all_inner_texts()).replace("\N{MINUS SIGN}", "-")
    return [float(each.replace(",", "")) for each in SUM.findall(text)]


def expect_sums(locator, *expected, within=0.005):
    def check():
        assert sums(locator) == pytest.approx(expected, abs=within)
        return True

    eventually(check)


def stop_the_clock(fan):
    """So that on a slow machine the page does not give up waiting, nor a banner end."""
    keep_goals_up(fan)
    fan.page.evaluate("() => { const now = Date.now(); Date.now = () => now }")


def results_by_ledger(account):
    """Of each position, in the order of opening: all that the ledger has paid for it."""
    paid = {}
    for entry in account.ledger():
        if "positionId" in entry:
            paid[entry["positionId"]] = paid.get(entry["positionId"], 0) + entry["amount"]
    return paid


def expect_history_to_add_up(fan, account):
    amounts, balance = fan.card("History").locator(".quote"), account.ledger()[-1]["balance"]
    eventually(lambda: sum(sums(amounts)) == pytest.approx(balance, abs=0.005))


def expect_portfolio_as_the_ledger(fan, account):
    """Returns the results of the open bets, and those of the closed ones, the latest first."""
    portfolio, paid = account.portfolio(), results_by_ledger(account)
    running = [paid[it["positionId"]] + it["unrealizedPnl"] for it in portfolio["positions"]]
    ended = [paid[it["positionId"]] for it in account.positions("closed")]
    balance, history = account.ledger()[-1]["balance"], fan.card("History")
    fan.go("portfolio")
    expect_sums(fan.figure("Balance"), balance)
    expect_sums(fan.figure("Total value"), portfolio["equity"])
    expect_sums(fan.figure("Open profit"), sum(running))
    expect_sums(fan.card("Open bets").locator(".change"), *running)
    expect_sums(history.locator(".change"), *ended)
    lines = [each for each in account.ledger() if each["type"] != "late_news"]
    expect(history.get_by_role("listitem")).to_have_count(len(lines))
    expect_history_to_add_up(fan, account)
    return running, ended


def corrections_told(account):
    told = account.get("/api/notifications")["notifications"]
    return [each for each in told if each["kind"] == "late_news"]


def test_a_price_is_settling_only_while_news_may_correct_it(server, admin, fan):
    _, prompt, _ = kick_off(admin)
    _, late, _ = kick_off(admin, lagSeconds=LAG)
    fan.open_ticket(late)
    expect(fan.sheet.get_by_role("note")).to_contain_text("Your price settles within 10 minutes")
    fan.page.get_by_role("radio", name="Shares").check()
    expect(fan.sheet.get_by_role("note")).to_contain_text("Your price settles")
    fan.confirm("Buy shares")
    fan.open_ticket(prompt)
    expect(fan.sheet.get_by_role("note")).to_have_count(0)
    fan.confirm("Back him")
    fan.go("portfolio")
    expect(fan.card("Shares")).to_contain_text("at 100.00 (settling)")
    expect(fan.card("Open bets")).to_contain_text("staked at 100.00")
    expect(fan.card("Open bets")).not_to_contain_text("settling")
    fan.page.evaluate("ms => { const now = Date.now; Date.now = () => now() + ms }", 1000 * LAG)
    expect(fan.card("Shares")).not_to_contain_text("settling")


def test_every_figure_of_a_late_match_is_the_ledgers(server, admin, fan):
    match, account = admin.hand_run(DERBY, lagSeconds=LAG), server.sign_in(fan.name)
    nine, group = {"id": match.ids["nine"]}, account.post("/api/groups", name="Sofa")
    banner, bets = fan.page.locator(".goal .change"), fan.card("Open bets")
    member = f"group/{group['id']}/{account.get('/api/me')['id']}"

    # She backs the scorer after his goal, and before its news.
    fan.open_ticket(nine, size_in_lots=20)
    fan.set_stops("Money", lose=100)
    fan.confirm("Back him")
    keep_goals_up(fan)
    expect_portfolio_as_the_ledger(fan, account)
    goal = match.goal("nine", secondsAgo=60)
    (result,), _ = expect_portfolio_as_the_ledger(fan, account)
    assert result == pytest.approx(0, abs=0.02)
    expect_sums(banner, result, within=0.02)
    expect(bets).to_contain_text(f"staked at {match.price('nine'):.2f} (settling)")
    expect(bets).to_contain_text("Stop \N{MINUS SIGN}100.00")
    check_screen(fan, "corrected")

    # A small correction under an open sheet leaves her stop where it is in money.
    fan.tap("Stops")
    match.enter("nine", "key_pass", secondsAgo=60)
    moved_to = account.positions()[0]["stopLoss"]
    expect(fan.sheet).to_contain_text(f"\N{MINUS SIGN}100.00 at {moved_to:.2f}")
    expect(fan.field("If I lose")).to_have_value("100")
    expect_sums(fan.figure("Your result so far"), 0, within=0.02)
    fan.set_stops("Money", win=300)
    fan.confirm("Save stops")
    (bet,) = account.positions()
    levels = [bet[stop] - bet["correctedOpenPrice"] for stop in ("stopLoss", "takeProfit")]
    assert levels == pytest.approx([-1, 3], abs=0.001)
    assert len(corrections_told(account)) == 1

    admin.set_price(nine["id"], round(moved_to - 0.01, 4))
    eventually(lambda: account.positions("closed"))
    _, ended = expect_portfolio_as_the_ledger(fan, account)
    assert ended == pytest.approx([-101], abs=0.03)
    expect(fan.card("History")).to_contain_text("Loss cut")

    # She cashes out a second late bet by hand.
    account.open_position(match.ids["ten"], lots=10)
    match.goal("ten", secondsAgo=60)
    admin.set_price(match.ids["ten"], round(match.price("ten") + 1, 4))
    (result,), _ = expect_portfolio_as_the_ledger(fan, account)
    assert result == pytest.approx(50, abs=0.02)
    fan.go(f"player/{match.ids['ten']}")
    expect_sums(fan.card("Your trades").locator(".change"), result)
    fan.tap("Cash out")
    expect_sums(fan.figure("Your result"), result)
    fan.page.evaluate(KEEP_TOASTS)
    fan.confirm("Cash out all")
    eventually(lambda: f"Cashed out: +{result:.2f}" in fan.page.evaluate("toasted.join()"))

    # An honest bet wins by a goal and is banked, and after full time the goal is struck off.
    account.open_position(match.ids["back"], lots=10, takeProfit=match.price("back") + 1)
    expect_portfolio_as_the_ledger(fan, account)
    expect(bets.locator(".stake:not([data-stale])")).to_be_visible()
    conceded = ("own_keeper", "goal_conceded")
    honest = match.enter("back", "goal", conceded, secondsAgo=0)
    eventually(lambda: len(account.positions("closed")) == 3)
    _, (won, *_) = expect_portfolio_as_the_ledger(fan, account)
    assert won > 100
    expect_sums(banner, won, within=0.02)
    match.edit(goal, struckOff=True, reason="Handball")
    expect_portfolio_as_the_ledger(fan, account)
    match.finish()
    expect_sums(fan.figure("Your result"), sum(results_by_ledger(account).values()))
    match.edit(honest, struckOff=True, reason="Offside <b>")
    match.over()
    total = account.ledger()[-1]["balance"] - 10_000
    expect_sums(fan.figure("Your result"), total)
    fan.page.keyboard.press("Escape")
    _, ended = expect_portfolio_as_the_ledger(fan, account)
    assert ended == pytest.approx([0, 50, -101], abs=2)
    expect(fan.card("History")).to_contain_text("corrected for goal taken back")
    fan.go("rankings")
    own = fan.card("Just now").get_by_role("listitem").filter(has_text=fan.name)
    expect_sums(own.locator(".change").first, ended[0])
    fan.go(member)
    expect_sums(fan.card("Closed trades").locator(".change"), *ended)
    fan.go(f"group/{group['id']}")
    expect_sums(fan.page.locator(".ranked[aria-current] .change"), total / 100, within=0.011)
    fan.go("notifications")
    expect(fan.page.locator("main")).to_contain_text(
        re.compile(r"Struck off: .*\. The reason: Offside <b>\.")
    )


#: A toast is gone in seconds, which a slow machine could miss.
KEEP_TOASTS = """() => {
    const log = document.querySelector(".toasts");
    window.toasted = [];
    const note = (changes) => changes.forEach(({ addedNodes }) =>
        addedNodes.forEach((toast) => toasted.push(toast.textContent)));
    new MutationObserver(note).observe(log, { childList: true });
}"""


def hold_back(wire):
    held = {"price": [], "match": [], "account": []}

    def keep(message):
        kind = "account" if message["type"] == "stakes" else message["type"]
        return kind not in held or bool(held[kind].append(message))

    wire.held_prices, wire.on_heard = held["price"], keep
    return held


@pytest.mark.parametrize("order", [*permutations(["price", "match", "account"])], ids="-".join)
def test_a_late_bet_never_shows_its_uncorrected_result(server, admin, tapped, order):
    match, account = admin.hand_run(DERBY, lagSeconds=LAG), server.sign_in(tapped.name)
    tapped.go("portfolio")
    account.open_position(match.ids["nine"], lots=20)
    account.order("/api/trades", instrumentId=match.ids["nine"], side="BUY", shares=10)
    expect(tapped.page.locator(".stake:not([data-stale])")).to_have_count(2)
    expect(tapped.card("History")).to_contain_text("Bought")
    stop_the_clock(tapped)
    held = hold_back(tapped.wire)
    match.enter("nine", "goal", secondsAgo=60)

    def has_all():
        tapped.page.evaluate("0")
        has_goal = any(each["events"] for each in held["match"])
        return held["price"] and has_goal and any("whole" in each for each in held["account"])

    eventually(has_all)
    results = tapped.page.locator(".stake .change, .goal .change, .headline .change")
    for part in order:
        for message in held[part]:
            tapped.wire.page_side.send(message if part == "price" else json.dumps(message))
            tapped.page.evaluate("new Promise(requestAnimationFrame)")
            assert max(map(abs, sums(results))) < 0.05, part
            assert sums(tapped.figure("Total value")) == pytest.approx([10_000], abs=0.05)
    expect_sums(results, 0, 0, 0, 0, within=0.05)


def test_the_history_adds_up_through_part_closes_shares_and_a_write_off(server, admin, fan):
    match, account = admin.hand_run(DERBY, lagSeconds=LAG), server.sign_in(fan.name)
    nine, history = match.ids["nine"], fan.card("History")
    fan.go("portfolio")
    held = account.open_position(nine, lots=20)
    account.order("/api/trades", instrumentId=nine, side="BUY", shares=10)
    match.goal("nine", secondsAgo=60)
    admin.set_price(nine, round(match.price("nine") + 1, 4))
    account.close_position(held["positionId"], lotSize=5)
    expect_sums(fan.card("Open bets").locator(".change"), 75, within=0.02)
    expect(fan.card("Open bets")).to_contain_text(re.compile(r"Cashed.out.\+2[45]\.\d\d"))
    expect_sums(history.locator(".change"), 25, within=0.02)
    expect_history_to_add_up(fan, account)
    account.order("/api/trades", instrumentId=nine, side="SELL", shares=10)
    expect(history).to_contain_text(re.compile(r"result \+(10\.0|9\.9)\d"))
    account.close_position(held["positionId"])

    # A goal that is then struck off leaves her in debt, which is written off.
    account.open_position(match.ids["ten"], "short", lots=195)
    goal = match.enter("ten", "goal", ("ten", "shot_on_target"), ("ten", "key_pass"), secondsAgo=0)
    eventually(lambda: account.positions() == [])
    expect(history).to_contain_text("Debt written off")
    match.edit(goal, struckOff=True)
    expect(history).to_contain_text("Already made up to you")
    expect_sums(history.locator(".change"), 0, 75, 25, within=0.05)
    expect_history_to_add_up(fan, account)


def test_a_void_match_is_said_to_be_so_and_its_bets_come_to_nothing(server, admin, fan):
    match, account = admin.hand_run(DERBY, lagSeconds=LAG), server.sign_in(fan.name)
    account.open_position(match.ids["nine"], lots=10)
    match.goal("nine", secondsAgo=0)
    match.finish("void", reason="Floodlights")
    assert expect_portfolio_as_the_ledger(fan, account) == ([], [pytest.approx(0)])
    expect(fan.card("History")).to_contain_text("the match is void")
    fan.go("notifications")
    expect(fan.page.locator("main")).to_contain_text(re.compile("Match void.*Floodlights"))


def test_bets_made_late_in_half_time_settle_without_a_word(server, admin, fan):
    match, account = admin.hand_run(DERBY, lagSeconds=75), server.sign_in(fan.name)
    fan.go("portfolio")
    fan.page.evaluate(KEEP_TOASTS)
    for name in ("nine", "ten", "own_keeper", "back", "keeper"):
        account.open_position(match.ids[name], lots=20)
    # The feed learns late that play has begun again, and then that it has stopped.
    admin.post(f"{match.route}/start")
    admin.post(f"{match.route}/pause")
    account.portfolio()
    assert any(entry["type"] == "late_news" for entry in account.ledger())
    expect_portfolio_as_the_ledger(fan, account)
    match.finish()
    expect(fan.figure("Your result")).to_be_visible()
    assert corrections_told(account) == []
    assert "orrected" not in fan.page.evaluate("toasted.join()")
