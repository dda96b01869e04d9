from collections import Counter

import pytest
import trio

from ftl_actors.backtest.fairness import backtest
from ftl_actors.feed.simulated import simulate
from ftl_actors.lua import instruments
from ftl_actors.lua.league import ping
from ftl_actors.match import endings, learning, pricer, recorded, views
from ftl_actors.refusals import Refusal
from ftl_actors.rules.config import default_points
from ftl_actors.supervisor import MAX_CRASHES
from tests.support.game import WITH_NOISE
from tests.support.recordings import final
from tests.support.waiting import until

pytestmark = pytest.mark.game(with_matches=True)

AT_ONCE = 1e6
MATCH, OTHER_TEAMS = simulate(1), simulate(2)


async def base_prices(game, match):
    return [each.base_price for each in await instruments.read(game.redis, match.instrument_ids)]


async def reaches(game, match, minute):
    async def reached():
        return (await views.find(game.redis, match.id)).minute >= minute

    await until(reached)


async def assert_ends_as_recorded(game, match, recording):
    await game.settled(match.id)
    view, end = (
        await views.view_match(game.stores, game.commits, match.id),
        final(recording),
    )
    assert (view.home.score, view.away.score) == (end.home_score, end.away_score)
    for player, shown in zip(recording.line_ups.players, view.players, strict=True):
        told = Counter()
        for event in view.events:
            if event.instrument_id == shown.instrument_id and "sub_" not in event.action:
                told[event.action] += event.count
        assert told == +Counter(shown.stats) == Counter(end.line(player.id).counts)


async def test_matches_take_turns_and_are_priced_as_the_backtest_prices_them(game):
    first, second = [
        await recorded.schedule(game.stores, MATCH, "replay", AT_ONCE) for _ in range(2)
    ]
    for match in (first, second):
        await assert_ends_as_recorded(game, match, MATCH)
    one, two = (match.players for match in backtest([MATCH, MATCH], default_points()).matches)
    assert one != two
    expected = [1e6 * (1 + a.change) * (1 + b.change) for a, b in zip(one, two, strict=True)]
    assert await base_prices(game, first) == pytest.approx(expected, abs=2)


@pytest.mark.game(worker=False, rules=WITH_NOISE)
async def test_a_match_is_learnt_from_once_however_many_try(game):
    async with game.working(with_matches=True):
        await game.settled((await recorded.schedule(game.stores, MATCH, "replay", AT_ONCE)).id)
    async with trio.open_nursery() as nursery:
        for _ in range(4):
            nursery.start_soon(learning.learn_from_finished, game.postgres)
    query = "SELECT total FROM learnt_totals WHERE subject = 'GK' AND measure = 'minutes'"
    assert await game.postgres.fetchval(query) == pytest.approx(2 * MATCH.minutes)
    assert await game.postgres.fetchval("SELECT count(*) FROM recordings") == 0


@pytest.mark.game(worker=False, rules=WITH_NOISE)
async def test_with_no_worker_a_match_is_halted_and_the_next_one_plays_it_out(game):
    async with game.working(with_matches=True):
        await game.set(feed_stale_seconds=1)
        fan = await game.fan()
        match = await recorded.schedule(game.stores, MATCH, "replay", 60)
        await reaches(game, match, 2)
    player = match.instrument_ids[0]

    async def state_is(state):
        return (await game.view(player)).state == state

    await until(lambda: state_is("halted"))
    with pytest.raises(Refusal, match="halted"):
        await fan.open(player)
    stopped_at = (await views.find(game.redis, match.id)).minute
    async with game.working(with_matches=True):
        await until(lambda: state_is("open"))
        await reaches(game, match, stopped_at + 1)
        view = await endings.finish(game.stores, game.commits, match.id)
        await game.settled(match.id)
    actions = [event for event in view.events if "sub_" not in event.action]
    assert len(actions) == sum(sum(player.stats.values()) for player in view.players) > 0


async def test_no_event_is_lost_or_told_twice_when_redis_is_lost(game):
    match = await recorded.schedule(game.stores, MATCH, "replay", 2_000)
    await reaches(game, match, 5)
    await game.committed()
    await game.redis.command("DEL", *await game.redis.command("KEYS", game.redis.key("*")))

    async def is_reloaded():
        return (await ping(game.redis)).ready

    await until(is_reloaded)
    await assert_ends_as_recorded(game, match, MATCH)


async def test_a_match_whose_actor_keeps_crashing_goes_on_and_its_sibling_does_not_notice(
    game, monkeypatch
):
    advance, crashes = pricer.advance, []

    async def crashing(redis, match, *rest):
        if match.home == MATCH.line_ups.home and len(crashes) < MAX_CRASHES + 1:
            crashes.append(match.id)
            raise RuntimeError("a crash")
        await advance(redis, match, *rest)

    monkeypatch.setattr("ftl_actors.supervisor.LONGEST_DELAY_SECONDS", 0.05)
    monkeypatch.setattr("ftl_actors.supervisor.REST_SECONDS", 0)
    monkeypatch.setattr(pricer, "advance", crashing)
    crashed = await recorded.schedule(game.stores, MATCH, "replay", AT_ONCE)
    sibling = await recorded.schedule(game.stores, OTHER_TEAMS, "replay", AT_ONCE)
    await assert_ends_as_recorded(game, sibling, OTHER_TEAMS)
    await assert_ends_as_recorded(game, crashed, MATCH)
    assert crashes == [crashed.id] * (MAX_CRASHES + 1)


async def test_noise_differs_from_one_playing_of_a_match_to_the_next(game):
    table = game.config.settings.score_event_points
    no_points = {role: dict.fromkeys(points, 0) for role, points in table.items()}
    await game.set(noise_pct=0.0015, score_event_points=no_points)
    moves = []
    for _ in range(2):
        match = await recorded.schedule(game.stores, MATCH, "replay", AT_ONCE)
        before = await base_prices(game, match)
        await game.settled(match.id)
        after = await base_prices(game, match)
        moves.append([new / old - 1 for old, new in zip(before, after, strict=True)])
    assert moves[0] != pytest.approx(moves[1], abs=1e-4)
    assert 0.005 < max(map(abs, moves[0] + moves[1])) < 0.1
