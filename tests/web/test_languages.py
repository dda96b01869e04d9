"""The game in a made-up language, which is one file in a folder."""

import re
from base64 import b64encode
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support import made_up_language
from tests.support.line_ups import LineUp, Player
from tests.support.made_up_language import CODE, made_up
from tests.support.stores import psql
from tests.support.waiting import eventually
from tests.web.visitor import kick_off

WALK = (Path(__file__).parent / "walk.js").read_text().rstrip(";\n")
ID = re.compile(r"[0-9a-f-]{36}")


@pytest.fixture(scope="module")
def server(module_deployment, tmp_path_factory):
    return module_deployment.serve(**made_up_language.spoken_in(tmp_path_factory.mktemp("words")))


@pytest.fixture(scope="module")
def admin(server):
    """The names in this game have no Latin letter either."""
    return server.sign_in("Суддя", role="admin")


def sign_in(visitor, name):
    visitor.page.locator("form input").first.fill(name)
    visitor.page.keyboard.press("Enter")
    expect(visitor.page.locator(".shell")).to_have_attribute("data-link", "live")
    return visitor


def match_of(admin, home, away, **fields):
    squads = [Player(team, role) for team in (home, away) for role in ("FWD", "MID", "GK")]
    line_up = LineUp({f"{each.team} Гравець {number}": each for number, each in enumerate(squads)})
    match = admin.hand_run(line_up, begins=False, **fields)
    return match.id, match.route, [*match.ids.values()]


def test_every_screen_is_in_the_catalogue_and_fits_a_phone(server, admin, visit):
    rival = server.sign_in("Суперник", referralCode=admin.get("/api/referrals/invites")["code"])
    group = rival.post("/api/groups", name="Диван")
    admin.post("/api/groups", name="Кухня")
    past, past_route, past_players = match_of(admin, "Гавань", "Гора")
    live, live_route, live_players = match_of(admin, "Місто", "Село", lagSeconds=0)
    coming, _, _ = match_of(admin, "Ліс", "Поле")
    for route, (striker, other, *_) in ((past_route, past_players), (live_route, live_players)):
        admin.post(f"{route}/start")
        admin.post(f"{route}/pause")
        rival.open_position(striker)
        admin.open_position(striker, stopLoss=50, takeProfit=300)
        admin.open_position(striker, "short", stopLoss=101)
        admin.order("/api/trades", instrumentId=other, side="BUY", shares=2)
        entry = {"direction": "long", "lotSize": 1, "type": "limit", "triggerPrice": 60}
        admin.order("/api/orders", instrumentId=other, **entry)
        admin.order(f"{route}/events", instrumentId=striker, action="goal")
        admin.order(f"{route}/events", instrumentId=other, action="yellow_card")
    admin.post(f"{past_route}/finish")
    eventually(lambda: admin.get(f"/api/matches/{past}")["state"] == "settled")
    goal = admin.get(f"/api/matches/{past}/incidents")["incidents"][0]
    edit = {"struckOff": True, "reason": "Офсайд", "clientRequestId": "strike"}
    admin.patch(f"{past_route}/incidents/{goal['id']}", **edit)

    def kinds_told():
        return {each["kind"] for each in admin.get("/api/notifications")["notifications"]}

    eventually(lambda: kinds_told() >= {"stop_loss", "full_time", "late_news", "referral"})

    faults = {}

    def walk(visitor, places, prefix=""):
        """Each of `places`, and one screen of every other kind that they lead to."""
        for place in places:
            name = prefix + ID.sub(
                "ID", place.replace(coming, "COMING").replace(group["code"], "CODE")
            )
            found = visitor.page.evaluate(WALK, place)
            for fault in found["faults"]:
                faults.setdefault(fault, name)
            for link in found["links"]:
                if ID.sub("ID", link) not in {ID.sub("ID", each) for each in places}:
                    places.append(link)

    stranger = visit(server.url, locale=CODE)
    expect(stranger.page.get_by_role("main")).to_be_visible()
    walk(stranger, ["", "watch"], "signed out: ")
    organiser = sign_in(visit(f"{server.url}/?admin", locale=CODE), "Суддя")
    matches = [f"{way}/{id}" for way in ("match", "admin/matches") for id in (past, live, coming)]
    unlinked = [f"join/{group['code']}", "admin/set-up", "nowhere"]
    walk(organiser, [*matches, *(f"player/{id}" for id in live_players[:2]), *unlinked])
    assert not faults, "\n".join(f"{place}: {fault}" for fault, place in faults.items())


def test_the_language_follows_the_browser_until_a_fan_chooses(server, visit):
    asked = []
    phone = visit(
        server.url,
        locale=f"{CODE}-UA",
        service_workers="allow",
        before=lambda page: page.on("request", lambda request: asked.append(request.url)),
    )
    page, account = phone.page, server.sign_in("Мандрівник")

    def languages():
        me = account.get("/api/me")
        return me["language"], me["browserLanguage"]

    expect(page.locator("html")).to_have_attribute("lang", CODE)
    sign_in(phone, "Мандрівник")
    eventually(lambda: page.evaluate("1") and languages() == (None, CODE))
    [catalogue] = [url for url in asked if "/web/words-" in url]
    assert "immutable" in account.http.get(catalogue).headers["cache-control"]

    page.evaluate("navigator.serviceWorker.ready.then(() => {})")
    with phone.failing_requests():
        page.context.set_offline(True)
        page.reload()
        expect(phone.button(made_up("Try again"))).to_be_visible()
        page.context.set_offline(False)
        expect(page.locator(".shell")).to_have_attribute("data-link", "live")

    phone.go("you")
    asked.clear()
    phone.field(made_up("Language")).select_option("en")
    expect(phone.connection).to_have_text("Live")
    assert languages() == ("en", CODE)
    assert not [url for url in asked if "/web/words-" in url]

    # The account's choice comes to a new device, unless one was made there before signing in.
    laptop = sign_in(visit(server.url, locale=CODE), "Мандрівник")
    expect(laptop.connection).to_have_text("Live")
    tablet = visit(server.url, locale="en")
    tablet.field("Language").select_option(CODE)
    expect(tablet.field(made_up("Language"))).to_have_value(CODE)
    sign_in(tablet, "Мандрівник")
    eventually(lambda: tablet.page.evaluate("1") and languages()[0] == CODE)


def test_a_stake_is_read_as_its_language_writes_it_or_not_at_all(server, admin, visit):
    _, striker, _ = kick_off(admin)
    fan = sign_in(visit(server.url, locale=CODE), "Гравчиня")
    fan.go(f"player/{striker['id']}")
    fan.tap(made_up("▲ Back him"))
    fan.field(made_up("Your stake")).fill("1.500")
    expect(fan.sheet).to_contain_text(made_up("That can be read in two ways. Type ") + "1500")
    expect(fan.button(made_up("Back him"))).to_be_disabled()
    fan.field(made_up("Your stake")).fill("1 000,5")
    fan.confirm(made_up("Back him"))
    assert [each["margin"] for each in server.sign_in("Гравчиня").positions()] == [1000.5]

    refused = dict.fromkeys(["1,2,3", "1.2.3", "1e3", "-1"], "NaN")
    comma = {"2,5": 2.5, "2.5": 2.5, "0,125": 0.125, "1.000": "NaN", "1,000": "NaN", **refused}
    expected = {
        "de": {"1.000,5": 1000.5, "1.000.000": 1e6, "1,000.5": "NaN", "10.00,5": "NaN", **comma},
        "fr": {"1\u202f000,5": 1000.5, "1 000": 1000, "1.000,5": "NaN", **comma},
        "en": {"1,000.5": 1000.5, "1,000": 1000, "2,5": 2.5, "1.000,5": "NaN", **refused},
        "ml": {"1,00,000": 100_000, "100,000": 100_000, "1.125": 1.125, **refused},
    }
    for language, readings in expected.items():
        fan.page.reload()
        read, round_trip = fan.with_sources(
            """async ([language, texts]) => {
                document.documentElement.lang = language;
                const { asTyped, parseNumber } = await import("/web/ui/typed-numbers.js");
                const read = texts.map(parseNumber).map((it) => (Number.isNaN(it) ? "NaN" : it));
                return [read, [101.125, 1000.5, 1250].map(asTyped).map(parseNumber)];
            }""",
            [language, list(readings)],
        )
        assert dict(zip(readings, read, strict=True)) == readings, language
        assert round_trip == [101.125, 1000.5, 1250], language


def test_the_server_speaks_each_callers_language_and_english_to_programs(
    server, admin, module_deployment
):
    fan, player = server.sign_in("Читач"), admin.add_instrument(name="Ада")["id"]
    speaker, program = fan.socket(language=CODE), fan.socket()

    def both(path):
        asking = ({}, {"Accept-Language": f"xx, {CODE}-UA;q=0.8, en;q=0.5"})
        return [fan.http.get(path, headers=headers).json() for headers in asking]

    english = "There is no such instrument."
    assert [each["message"] for each in both("/api/instruments/no")] == [english, made_up(english)]
    order = {"instrumentId": player, "direction": "long", "lotSize": 5000}
    said = [each.order("open", **order)["body"]["message"] for each in (program, speaker)]
    assert said == [
        "lotSize must be at most 1,000.",
        f"lotSize {made_up('must be at most')} 1\N{NO-BREAK SPACE}000.",
    ]

    fan.open_position(player, stopLoss=96)
    admin.set_price(player, 95)
    ended = "{player}: your bet ended at {result}."
    told = [
        ended.format(player="Ада", result="\N{MINUS SIGN}25.00"),
        made_up(ended).format(player="Ада", result="\N{MINUS SIGN}25,00"),
    ]
    for socket, message in zip((program, speaker), told, strict=True):
        heard = socket.expect("notification", lambda it: it["notification"]["kind"] == "stop_loss")
        assert heard["notification"]["message"] == message

    def messages():
        lists = (each["notifications"] for each in both("/api/notifications"))
        return [each["message"] for found in lists for each in found if each["kind"] == "stop_loss"]

    assert messages() == told
    exported = fan.get("/api/me/export")["records"]["notifications"]
    assert told[0] in [each["message"] for each in exported]
    stores = module_deployment.env
    as_before = f"UPDATE notifications SET message = 'Old {{words}}.' WHERE user_id = '{fan.id}'"
    psql(stores["DATABASE_URL"], as_before, stores["FTL_LEAGUE"])
    assert messages() == ["Old {words}."] * 2

    for rows in (
        "",
        "name,team,role\n",
        'name,team,role\n"А,Б,GK\nВ,Г,GK",1,2',
        "[[1",
        "PK\x03\x04",
    ):
        refused = admin.http.post(
            "/api/admin/imports/players",
            json={"file": b64encode(rows.encode()).decode()},
            headers={"Accept-Language": CODE},
        ).json()
        assert refused["error"] == "invalid_request"
        assert not re.search("[A-Za-z]", refused["message"]), refused["message"]

    for client, path in ((fan, "/api/me"), (admin, "/api/admin/settings")):
        assert client.http.patch(path, json={"language": "xx"}).json()["field"] == "language"
    with admin.settings(language=CODE):
        pages = (fan.http.get("/", headers={"Accept-Language": it}).text for it in ("xx", "en"))
        assert [re.search('lang="(.*?)"', page)[1] for page in pages] == [CODE, "en"]
