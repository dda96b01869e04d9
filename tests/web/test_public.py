"""Watching without an account, the fixtures, installing, and the organiser's own look."""

import itertools
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.web.visitor import DESKTOP, PHONE, kick_off

# A zone in which no hour is whole in UTC, so that a time in the server's zone cannot pass.
ZONE = "Asia/Kathmandu"
LOOKS = {"phone-dark": (PHONE, "dark"), "desktop-light": (DESKTOP, "light")}

#: For each colour, the sRGB of pairs of text and background, as the page's own styles make them.
READ_PAIRS = """async (colours) => {
  const { paint } = await import("/web/ui/colour.js");
  const probe = document.body.appendChild(document.createElement("p"));
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const drawn = (...layers) => {
    for (const layer of layers) {
      probe.style.color = layer;
      canvas.fillStyle = getComputedStyle(probe).color;
      canvas.fillRect(0, 0, 1, 1);
    }
    return [...canvas.getImageData(0, 0, 1, 1).data].slice(0, 3);
  };
  const tint = "color-mix(in srgb, var(--accent) 11%, var(--page))";
  const grounds = ["var(--page)", "var(--surface)", "var(--sunken)", "var(--raised)", tint];
  const pairs = [
    ...grounds.map((ground) => [ground, "var(--accent)"]),
    ["var(--accent)", "var(--on-accent)"],
    ["var(--pitch)", "var(--on-pitch-muted)"],
    ["var(--pitch)", "var(--lime)"],
  ];
  return colours.flatMap((colour) => {
    paint(colour);
    return pairs.map((pair) => [`${colour} ${pair}`, drawn(pair[0]), drawn(...pair)]);
  });
}"""

PICTURE_CORNER = """async () => {
  const { poster } = await import("/web/screens/poster.js");
  const picture = poster().canvas;
  return [...picture.getContext("2d").getImageData(0, 0, 1, 1).data];
}"""


def contrast(*colours):
    def luminance(colour):
        parts = (value / 255 for value in colour)
        linear = (v / 12.92 if v <= 0.04045 else ((v + 0.055) / 1.055) ** 2.4 for v in parts)
        return sum(w * v for w, v in zip((0.2126, 0.7152, 0.0722), linear, strict=True))

    low, high = sorted(map(luminance, colours))
    return (high + 0.05) / (low + 0.05)


def press(visitor, target, key="Enter"):
    """Reach it with Tab alone, and press a key on it."""
    expect(target).to_be_visible()
    for _ in range(40):
        if target.evaluate("element => element === document.activeElement"):
            return visitor.page.keyboard.press(key)
        visitor.page.keyboard.press("Tab")
    pytest.fail(f"Tab does not reach {target}")


def link(visitor, name):
    return visitor.page.get_by_role("link", name=name)


def fits(visitor):
    return visitor.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.fixture(scope="module")
def match_day(admin):
    day = datetime.now(ZoneInfo(ZONE)).date() + timedelta(days=3)
    due = datetime.combine(day, time(19, 30), ZoneInfo(ZONE))
    admin.post(
        "/api/admin/matches",
        home="<b>Rovers",
        away="Uplands",
        instrumentIds=[admin.add_instrument()["id"]],
        kickOffAt=int(due.timestamp() * 1000),
    )
    match, striker, _ = kick_off(admin)
    match.send(striker["id"], "goal").raise_for_status()
    return striker, f"{due:%a} {due.day} {due:%b}"


@pytest.mark.parametrize("look", LOOKS)
def test_a_stranger_watches_then_signs_in_and_finds_the_fixtures(
    server, admin, visit, match_day, look
):
    (viewport, scheme), (striker, day) = LOOKS[look], match_day
    options = {"color_scheme": scheme, "timezone_id": ZONE, "locale": "en-GB"}
    fan = visit(server.url, viewport=viewport, **options)
    expect(link(fan, "Watch live")).to_be_visible()
    press(fan, link(fan, "Watch live"))
    expect(fan.card("Score")).to_contain_text("Harbour 1\N{EN DASH}0 Uplands")
    expect(fan.card("Score")).to_contain_text("Ines Moreira")
    admin.set_price(striker["id"], viewport["width"] / 4)
    expect(fan.card("Harbour")).to_contain_text(f"{viewport['width'] / 4:.2f}")
    fixture = fan.card("Next fixtures").get_by_role("listitem")
    expect(fixture).to_contain_text("<b>Rovers v Uplands")
    expect(fixture).to_contain_text(f"{day}, 19:30")
    assert fits(fan)

    press(fan, fan.card("Harbour").get_by_role("link"))
    fan.sign_in(f"Fan {look}")
    expect(fan.page.get_by_role("heading", name="Ines Moreira")).to_be_visible()
    fan.go("")
    expect(fixture).to_contain_text(f"{day}, 19:30")
    press(fan, fan.button("Add to calendar"))
    address = fan.field("Calendar address").input_value()
    assert "<b>Rovers v Uplands" in server.visitor().http.get(address).text
    expect(link(fan, "Open in my calendar app")).to_have_attribute("href", f"webcal{address[4:]}")
    assert fits(fan)


def test_the_page_installs_keeps_no_copy_and_says_when_it_is_offline(server, visit, match_day):
    fan = visit(f"{server.url}/#/watch", service_workers="allow")
    page, alert = fan.page, fan.page.get_by_role("alert").first
    page.evaluate("navigator.serviceWorker.ready.then(() => {})")
    assert page.reload().from_service_worker
    found = page.context.new_cdp_session(page).send("Page.getInstallabilityErrors")
    # Every test's window is a private one.
    assert {each["errorId"] for each in found["installabilityErrors"]} <= {"in-incognito"}
    expect(fan.card("Score")).to_be_visible()

    with fan.failing_requests():
        page.context.set_offline(True)
        expect(alert).to_have_text("You\u2019re offline. Prices are out of date.")
        page.context.set_offline(False)
        press(fan, link(fan, "Sign in to play"))
        fan.sign_in("Commuter")
        page.context.set_offline(True)
        expect(alert).to_contain_text("You\u2019re offline. Prices are out of date.")
        page.reload()
        expect(fan.button("Try again")).to_be_visible()
        page.context.set_offline(False)
        expect(fan.connection).to_have_text("Live")
    assert page.evaluate("caches.keys()") == []


def test_any_colour_is_readable_in_light_and_dark(server, visit):
    visitor = visit(server.url)
    page = visitor.page
    expect(page.get_by_role("main")).to_be_visible()
    steps = ("00", "55", "aa", "ff")
    colours = ["#" + "".join(parts) for parts in itertools.product(steps, repeat=3)]
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        pairs = visitor.with_sources(READ_PAIRS, colours)
        assert len({tuple(text) for _, _, text in pairs}) > len(colours)
        assert [(scheme, name) for name, *pair in pairs if contrast(*pair) < 4.5] == []


def test_the_organiser_sets_the_name_colour_districts_and_privacy(server, admin, visit, match_day):
    name = "The <i>Harbour and Uplands Supporters\u2019 Winter Cup"
    stranger = visit(f"{server.url}/#/watch", viewport=DESKTOP, color_scheme="dark")
    organiser = visit(f"{server.url}/?admin#/admin/set-up").sign_in("Organiser")
    keys = organiser.page.keyboard
    expect(organiser.page.get_by_text("No districts")).to_be_visible()
    press(organiser, organiser.button("Edit the districts"))
    for district in ("North Stand", "Typo", "കൊല്ലം"):
        organiser.field("New district").fill(district)
        keys.press("Enter")
        expect(organiser.field("New district")).to_have_value("")
    organiser.tap("Edit Typo")
    organiser.tap("Remove this district")
    expect(organiser.sheet).to_have_count(1)
    north, _ = admin.get("/api/districts")["districts"]
    fan = server.sign_in(districtId=north["id"])
    organiser.tap("Edit North Stand")
    organiser.field("Name").fill("North End")
    # Meanwhile another admin removes one and adds one.
    south = {"id": "south", "name": "South Stand"}
    admin.call("PUT", "/api/admin/districts", json={"districts": [north, south]})
    organiser.tap("Rename")
    expect(organiser.sheet).to_have_count(1)
    organiser.confirm("Dismiss")
    assert admin.get("/api/districts")["districts"] == [{**north, "name": "North End"}, south]
    assert fan.get("/api/me")["districtId"] == north["id"]

    organiser.field("Game name").fill(name)
    organiser.field("Colour").fill("#7a1f3d")
    press(organiser, organiser.page.get_by_role("switch"), "Space")
    expect(organiser.field("By hand")).to_be_checked()
    expect(stranger.card("Score")).to_be_visible()
    stranger.expect_to_lose_access()
    press(organiser, organiser.button("Save and invite fans"))
    expect(stranger.page.get_by_text("This game is private.")).to_be_visible()
    expect(stranger.page).to_have_title(name)
    expect(stranger.page.get_by_text("Uplands", exact=True)).to_have_count(0)
    expect(stranger.page.locator(".pitch")).to_have_css("background-color", "rgb(122, 31, 61)")
    organiser.go("")
    expect(organiser.card("Score")).to_have_css("background-color", "rgb(122, 31, 61)")
    assert fits(organiser)
    assert organiser.with_sources(PICTURE_CORNER) == [122, 31, 61, 255]
    manifest = server.visitor().get("/manifest.webmanifest")
    assert (manifest["name"], manifest["theme_color"]) == (name, "#7a1f3d")
    admin.patch("/api/admin/settings", private_game=False)
