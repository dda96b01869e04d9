"""From a friend's link to being shown the door, by keyboard alone."""

import pytest
from playwright.sync_api import expect

from tests.web.visitor import DESKTOP

NAME = "<b>Sofa</b> & friends"


def press(visitor, target):
    """Tab to it, as someone without a mouse must."""
    expect(target).to_be_visible()
    # A confirmation ignores the second half of a double tap, and Tab passes over it meanwhile.
    expect(target).to_be_enabled()
    for _ in range(60):
        if target.evaluate("it => it === document.activeElement"):
            return visitor.page.keyboard.press("Enter")
        visitor.page.keyboard.press("Tab")
    pytest.fail(f"the keyboard never came to {target}")


def assert_fits(visitor):
    assert visitor.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_link_brings_in_a_newcomer_whom_the_owner_can_see_and_remove(server, admin, visit):
    owner = visit(f"{server.url}/#/rankings", viewport=DESKTOP, color_scheme="dark").sign_in("Olu")
    press(owner, owner.button("New group"))
    owner.field("Group name").fill(NAME)
    owner.field("Group name").press("Enter")
    link = owner.field("Group link").input_value()

    with admin.settings(group_links_invite=True):
        friend = visit(link)
        expect(friend.page.get_by_text(f"You are invited to {NAME}.")).to_be_visible()
        press(friend, friend.button("Use a password instead"))
        friend.field("Username").fill("nadia")
        friend.field("Password").fill("correct horse")
        friend.field("Password").press("Enter")
        expect(friend.page.get_by_role("heading", level=1)).to_have_text(NAME)
    expect(friend.card("Members").get_by_role("link")).to_have_text(["OluOwner", "nadia"])
    expect(friend.button("New link")).to_have_count(0)
    assert_fits(friend)
    [referred] = server.sign_in("Olu").get("/api/referrals/invites")["joined"]
    assert referred["name"] == "nadia"

    account = server.visitor().enter(
        "/api/auth/password", username="nadia", password="correct horse"
    )
    shown, hidden = (admin.add_instrument(name=name)["id"] for name in ("Ines Moreira", "Secret"))
    account.open_position(hidden)
    account.close_position(account.open_position(shown)["positionId"])
    press(friend, friend.card("Members").get_by_role("link", name="nadia"))
    expect(friend.card("Closed trades").locator("bdi")).to_have_text(["Ines Moreira"])
    expect(friend.button("Remove from the group")).to_have_count(0)
    assert_fits(friend)

    friend.expect_to_lose_access()
    owner.page.reload()
    press(owner, owner.card("Leaderboard").get_by_role("link", name="nadia"))
    press(owner, owner.button("Remove from the group"))
    press(owner, owner.button("Remove"))
    expect(owner.card("Members").get_by_role("link")).to_have_text(["OluOwner"])
    with friend.failing_requests():
        friend.page.goto(link)
        press(friend, friend.button("Join the group"))
        expect(friend.page.get_by_text("You were removed from this group.")).to_be_visible()

    press(owner, owner.button("New link"))
    press(owner, owner.button("Make a new link"))
    expect(owner.field("Group link")).not_to_have_value(link)
    link = owner.field("Group link").input_value()
    for _ in range(20):
        server.sign_in().post("/api/groups/join", code=link.rpartition("/")[2])
    friend.page.goto(link)
    press(friend, friend.button("Join the group"))
    press(friend, friend.button("Show more"))
    expect(friend.card("Members").get_by_role("link")).to_have_count(22)
    expect(friend.card("Members").get_by_role("link").nth(20)).to_be_focused()
    press(friend, friend.button("Leave the group"))
    press(friend, friend.button("Leave"))
    expect(friend.card("Groups").get_by_role("button")).to_have_count(2)
    expect(friend.card("Groups").get_by_role("link")).to_have_count(0)
