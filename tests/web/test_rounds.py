from pathlib import Path

from playwright.sync_api import expect

from tests.support.line_ups import DERBY


def test_a_round_is_won_told_shared_and_published(deployment, visit):
    server = deployment.serve()
    admin = server.admin()
    districts = [{"id": name.lower(), "name": name} for name in ("North", "South")]
    admin.call("PUT", "/api/admin/districts", json={"districts": districts})
    fan, organiser = (
        visit(server.url).sign_in("Asha"),
        visit(f"{server.url}/?admin").sign_in("Boss"),
    )
    asha, biju = server.sign_in("Asha"), server.sign_in("Biju")
    biju.patch("/api/me", districtId="south")

    organiser.go("admin/rules")
    organiser.field("Prizes").fill("1st: a <b>scarf</b>\n2nd: a pie")
    organiser.tap("Save")
    expect(organiser.page.get_by_text("Rules and prizes saved")).to_be_visible()
    fan.go("rules")
    expect(fan.card("Prizes")).to_contain_text("1st: a <b>scarf</b>")

    group = asha.post("/api/groups", name="Sofa")
    fan.go(f"group/{group['id']}")
    expect(fan.card("Members").locator("bdi")).to_have_text(["Asha"])
    biju.post("/api/groups/join", code=group["code"])

    match = admin.hand_run(DERBY, round="Round 1")
    asha.open_position(match.ids["nine"], lots=10)
    biju.open_position(match.ids["keeper"], lots=10)
    match.goal("nine", secondsAgo=0)
    expect(fan.card("Members").locator("bdi")).to_have_text(["Asha", "Biju"])
    match.finish()
    expect(fan.sheet).to_contain_text("Your result")
    fan.go("notifications")
    fan.page.get_by_role("link", name="You won Round 1").click()
    board = fan.card("Leaderboard")
    expect(board.locator(".ranked bdi")).to_have_text(["Asha", "Biju"])
    expect(board.get_by_role("list", name="Every round")).to_contain_text("Won by Asha")
    expect(board).to_contain_text("You: 1st of 2")
    with fan.page.expect_download() as picture:
        fan.tap("Share a picture")
    assert Path(picture.value.path()).read_bytes().startswith(b"\x89PNG")
    fan.field("Board").select_option(label="South")
    expect(board).to_contain_text("it is for the fans of this district")

    organiser.go("rankings/round")
    with organiser.page.expect_download() as file:
        organiser.tap("Download CSV")
    assert Path(file.value.path()).read_text().startswith("\ufeffrank,name,username")
    organiser.tap("Publish")
    organiser.tap("Make the link")
    stranger = visit(organiser.field("Link to the table").input_value())
    expect(stranger.card("Leaderboard").locator("bdi")).to_have_text(["Asha", "Biju"])
    organiser.go("admin/seasons")
    expect(organiser.card("Published tables")).to_contain_text("Round 1")
    organiser.tap("Withdraw")
    organiser.sheet.get_by_role("button", name="Withdraw", exact=True).click()
    expect(organiser.card("Published tables")).not_to_contain_text("Round 1")
    with stranger.failing_requests():
        stranger.page.reload()
        expect(stranger.page.get_by_text("No table is published at this link")).to_be_visible()
