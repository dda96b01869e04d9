import re

from playwright.sync_api import expect

from tests.web.visitor import kick_off


def test_the_ticket_warns_of_a_late_feed_only_if_there_is_one(admin, fan):
    _, prompt, _ = kick_off(admin)
    _, late, _ = kick_off(admin, lagSeconds=45)
    fan.open_ticket(late)
    warning = "up to 45 seconds late. If something has already happened when you trade"
    expect(fan.sheet.get_by_role("note")).to_contain_text(warning)
    fan.page.get_by_role("radio", name="Shares").check()
    expect(fan.button("Buy shares")).to_be_visible()
    expect(fan.sheet.get_by_role("note")).to_contain_text(warning)
    fan.page.keyboard.press("Escape")
    fan.open_ticket(prompt)
    expect(fan.sheet.get_by_role("note")).to_have_count(0)


def test_a_correction_is_announced_and_stands_in_the_history(admin, fan):
    match, striker, _ = kick_off(admin, lagSeconds=300)
    fan.open_ticket(striker, size_in_lots=1)
    fan.confirm("Back him")
    events = f"/api/admin/matches/{match['id']}/events"
    fan.go("portfolio")
    latest = fan.card("History").get_by_role("listitem").first
    for count, what, sign in ((1, "goal", "\N{MINUS SIGN}"), (-1, "goal taken back", "+")):
        admin.order(events, instrumentId=striker["id"], action="goal", count=count)
        expect(latest).to_contain_text(f"Corrected for late news{striker['name']}, {what}, 1")
        expect(latest).to_contain_text(re.compile(rf"[{sign}]\d\d\.\d\d"))
    fan.go("notifications")
    told = fan.page.locator(f"main a[href='#/player/{striker['id']}']")
    expect(told).to_have_count(2)
    expect(told.first).to_contain_text(striker["name"])
