"""How views are read, shared and sent, with kinds of the tests' own."""

import pytest
import trio

from ftl_actors.gateway import view_actor, view_broadcaster
from ftl_actors.live_views import catalogue
from ftl_actors.live_views.view import OwnView, SharedView
from ftl_actors.lua import matches
from ftl_actors.refusals import Refusal, Unavailable
from tests.support.waiting import wait_until


class Probe:
    """A view whose body, stamp and pace the test controls."""

    def __init__(self, monkeypatch):
        self.body, self.stamp, self.options, self.reads = {"n": 1}, 0, {}, []
        self.may_finish = trio.Event()
        self.may_finish.set()
        for name, kind, read in [
            ("shared", SharedView, self.read),
            ("own", OwnView, self.read_each),
        ]:
            monkeypatch.setitem(catalogue.KINDS, name, self._maker(kind, read))
            monkeypatch.setitem(catalogue._QUERIES, name, None)
        monkeypatch.setattr(view_actor, "REUSE_SECONDS", 3600)
        monkeypatch.setattr(view_actor, "RETRY_SECONDS", 0.01)

    def _maker(self, kind, read):
        return lambda sources: kind(read, stamp=lambda: self.stamp, **self.options)

    async def read(self, users=None):
        self.reads.append(users)
        body = self.body
        await self.may_finish.wait()
        if isinstance(body, Exception):
            raise body
        return body

    async def read_each(self, users):
        await self.read(users)
        return {user: {"user": user, "seen": seen} for user, seen in users.items()}


@pytest.fixture
def probe(monkeypatch):
    return Probe(monkeypatch)


async def body_of(client, name):
    message = await client.expect("view", name=name)
    return message["status"], message["body"]


async def test_a_crowd_shares_one_read_and_one_more_for_each_change(game, probe):
    probe.body = {"long": "enough to be compressed " * 500}
    async with game.serving():
        crowd = [await game.connect(fan, watch=["shared"]) for fan in await game.fans(5)]
        assert [await body_of(each, "shared") for each in crowd] == [(200, probe.body)] * 5
        assert len(probe.reads) == 1

        await crowd[0].send("watch", views=[])
        await crowd[1].send("watch", views=["shared", "game"])
        await crowd[1].expect("view", name="game")
        assert await crowd[0].so_far("view") == await crowd[1].so_far("view") == []
        probe.body, probe.stamp = {"n": 2}, 1
        assert [await body_of(each, "shared") for each in crowd[1:]] == [(200, {"n": 2})] * 4
        assert (len(probe.reads), await crowd[0].so_far("view")) == (2, [])


async def test_a_newcomer_never_gets_a_read_that_began_before_the_last_change(game, probe):
    probe.options, probe.may_finish = {"is_sent_once": True}, trio.Event()
    first, second = await game.fans(2)
    async with game.serving():
        early = await game.connect(first, watch=["shared"])
        await wait_until(lambda: probe.reads)
        probe.body, probe.stamp = {"n": 2}, 1
        late = await game.connect(second, watch=["shared"])
        probe.may_finish.set()
        assert await body_of(late, "shared") == (200, {"n": 2})
        assert [each["body"] for each in await early.so_far("view")] == [{"n": 1}]
        await game.lose_redis()
        assert await body_of(early, "shared") == (200, {"n": 2})


async def test_a_regular_refresh_sends_only_what_has_changed(game, probe):
    probe.options = {"refresh_seconds": 0.01}
    async with game.serving():
        client = await game.connect(await game.fan(), watch=["shared"])
        await wait_until(lambda: len(probe.reads) > 2)
        assert len(await client.so_far("view")) == 1
        probe.body = {"n": 2}
        assert await body_of(client, "shared") == (200, {"n": 2})


async def test_fans_own_views_are_read_together_and_go_to_their_owners(game, probe):
    probe.may_finish = trio.Event()
    first, *fans = await game.fans(4)
    async with game.serving():
        await game.connect(first, watch=["own"])
        await wait_until(lambda: probe.reads)
        crowd = [await game.connect(fan, watch=[f"own#{n + 5}"]) for n, fan in enumerate(fans)]
        for other_tab in ("own#2", "own", "own#9"):
            await game.connect(fans[0], watch=[other_tab])
        probe.may_finish.set()
        for client, fan, seen in zip(crowd, fans, (2, 6, 7), strict=True):
            assert await body_of(client, "own") == (200, {"user": fan.id, "seen": seen})
        assert len(probe.reads) == 2


@pytest.mark.parametrize(("error", "status"), [(Unavailable("away"), 503), (KeyError(), 500)])
async def test_a_read_that_fails_is_told_once_and_tried_again(game, probe, error, status):
    probe.body = error
    async with game.serving():
        client = await game.connect(await game.fan(), watch=["shared"])
        await wait_until(lambda: len(probe.reads) > 2)
        probe.body = {"n": 2}
        assert (await body_of(client, "shared"))[0] == status
        assert await body_of(client, "shared") == (200, {"n": 2})


async def test_a_fan_who_has_a_view_is_told_only_of_a_long_outage(game, probe, monkeypatch):
    monkeypatch.setattr(view_actor, "UNTOLD_SECONDS", 3600)
    async with game.serving():
        client = await game.connect(await game.fan(), watch=["shared"])
        await body_of(client, "shared")
        probe.body, probe.stamp = Unavailable("busy"), 1
        await wait_until(lambda: len(probe.reads) > 3)
        assert await client.so_far("view") == []
        late = await game.connect(await game.fan(), watch=["shared"])
        assert (await body_of(late, "shared"))[0] == 503
        monkeypatch.setattr(view_actor, "UNTOLD_SECONDS", 0)
        assert (await body_of(client, "shared"))[0] == 503


async def test_a_view_that_nobody_watches_is_forgotten(game, probe):
    probe.body = Refusal("not_found")
    async with game.serving():
        client = await game.connect(await game.fan(), watch=["shared", "own"])
        await client.expect("view", name="shared", status=404)
        await client.stream.aclose()
        await wait_until(lambda: not game.hub.views.actors)


@pytest.mark.parametrize(
    ("name", "status", "field"),
    [
        ("nothing", 404, None),
        ("game/1", 404, None),
        ("game?x=1", 404, None),
        ("squads", 404, None),
        ("squads/none", 404, None),
        ("recap/none", 404, None),
        ("listing/", 404, None),
        ("history/none?period=year", 400, "period"),
        ("search?q=%00", 400, "q"),
        ("board?limit=101", 400, "limit"),
        ("board?groupId=a&matchId=b", 400, "matchId"),
        ("board?groupId=none", 404, None),
    ],
)
async def test_a_bad_name_is_refused_by_itself(game, name, status, field):
    async with game.serving():
        client = await game.connect(await game.fan())
        await client.send("watch", views=[name, "game"])
        got, body = await body_of(client, name)
        assert (got, body.get("field")) == (status, field)
        assert (await body_of(client, "game"))[0] == 200


async def test_the_views_of_a_socket_and_of_a_minute_are_limited(game):
    async with game.serving(views=2, views_per_minute=3):
        client = await game.connect(await game.fan(), watch=["game\0"])
        await client.expect("error", error="invalid_request", field="views[0]")
        await client.send("watch", views=["game", "matches", "fixtures"])
        await client.expect("error", error="limit_reached")
        for name, status in [("game", 200), ("matches", 200), ("scores", 200), ("activity", 429)]:
            await client.send("watch", views=[name])
            assert (await body_of(client, name))[0] == status


async def test_regular_refreshes_wait_for_a_goals_rush_but_not_for_ever(game, probe, monkeypatch):
    monkeypatch.setattr(view_broadcaster, "RUSH_SECONDS_A_VIEWER", 3600)
    monkeypatch.setattr(view_broadcaster, "MOST_PUT_OFF_SECONDS", 3600)
    probe.options, scorer = {"refresh_seconds": 0.01}, await game.player()
    match = await matches.read(game.redis, await game.match(scorer))
    async with game.serving():
        client = await game.connect(await game.fan(), watch=["shared"])
        await body_of(client, "shared")
        await client.send("subscribe", matchId=match.id)
        await client.expect("match")
        figures = {"minute": 1, "count": 1, "points": 0, "total_points": 0, "form": 1}
        goal = matches.NewEvent(instrument_id=scorer, action="goal", **figures)
        await matches.save(game.redis, match, [goal])
        await client.expect("match")
        actor = game.hub.views.actors["shared"]
        overdue = 3 * view_broadcaster.CHECK_SECONDS
        await wait_until(lambda: actor.due_at + overdue < trio.current_time())
        probe.body = {"n": 2}
        monkeypatch.setattr(view_broadcaster, "MOST_PUT_OFF_SECONDS", 0.01)
        assert await body_of(client, "shared") == (200, {"n": 2})
