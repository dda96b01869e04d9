import time

import pytest

DAY_MS = 86_400_000


def schedule(admin, **fields):
    ids = [admin.add_instrument()["id"]]
    return admin.post(
        "/api/admin/matches", home="Harbour", away="Hill", instrumentIds=ids, **fields
    )


def test_the_nearest_are_those_in_play_and_then_by_their_kick_off(admin):
    now = int(time.time() * 1000)
    live, far, soon, missed = (
        schedule(admin, kickOffAt=now + days * DAY_MS)["id"] for days in (90, 30, 1, -2)
    )
    admin.post(f"/api/admin/matches/{live}/start")

    def listed(**query):
        return [match["id"] for match in admin.get("/api/matches", **query)["matches"]]

    ours = [live, soon, missed, far]
    nearest = listed(order="nearest")
    assert [each for each in nearest if each in ours] == ours
    assert listed(order="nearest", limit=2, after=1) == nearest[1:3]
    assert listed()[:4] == [missed, soon, far, live]


def test_a_kick_off_time_is_shown_until_the_real_one_is_known(server, admin):
    due = int(time.time() * 1000) + DAY_MS
    made = schedule(admin, kickOffAt=due)
    seen = server.sign_in().get(f"/api/matches/{made['id']}")
    assert (seen["state"], seen["dueAt"], seen["kickOffAt"]) == ("scheduled", due, due)
    started = admin.post(f"/api/admin/matches/{made['id']}/start")
    assert started["dueAt"] == due
    assert made["createdAt"] <= started["kickOffAt"] <= time.time() * 1000


def test_a_match_without_a_time_shows_none(admin):
    made = schedule(admin)
    assert (made["dueAt"], made["kickOffAt"]) == (None, None)


@pytest.mark.parametrize("time_given", [1_800_000_000, "2027-01-15T15:00Z", 10**15])
def test_a_time_that_is_not_in_milliseconds_is_refused(admin, time_given):
    body = {"home": "A", "away": "B", "instrumentIds": ["x"], "kickOffAt": time_given}
    refused = admin.http.post("/api/admin/matches", json=body).json()
    assert (refused["error"], refused["field"]) == ("invalid_request", "kickOffAt")


def test_the_admins_list_is_searched_sorted_and_paged(admin):
    for home, day in (("Élan", "2077-06-12"), ("Brook", None), ("Cove", "2077-06-05")):
        made = admin.post("/api/admin/matches", home=home, away="1A", round="Shield", kickOffOn=day)
    admin.post(f"/api/admin/matches/{made['id']}/cancel")

    def homes(**query):
        page = admin.get("/api/admin/matches", **{"search": "shield"} | query)
        return [match["home"]["name"] for match in page["matches"]], page["next"]

    first, after = homes(limit=2)
    assert (first, homes(after=after)) == (["Cove", "Élan"], (["Brook"], None))
    assert homes(sort="-home", stage="open")[0] == ["Élan", "Brook"]
    assert homes(search="elan 1a")[0] == ["Élan"]
