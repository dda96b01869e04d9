import json

from playwright.sync_api import expect

from tests.web.visitor import DESKTOP

NAME = "<b>Goal chaser</b>"


def test_a_fan_makes_a_key_tries_it_in_the_reference_and_revokes_it(server, fan, visit):
    fan.go("you")
    fan.tap("API keys")
    expect(fan.sheet.get_by_role("radio")).to_have_count(2)
    fan.field("Key name").fill(NAME)
    fan.field("Trade").check()
    fan.tap("Make a key")
    key = fan.field("New key").input_value()
    expect(fan.sheet.get_by_role("listitem")).to_contain_text(f"{NAME}Trade · Never used")

    asked = []
    reader = visit(
        f"{server.url}/docs",
        viewport=DESKTOP,
        before=lambda page: page.on("request", lambda request: asked.append(request.url)),
    )
    reader.page.locator("button.authorize").click()
    reader.page.locator("#auth-bearer-value").fill(key)
    reader.tap("Apply credentials")
    reader.page.locator(".close-modal").click()
    reader.page.locator("#operations-tag-People").click()
    route = reader.page.locator("#operations-People-read_profile")
    route.locator(".opblock-summary-control").click()
    route.get_by_role("button", name="Execute").click()
    shown = route.locator(".live-responses-table .highlight-code").inner_text()
    assert json.loads(shown[shown.index("{") :])["name"] == fan.name
    reader.page.locator(".models-control").click()
    expect(reader.page.locator(".models")).to_contain_text("ServerMessage")
    assert [url for url in asked if not url.startswith((f"{server.url}/", "data:"))] == []

    fan.page.keyboard.press("Escape")
    fan.tap("API keys")
    expect(fan.sheet.get_by_role("listitem")).to_contain_text("Last used")
    expect(fan.field("New key")).to_have_count(0)
    fan.tap(f"Revoke {NAME}")
    expect(fan.sheet.get_by_role("listitem")).to_have_count(0)
    refused = server.visitor().http.get("/api/me", headers={"Authorization": f"Bearer {key}"})
    assert refused.status_code == 401
