import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import ftl_actors
from ftl_actors.gateway.frames import price_payload
from tests.web.visitor import DESKTOP, kick_off

MARKUP = "<img src=x onerror=alert(1)>"


def test_markup_in_names_is_text_on_every_screen_and_fits_a_phone(server, admin, visit):
    match, striker, _ = kick_off(admin, home=MARKUP, striker=MARKUP)
    match.send(striker["id"], "goal").raise_for_status()
    account = server.sign_in(MARKUP, role="admin")
    account.close_position(account.open_position(striker["id"])["positionId"])
    account.open_position(striker["id"])
    account.post("/api/groups", name=MARKUP)
    account.patch("/api/admin/flags", coming_soon=False)
    friend = server.sign_in(
        f"{MARKUP} too", referralCode=account.get("/api/referrals/invites")["code"]
    )
    friend.open_position(striker["id"])

    fan = visit(f"{server.url}/?admin").sign_in(MARKUP)
    shown_in = {
        f"match/{match.id}": ["Score", MARKUP],
        "matches": ["In play"],
        f"player/{striker['id']}": ["Your trades"],
        "portfolio": ["Open bets", "History"],
        "rankings": ["Leaderboard", "Groups", "Just now"],
        "notifications": [],
        "you": ["Profile", "Invite friends"],
        "admin/matches": ["Open matches"],
        f"admin/matches/{match.id}": ["Score", "Incidents"],
        "admin/players": ["Players"],
        "admin/users": ["Users"],
        "admin/log": ["Who changed what"],
    }
    for place, cards in shown_in.items():
        fan.go(place)
        for part in [*map(fan.card, cards)] or [fan.page.locator("main:has(h1:text('Notif'))")]:
            expect(part).to_contain_text(MARKUP)
        expect(fan.page.locator("img:not(.brand img)")).to_have_count(0)
        assert fan.page.evaluate("document.documentElement.scrollWidth") == 360, place
        # Only a switch is styled: a bare checkbox would be stretched like a text field.
        expect(fan.page.get_by_role("checkbox")).to_have_count(0)


def test_no_module_turns_text_into_markup():
    sinks = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|DOMParser|document\.write|srcdoc")
    modules = list((Path(ftl_actors.__file__).parent / "web").rglob("*.js"))
    assert modules
    assert [module.name for module in modules if sinks.search(module.read_text())] == []


@pytest.mark.parametrize("viewport", [{}, {"viewport": DESKTOP}], ids=["phone", "desktop"])
def test_a_trade_is_made_and_closed_by_keyboard_alone(server, admin, visit, viewport):
    name = f"Keys {len(viewport)}"
    match, striker, _ = kick_off(admin, striker=f"Striker of {name}")
    fan = visit(f"{server.url}/#/match/{match.id}", **viewport)
    page, keyboard = fan.page, fan.page.keyboard

    def tab_to(target):
        expect(target).to_be_enabled()
        for _ in range(60):
            if target.evaluate("element => element === document.activeElement"):
                return
            keyboard.press("Tab")
        pytest.fail(f"Tab does not reach {target}")

    def press(target):
        tab_to(target)
        expect(target).to_have_css("outline-style", "solid")
        keyboard.press("Enter")

    tab_to(fan.field("Your name"))
    keyboard.type(f"{name}\n")
    press(fan.card("Harbour").get_by_role("link", name=striker["name"]))
    if not viewport:
        press(fan.button("▲ Back him"))
        expect(fan.sheet).to_be_visible()
        keyboard.press("Escape")
        expect(fan.button("▲ Back him")).to_be_focused()
        keyboard.press("Enter")
    tab_to(page.get_by_role("radio", name="Back him"))
    keyboard.press("ArrowRight")
    expect(fan.button("Bet against him")).to_be_enabled()
    tab_to(fan.field("Your stake"))
    keyboard.type("150\n")
    expect(fan.card("Your trades")).to_contain_text("Against")

    press(page.get_by_role("navigation").get_by_role("link", name="Portfolio"))
    expect(fan.card("Open bets")).to_be_visible()
    tab_to(fan.button("Cash out"))
    admin.set_price(striker["id"], 101)
    expect(fan.figure("Open profit")).to_have_text("\N{MINUS SIGN}15.00")
    keyboard.press("Enter")
    press(fan.button("Cash out all"))
    expect(fan.figure("Balance")).to_have_text("9,985.00")


def test_an_invite_link_carries_its_code_and_a_group_has_its_own_board(server, admin, fan, visit):
    fan.go("you")
    friend = visit(fan.field("Invite link").input_value()).sign_in(f"Friend of {fan.name}")
    account = server.sign_in(friend.name)
    account.close_position(account.open_position(admin.add_instrument()["id"])["positionId"])
    expect(fan.card("Invite friends")).to_contain_text(f"{friend.name}Earned you 500.00")

    fan.go("rankings")
    fan.tap("New group")
    fan.field("Group name").fill("Sofa")
    fan.confirm("Create")
    friend.go("rankings")
    friend.tap("Join a group")
    friend.field("Group code").fill(fan.field("Group link").input_value())
    friend.confirm("Join")
    expect(friend.card("Leaderboard").locator("bdi")).to_have_text([friend.name])


def test_a_real_admin_is_marked_wherever_fans_see_names(admin, fan):
    admin.open_position(admin.add_instrument()["id"])
    fan.go("rankings")
    for card in ("Leaderboard", "Just now"):
        expect(fan.card(card).locator(".name:has(+ .tag:text-is('Admin'))").first).to_have_text(
            admin.user["name"]
        )


def test_signing_out_lasts_through_a_reload(fan):
    fan.go("you")
    fan.expect_to_lose_access()
    fan.tap("Sign out")
    expect(fan.field("Your name")).to_be_visible()
    fan.page.reload()
    expect(fan.field("Your name")).to_be_visible()
    assert fan.page.context.cookies() == []


def test_an_admin_lists_players_calls_a_match_off_and_changes_a_setting(server, admin, visit):
    referee = visit(f"{server.url}/?admin#/admin/players", viewport=DESKTOP).sign_in("Whistler")
    for name, team in (("Odile Brandt", "Fenwick"), ("Ravi Osei", "Garth")):
        referee.field("Name").fill(name)
        referee.field("Team").fill(team)
        referee.tap("Add player")
        expect(referee.field("Name")).to_be_empty()
    referee.go("admin/matches")
    referee.field("Home team").select_option("Fenwick")
    referee.field("Away team").select_option("Garth")
    referee.tap("Schedule the match")
    expect(referee.card("Garth")).to_contain_text("Ravi Osei")
    referee.tap("Call it off")
    referee.confirm("Call off the match")
    expect(referee.card("Score")).to_contain_text("Called off")

    before = admin.get("/api/admin/settings")
    referee.go("admin/settings")
    referee.field("Max referrals").fill("\u22123")
    with referee.failing_requests():
        referee.tap("Save 1 change")
        expect(referee.card("Game settings")).to_contain_text("must be a whole number from 0")
    referee.field("Max referrals").fill("7")
    referee.tap("Save 1 change")
    expect(referee.button("No changes")).to_be_visible()
    assert admin.get("/api/admin/settings") == before | {"max_referrals": 7}


def test_a_burst_of_prices_is_drawn_once_and_history_stays_bounded(server, admin, visit):
    _, striker, _ = kick_off(admin)
    keep_socket = "WebSocket = class extends WebSocket { constructor(u) { self.own = super(u) } }"
    fan = visit(server.url, before=lambda page: page.add_init_script(keep_socket)).sign_in("Burst")
    fan.go(f"player/{striker['id']}")
    expect(fan.page.locator(".chart")).to_be_visible()
    expect(fan.button("▲ Back him")).to_be_enabled()
    shown, trail = fan.with_sources(
        """async payloads => {
            const { Trail } = await import("/web/game/trail.js");
            const price = document.querySelector(".player-heading .price");
            const shown = [];
            new MutationObserver((changes) => shown.push(...changes.map(() => price.textContent)))
                .observe(price, { characterData: true, subtree: true });
            const trail = new Trail(60);
            for (const [place, payload] of JSON.parse(payloads).entries()) {
                own.onmessage({ data: new Uint8Array(payload).buffer });
                trail.add(1000 * (place + 1), place + 1);
            }
            for (const frame of [1, 2]) await new Promise(requestAnimationFrame);
            return [shown, trail.points];
        }""",
        json.dumps(
            [list(price_payload(striker["idx"], 100 + n / 100, n, 0)) for n in range(1, 5001)]
        ),
    )
    assert shown == ["150.00"]
    assert 30 <= len(trail) <= 60
    assert (trail[0], trail[-1]) == ([1000, 1], [5_000_000, 5000])
