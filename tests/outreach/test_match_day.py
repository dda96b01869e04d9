"""A real server, whose pushes and posts all go to a stand-in on loopback."""

import re
import time
import zlib

import pytest

from tests.support.clients import request_id
from tests.support.outreach import Phone, Receiver, silent_channel
from tests.support.waiting import eventually

CHAT = "/chat-secret"


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def server(module_deployment, receiver):
    return module_deployment.serve(
        FTL_PUSH_STAND_IN=receiver.url,
        FTL_CHANNELS=receiver.channel(CHAT),
        FTL_PUBLIC_URL="https://cup.example",
        FTL_GAME_NAME='Harbour "Cup" <b>',
        FTL_GAME_COLOUR="#7a1f3d",
        FTL_TIME_ZONE="Asia/Kolkata",
    )


def announce(admin, text, **fields):
    return admin.order("/api/admin/announcements", text=text, **fields)


def test_a_match_is_told_from_before_kick_off_to_its_corrected_result(server, admin, receiver):
    holder, idler, choosy = (server.sign_in(name) for name in ("Asha", "Ben", "Cy"))
    phones = [Phone(receiver).subscribe(fan) for fan in (holder, idler)]
    phones.append(Phone(receiver).subscribe(choosy, kinds=["results"]))
    earlier = len(receiver.posts(CHAT))

    def next_post():
        nonlocal earlier
        earlier += 1
        return eventually(lambda: receiver.posts(CHAT)[earlier - 1 :])[0].splitlines()

    due = time.time() + 600
    match = admin.hand_run(begins=False, kickOffAt=int(due * 1000))
    [starting] = eventually(lambda: phones[1].messages)
    in_kolkata = time.strftime("%H:%M", time.gmtime(due + 5.5 * 3600))
    assert starting["body"] == f"Kick-off is at {in_kolkata}."
    assert starting["place"] == f"#/match/{match.id}"
    match.begin()
    link = f"https://cup.example/?match={match.id}#/watch/{match.id}"
    assert next_post() == ["Harbour v Hill", "The match has kicked off.", link]

    holder.open_position(match.striker, lots=10)
    holder.open_position(match.striker, "short", stopLoss=101)
    choosy.open_position(match.striker, "short")
    goal = match.send(match.striker, "goal").json()["events"][0]["incidentId"]
    assert next_post()[0] == "Goal! Harbour 1-0 Hill"
    eventually(lambda: len(phones[0].titles) == 3)
    told = {each["kind"]: each for each in holder.get("/api/notifications")["notifications"]}
    assert {*phones[0].titles[1:]} == {"Goal! Harbour 1-0 Hill", told["stop_loss"]["title"]}
    admin.patch(f"{match.route}/incidents/{goal}", instrumentId=match.keeper)
    assert next_post()[0] == "Goal corrected: Harbour 0-1 Hill"
    admin.patch(f"{match.route}/incidents/{goal}", struckOff=True)
    assert next_post()[0] == "No goal: Harbour 0-0 Hill"
    match.enter(match.striker, "goal")
    assert next_post()[0] == "Goal! Harbour 1-0 Hill"

    admin.post(f"{match.route}/finish")
    title, _, first, second, _ = next_post()
    assert title == "Full time: Harbour 1-0 Hill"
    assert re.fullmatch(r"1\. Asha, \d\.\d\d%", first)
    assert second.startswith("2. Cy, -")
    eventually(lambda: title in phones[0].titles and phones[2].titles)
    assert (phones[1].titles, phones[2].titles) == (["Harbour v Hill"], [title])

    admin.post(f"{match.route}/void", reason="Floodlights")
    eventually(lambda: [post for post in receiver.posts(CHAT) if post.startswith("Void: Harbour")])


def test_a_simulated_match_tells_nobody(server, admin, receiver):
    fan = server.sign_in()
    phone = Phone(receiver).subscribe(fan)

    def in_play():
        listed = fan.get("/api/matches")["matches"]
        return [it for it in listed if (it["source"], it["state"]) == ("simulated", "live")]

    with admin.settings(simulated_matches=True):
        [match] = eventually(in_play)
    player = fan.get(f"/api/matches/{match['id']}")["players"][0]["instrumentId"]
    fan.open_position(player)
    admin.post(f"/api/admin/matches/{match['id']}/finish")
    eventually(lambda: "full_time" in str(fan.get("/api/notifications")))
    # A real kick-off is reported after all that has gone before it.
    admin.hand_run()
    eventually(lambda: phone.titles)
    announce(admin, "That is all")
    eventually(lambda: "That is all" in str(phone.messages) and "That is all" in chat(receiver))
    assert phone.titles == ["Harbour v Hill", 'Harbour "Cup" <b>']
    assert match["id"] not in chat(receiver)


def chat(receiver):
    return "\n".join(receiver.posts(CHAT))


def test_pushes_end_with_the_login_and_go_only_to_push_services(server, admin, receiver):
    fans = [server.sign_in() for _ in range(4)]
    signed_out, unsubscribed, deleted, kept = [Phone(receiver).subscribe(fan) for fan in fans]
    fans[0].post("/api/auth/logout")
    fans[1].call("DELETE", "/api/me/push", json=unsubscribed.subscription)
    fans[2].call("DELETE", "/api/me", json={})
    announce(admin, "Who is there?")
    eventually(lambda: kept.messages)
    assert signed_out.messages == unsubscribed.messages == deleted.messages == []

    [exported] = fans[3].get("/api/me/export")["records"]["push_subscriptions"]
    assert exported.keys() == {"service", "kinds"}
    for field, bad in [("endpoint", "not-a-service"), ("keys", {"p256dh": "AA", "auth": "é"})]:
        refused = fans[3].http.post("/api/me/push", json=kept.subscription | {field: bad})
        assert (refused.status_code, refused.json()["field"]) == (400, field)


def test_an_announcement_is_made_once_and_is_read_during_maintenance(server, admin, receiver):
    route, body = "/api/admin/announcements", {"text": "Back at 3", "clientRequestId": request_id()}
    made = admin.post(route, **body)
    assert admin.post(route, **body) == made
    assert admin.http.post(route, json=body | {"text": "Back at 4"}).status_code == 409
    for bad in ({"text": " \n"}, {"text": "a\0"}, {"text": "a" * 501}, {"until": 1}):
        again = body | {"clientRequestId": request_id()} | bad
        assert admin.http.post(route, json=again).status_code == 400
    admin.patch("/api/admin/flags", maintenance_mode=True)
    shown = server.visitor().http.get("/api/announcements")
    admin.patch("/api/admin/flags", maintenance_mode=False)
    assert shown.json()["announcements"][0] == made

    announce(admin, "Open again")
    eventually(lambda: "Open again" in chat(receiver))
    assert chat(receiver).count("Back at 3") == 1
    admin.call("DELETE", f"{route}/{made['id']}")
    assert made not in admin.get("/api/announcements")["announcements"]


def test_a_channels_secret_is_in_no_reply_and_no_log(server, admin, receiver):
    added = admin.post("/api/admin/channels", **silent_channel())
    [own] = [it for it in admin.get("/api/admin/channels")["channels"] if it["fromEnvironment"]]
    test = f"/api/admin/channels/{own['id']}/test"
    receiver.statuses[CHAT] = 401
    failed = admin.post(test)
    receiver.statuses.clear()
    assert "401" in failed["problem"]
    assert admin.post(test)["problem"] is None
    assert 'This is a test from Harbour "Cup" <b>.' in receiver.posts(CHAT)
    shown = [added, failed, admin.get("/api/admin/channels"), admin.get("/api/admin/log")]
    assert re.findall("made-up-token|chat-secret", f"{shown} {server.log}") == []


def test_a_links_preview_has_the_games_name_and_colour_and_keeps_a_private_game_private(
    server, admin
):
    match, crawler = admin.hand_run(begins=False), server.visitor().http

    def preview(path):
        head = crawler.get(path).text
        assert re.search(r'name="theme-color" content="(.*?)"', head)[1] == "#7a1f3d"
        return dict(re.findall(r'<meta property="og:(\w+)" content="(.*?)">', head))

    name, plain = "Harbour &quot;Cup&quot; &lt;b&gt;", preview("/")
    assert plain["title"] == plain["site_name"] == name
    assert preview("/?invite=ANY")["title"] == f"Join {name}"
    assert preview(f"/?match={match.id}")["title"] == "Harbour v Hill"
    assert preview("/?match=none") == preview("/?match=%00%ff") == plain
    with admin.settings(private_game=True):
        assert preview(f"/?match={match.id}") == plain

    picture = crawler.get(plain["image"].removeprefix("https://cup.example")).content
    palette = picture[picture.index(b"PLTE") :][:56]
    assert palette[4:7].hex() == "7a1f3d"
    assert zlib.crc32(palette[:52]).to_bytes(4) == palette[52:]
