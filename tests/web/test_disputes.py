import re

from playwright.sync_api import expect

from tests.support.waiting import eventually
from tests.web.visitor import kick_off


def fits(visitor):
    return visitor.page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_fan_asks_why_and_the_organiser_puts_it_right(server, admin, visit):
    match, striker, _ = kick_off(admin, lagSeconds=0)
    route, punter = match.route, server.sign_in("Punter")
    bet = punter.open_position(striker["id"], "short", lots=10)
    punter.order("/api/trades", instrumentId=striker["id"], side="BUY", shares=1)
    fan = visit(f"{server.url}/#/portfolio").sign_in("Punter")
    expect(fan.card("History")).to_contain_text("Bet against")
    match.send(striker["id"], "goal").raise_for_status()
    punter.close_position(bet["positionId"])
    fan.tap("Why?")
    expect(fan.card("History")).to_contain_text("Goal: his price became")

    fan.go("you")
    fan.tap("API keys")
    fan.field("Key name").fill("Mine")
    fan.tap("Make a key")
    expect(fan.field("New key")).to_be_visible()
    admin.post(f"{route}/finish")
    expect(fan.page.locator("a[href='#/notifications']")).to_contain_text(re.compile(r"\d"))
    eventually(lambda: "full_time" in str(punter.get("/api/notifications")))
    expect(fan.field("New key")).to_be_visible()
    fan.tap("Dismiss")
    expect(fan.sheet).to_contain_text("Your result")
    fan.go("portfolio")

    server.visitor().post("/api/auth/dev/batch", count=20)
    boss = visit(f"{server.url}/?admin#/admin/users").sign_in("Boss")
    users = boss.card("Users")
    expect(users).to_contain_text("1\u201320 of 23")
    assert fits(boss)
    users.get_by_role("button", name="Next").click()
    expect(users.get_by_role("listitem")).to_have_count(3)
    boss.field("Search by name or email").fill("punt")
    expect(users.get_by_role("listitem")).to_have_count(1)
    users.get_by_role("link", name="Punter").click()
    expect(boss.card("History").get_by_text("Goal: his price became")).to_have_count(2)
    boss.tap("Adjust wallet")
    boss.field("Amount").fill("80,5")
    boss.field("Reason").fill("The <b>goal</b> was late")
    boss.field("For which match").select_option("Harbour v Uplands")
    assert fits(boss)
    boss.confirm("Adjust it")
    for each in (boss, fan):
        line = each.card("History").get_by_role("listitem").first
        expect(line).to_contain_text("reason: The <b>goal</b> was late")
        expect(line).to_contain_text("+80.50")
    expect(boss.card("In the log")).to_contain_text("Boss adjusted the wallet of Punter by 80.50.")
    assert fits(boss) and fits(fan)

    boss.tap("Edit Punter")
    boss.field("Role").select_option("Scorer")
    boss.confirm("Change their role")
    twin = admin.add_instrument(name="I. Moreira")
    boss.go("admin/players")
    boss.tap("Edit I. Moreira")
    assert fits(boss)
    boss.tap("He is listed twice")
    boss.tap("Keep Ines Moreira")
    assert fits(boss)
    boss.confirm("Merge for good")
    assert admin.get(f"/api/instruments/{twin['id']}")["mergedInto"] == striker["id"]
    boss.go("admin/keys")
    boss.tap("Revoke Mine")
    boss.confirm("Revoke it")
    boss.go("admin/log")
    expect(boss.card("Who changed what")).to_contain_text("merged I. Moreira into Ines Moreira.")
    assert fits(boss)

    fan.page.reload()
    fan.go("you")
    fan.page.get_by_role("link", name="Run matches").click()
    tabs = fan.page.get_by_role("navigation", name="Admin").get_by_role("link")
    expect(tabs).to_have_text(["Matches", "Players", "Import"])
    fan.go(f"admin/matches/{match.id}")
    expect(fan.card("Incidents")).to_contain_text("Ines Moreira")
    expect(fan.button("Void")).to_have_count(0)
    assert fits(fan)
