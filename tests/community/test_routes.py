"""The tournament as a client of a real server sees it."""

import pytest

from tests.support.clients import request_id
from tests.support.waiting import eventually

TYPED = [
    "അനു കൃഷ്ണന്‍ ⚽👨‍👩‍👧",
    "<img src=x onerror=alert(1)>",
    'Rob\'); DROP TABLE groups;-- "{json}" %s $1 \\',
]


def test_a_stop_is_pushed_to_its_owner_as_it_is_listed(server, admin):
    player, fan = admin.add_instrument(100)["id"], server.sign_in()
    socket = fan.socket()
    socket.expect("portfolio")
    fan.open_position(player, lots=2, stopLoss=98)
    admin.set_price(player, 95)
    pushed = socket.expect("notification", lambda m: m["notification"]["kind"] == "stop_loss")
    assert pushed["notification"]["amount"] == -50
    assert pushed["notification"] in fan.get("/api/notifications")["notifications"]


def test_only_its_owner_can_read_a_notification_or_mark_it(server, admin):
    player, fan, other = admin.add_instrument(100)["id"], server.sign_in(), server.sign_in()
    for _ in range(3):
        fan.open_position(player, takeProfit=101)
    admin.set_price(player, 102)
    eventually(lambda: fan.get("/api/notifications")["unread"] == 4)
    first = fan.get("/api/notifications", limit=3)
    second = fan.get("/api/notifications", limit=3, after=first["next"])
    ids = [one["id"] for one in first["notifications"] + second["notifications"]]
    assert (len(ids), ids, second["next"]) == (4, sorted(set(ids), reverse=True), None)

    assert other.get("/api/notifications")["notifications"] == []
    other.post("/api/notifications/read", ids=ids)
    other.post("/api/notifications/read")
    assert fan.post("/api/notifications/read", ids=[]) == {"unread": 4}
    assert fan.post("/api/notifications/read", ids=ids[1:2]) == {"unread": 3}
    assert fan.post("/api/notifications/read", upTo=ids[2]) == {"unread": 1}
    listed = fan.get("/api/notifications")["notifications"]
    assert [one["read"] for one in listed] == [False, True, True, True]
    assert fan.post("/api/notifications/read") == {"unread": 0}


def test_a_repeated_request_gives_nothing_a_second_time(server, admin):
    player, fan = admin.add_instrument(100)["id"], server.sign_in()
    paths = ("/api/me", "/api/notifications", "/api/achievements", "/api/activity")
    same = request_id()
    assert fan.open_position(player, clientRequestId=same)["durable"]
    once = [fan.get(path) for path in paths]
    assert (once[0]["xp"], once[0]["level"], once[0]["nextLevelXp"]) == (35, 1, 100)
    assert fan.open_position(player, clientRequestId=same)["replayed"]
    assert [fan.get(path) for path in paths] == once


@pytest.mark.parametrize("text", TYPED)
def test_typed_text_comes_back_as_it_was_typed(server, admin, text):
    player, host = admin.add_instrument(100, name=text)["id"], server.sign_in()
    invite = host.post("/api/referrals/invites")
    assert invite["url"] == f"{server.url.rstrip('/')}/?invite={invite['code']}"
    fan = server.sign_in(text, referralCode=invite["code"])
    fan.open_position(player, stopLoss=99)
    admin.set_price(player, 98)

    def messages(client, kind):
        listed = client.get("/api/notifications")["notifications"]
        return [one["message"] for one in listed if one["kind"] == kind]

    assert text in eventually(lambda: messages(host, "referral"))[0]
    assert text in eventually(lambda: messages(fan, "stop_loss"))[0]
    assert [one["name"] for one in host.get("/api/referrals/invites")["joined"]] == [text]
    assert fan.get("/api/leaderboard")["me"]["name"] == text
    feed = [(one["name"], one["instrumentName"]) for one in host.get("/api/activity")["activity"]]
    assert (text, text) in feed
    assert host.post("/api/groups/join", code=fan.post("/api/groups", name=text)["code"])
    assert [group["name"] for group in host.get("/api/groups")["groups"]] == [text]


def test_a_group_is_seen_by_its_members_alone(server):
    founder, friend = server.sign_in(), server.sign_in()
    group = founder.post("/api/groups", name="Five a side")
    board, leave = f"/api/leaderboard?groupId={group['id']}", f"/api/groups/{group['id']}/leave"
    assert (friend.http.get(board).status_code, friend.http.post(leave).status_code) == (404, 404)
    assert friend.post("/api/groups/join", code=group["code"])["members"] == 2
    assert {one["userId"] for one in friend.get(board)["entries"]} == {founder.id, friend.id}
    founder.post(leave)
    assert founder.http.get(board).status_code == 404
    assert [one["userId"] for one in friend.get(board)["entries"]] == [friend.id]


@pytest.mark.parametrize(
    ("path", "body", "status", "field"),
    [
        ("/api/leaderboard?board=xp", None, 400, "board"),
        ("/api/leaderboard?around=you", None, 400, "around"),
        ("/api/leaderboard?limit=1001", None, 400, "limit"),
        ("/api/leaderboard?matchId=m&board=pnl", None, 400, "board"),
        ("/api/leaderboard?matchId=m&districtId=kollam", None, 400, "matchId"),
        ("/api/leaderboard?matchId=m", None, 404, None),
        ("/api/leaderboard?districtId=atlantis", None, 404, None),
        (f"/api/leaderboard?after={2**53 - 1}", None, 200, None),
        ("/api/leaderboard/snapshot?at=0", None, 404, None),
        ("/api/groups", {"name": "a\nb"}, 400, "name"),
        ("/api/groups", {"name": "x" * 61}, 400, "name"),
        ("/api/groups/join", {"code": "' OR 1=1"}, 404, None),
        ("/api/notifications/read", {"id": 1}, 400, "id"),
    ],
)
def test_odd_input_gets_the_answer_that_explains_it(admin, path, body, status, field):
    response = admin.http.request("POST" if body else "GET", path, json=body)
    assert (response.status_code, response.json().get("field")) == (status, field)
