from playwright.sync_api import expect

from tests.support.stores import psql
from tests.web.visitor import kick_off

MARKUP = "<img src=x onerror=alert(1)>"
PATH = "/api/admin/linked-accounts"


def test_an_admin_sees_two_accounts_that_hedge_each_other(
    server, module_deployment, database_url, admin, visit
):
    match, striker, _ = kick_off(admin, striker=MARKUP)
    heads, tails, honest = (server.sign_in(name) for name in (MARKUP, "Tails", "Honest"))
    honest.open_position(striker["id"])
    for _ in range(8):
        for fan, direction in ((heads, "long"), (tails, "short")):
            fan.close_position(fan.open_position(striker["id"], direction)["positionId"])
    assert admin.get(PATH, matchId=match.id)["pairs"] == []
    # The same trades, 40 minutes apart, in a match that began long enough ago.
    spread_out = """
        UPDATE ledger SET at = (SELECT max(at) FROM ledger) - (20 - seq) * 2400000;
        UPDATE matches SET kick_off_at = 0"""
    psql(database_url, spread_out, module_deployment.env["FTL_LEAGUE"])
    (pair,) = admin.get(PATH, matchId=match.id)["pairs"]
    assert {account["id"] for account in pair["accounts"]} == {heads.id, tails.id}
    assert (pair["pattern"], pair["times"], pair["players"]) == ("opposite_trades", 16, [MARKUP])

    visitor = visit(f"{server.url}/?admin#/admin/users").sign_in("Watcher")
    visitor.page.get_by_role("link", name="Linked").click()
    card = visitor.card("Linked accounts")
    expect(card.get_by_role("listitem")).to_have_count(1)
    for words in (MARKUP, "Tails", "Opposite trades", "16 times", "3 accounts traded."):
        expect(card).to_contain_text(words)
    assert visitor.page.evaluate("document.documentElement.scrollWidth") == 360
    visitor.field("Trades of").select_option("The last 3 hours")
    expect(card).to_contain_text("No accounts look linked.")
    visitor.field("Trades of").select_option(match.id)
    expect(card).to_contain_text("16 times")


def test_a_window_that_cannot_be_searched_is_refused(admin):
    for query, status in (({"hours": 169}, 400), ({"until": -1}, 400), ({"matchId": "no"}, 404)):
        assert admin.http.get(PATH, params=query).status_code == status
    assert admin.http.get(PATH, params={"matchId": "\0"}).status_code == 400
