from playwright.sync_api import expect

NAME = "<b>Goal chaser</b>"


def test_a_fan_makes_a_key_uses_it_and_revokes_it(server, fan):
    fan.go("you")
    fan.tap("API keys")
    expect(fan.sheet.get_by_role("radio")).to_have_count(2)
    fan.field("Key name").fill(NAME)
    fan.field("Trade").check()
    fan.tap("Make a key")
    key = fan.field("New key").input_value()
    expect(fan.sheet.get_by_role("listitem")).to_contain_text(f"{NAME}Trade · Never used")

    def status():
        headers = {"Authorization": f"Bearer {key}"}
        return server.visitor().http.get("/api/portfolio", headers=headers).status_code

    assert status() == 200

    fan.page.keyboard.press("Escape")
    fan.tap("API keys")
    expect(fan.sheet.get_by_role("listitem")).to_contain_text("Last used")
    expect(fan.field("New key")).to_have_count(0)
    fan.tap(f"Revoke {NAME}")
    expect(fan.sheet.get_by_role("listitem")).to_have_count(0)
    assert status() == 401
