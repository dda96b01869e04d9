"""From the link that a new server prints to invited fans, on phones."""

import json

from playwright.sync_api import expect

from tests.support.production import printed_link, serve_production
from tests.support.waiting import eventually
from tests.web.visitor import PHONE

PASSWORD = "correct horse"
GAME = "Harbour <b>Supporters Club Winter Cup"


def join(visitor, username, label):
    visitor.field("Username").fill(username)
    visitor.field("Password").fill(PASSWORD)
    visitor.tap(label)
    expect(visitor.connection).to_have_text("Live")


def test_an_organiser_sets_up_a_game_and_invited_fans_join_it(deployment, openid_provider, visit):
    server = serve_production(deployment, **openid_provider, FTL_OIDC_NAME="Club login")
    organiser = visit(printed_link(server))
    join(organiser, "maya", "Become the admin")
    organiser.field("Game name").fill(GAME)
    organiser.tap("Save and invite fans")
    qr_code = organiser.page.get_by_role("img", name="The invite link as a QR code")
    expect(qr_code).not_to_have_js_property("naturalWidth", 0)
    link = organiser.field("Invite link").input_value()

    fan = visit(link)
    expect(fan.page).to_have_title(GAME)
    join(fan, "anju", "Join the game")
    assert fan.page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    watcher = server.visitor()
    eventually(lambda: watcher.get("/api/matches")["matches"])

    member = visit(link)
    member.tap("Continue with Club login")
    member.field("Email").fill("ines@club.test")
    member.field("Email").press("Enter")
    expect(member.connection).to_have_text("Live")
    for place in ("You", "Admin", "Invites"):
        organiser.page.get_by_role("link", name=place, exact=True).click()
    expect(organiser.card("Open invites")).to_contain_text("2 of 1,000 used")

    organiser.go("admin/users")
    organiser.tap("Edit anju")
    organiser.tap("Make a password reset link")
    new_phone = visit(organiser.field("Reset link").input_value())
    new_phone.field("New password").fill("a new one")
    fan.expect_to_lose_access()
    new_phone.tap("Save and sign in")
    expect(fan.button("Use a password instead")).to_be_visible()

    expect(new_phone.connection).to_have_text("Live")
    new_phone.go("you")
    new_phone.tap("Change password")
    new_phone.field("Current password").fill("a new one")
    new_phone.field("New password").fill("a third one")
    new_phone.confirm("Save")
    script = server.visitor().enter("/api/auth/password", username="anju", password="a third one")
    new_phone.tap("Where you\u2019re signed in")
    new_phone.tap("End")
    expect(new_phone.sheet.get_by_role("listitem")).to_have_count(1)
    assert script.http.get("/api/me").status_code == 401
    new_phone.page.keyboard.press("Escape")

    with new_phone.page.expect_download() as download:
        new_phone.tap("Download your data")
    assert json.loads(download.value.path().read_text())["user"]["username"] == "anju"
    new_phone.expect_to_lose_access()
    new_phone.tap("Delete your account")
    new_phone.field("Password").fill("a third one")
    new_phone.tap("Delete for good")
    expect(new_phone.button("Use a password instead")).to_be_visible()
