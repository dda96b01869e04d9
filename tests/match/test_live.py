"""The live feed's odd cases. `test_live_final.py` takes one fixture from line-ups to the end."""

from dataclasses import replace

import pytest

from ftl_actors.match import manual, views
from ftl_actors.process.settings import Secret
from tests.game_fixtures import until
from tests.support import sportmonks as sm


@pytest.fixture
def vendor(match_dir, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with sm.StandIn(match_dir) as vendor:
        yield vendor


@pytest.fixture
async def stand(ground, playing, vendor):
    game = ground.game
    game.settings = replace(
        game.settings,
        sportmonks_token=Secret(sm.TOKEN),
        sportmonks_url=vendor.url,
        sportmonks_leagues=(sm.LEAGUE,),
        sportmonks_poll_seconds=0.05,
    )
    async with playing():
        await ground.set(noise_pct=0, feed_stale_seconds=3_000)
        stand = Stand(ground, vendor)
        await stand.sees(lambda match: match.state == "scheduled")
        yield stand
        assert await ground.audit() == []


class Stand:
    def __init__(self, pitch, vendor):
        self.pitch, self.vendor = pitch, vendor

    async def sees(self, condition):
        """Wait until the newest match is so."""

        async def seen():
            for summary in await views.list_matches(
                self.pitch.game.redis, self.pitch.game.commits, 1
            ):
                self.match = await views.view_match(
                    self.pitch.game.stores, self.pitch.game.commits, summary.id
                )
                return condition(self.match)
            return False

        await until(seen)

    async def plays_to(self, state, minute, **changes):
        self.vendor.show(state, minute, **changes)
        await self.sees(lambda match: match.minute == minute)

    async def polled(self, times):
        enough = len(self.vendor.requests) + times

        async def done():
            return len(self.vendor.requests) >= enough

        await until(done)

    def player(self, name):
        return next(player for player in self.match.players if player.name == name)

    async def instrument(self, name, state):
        async def found():
            instrument = await self.pitch.view(self.player(name).instrument_id)
            return instrument.state == state and instrument

        return await until(found)


async def test_a_postponed_match_settles_nothing_and_is_a_new_match_on_its_new_day(stand):
    fan, first = await stand.pitch.fan(), stand.match.id
    await fan.open(stand.player("Kai Havertz").instrument_id)
    stand.vendor.show(sm.POSTPONED, 0)
    await stand.sees(lambda match: match.state == "cancelled")
    assert (await stand.instrument("Kai Havertz", "open")).price == 100
    assert len((await fan.portfolio())["positions"]) == 1

    await stand.plays_to(sm.FIRST_HALF, 3)
    assert stand.match.id != first


async def test_a_suspended_match_is_halted_and_an_abandoned_one_settles(stand):
    await stand.plays_to(sm.FIRST_HALF, 10)
    await stand.plays_to(sm.SUSPENDED, 11)
    await stand.instrument("Kai Havertz", "halted")
    await stand.plays_to(sm.FIRST_HALF, 12)
    havertz = await stand.instrument("Kai Havertz", "open")
    stand.vendor.show(sm.ABANDONED, 12)
    await stand.pitch.settled(stand.match.id)
    assert (await stand.instrument("Kai Havertz", "open")).base_price == havertz.price > 110


@pytest.mark.parametrize("state", [sm.FULL_TIME, sm.CANCELLED])
async def test_an_end_that_may_be_taken_back_settles_only_once_it_has_held(stand, state):
    await stand.plays_to(sm.SECOND_HALF, 89)
    await stand.plays_to(state, 90)
    await stand.polled(8)
    await stand.instrument("Kai Havertz", "halted")
    await stand.pitch.set(full_time_hold_seconds=0.1)
    await stand.pitch.settled(stand.match.id)


async def test_a_reply_that_has_lost_a_part_moves_no_price(stand):
    await stand.plays_to(sm.SECOND_HALF, 80)
    before = await stand.instrument("Gabriel", "open")
    bare = [chosen | {"details": []} for chosen in stand.vendor.fixture["lineups"]]
    for lost in ({"lineups": []}, {"lineups": bare}, {"periods": []}, {"scores": []}):
        stand.vendor.show(sm.SECOND_HALF, 81, **lost)
        await stand.polled(5)
    await stand.sees(lambda match: match.minute == 80)
    assert (await stand.instrument("Gabriel", "open")).price == before.price


async def test_line_ups_can_change_before_kick_off_and_grow_after_it(stand):
    named = stand.vendor.fixture["lineups"]
    fewer = [chosen for chosen in named if chosen["player_name"] != "Kai Havertz"]
    stand.vendor.show(sm.NOT_STARTED, 0, lineups=fewer)
    await stand.sees(lambda match: len(match.players) == 45)
    await stand.plays_to(sm.FIRST_HALF, 2, lineups=fewer)
    await stand.plays_to(sm.FIRST_HALF, 10)
    assert stand.player("Kai Havertz").stats["goal"] == 1
    assert (await stand.instrument("Kai Havertz", "open")).price > 110


async def test_a_match_that_an_operator_ends_is_not_started_again(stand):
    await stand.plays_to(sm.FIRST_HALF, 10)
    await manual.finish(stand.pitch.game.stores, stand.pitch.game.commits, stand.match.id)
    await stand.pitch.settled(stand.match.id)
    await stand.polled(10)
    assert [
        match.state
        for match in await views.list_matches(stand.pitch.game.redis, stand.pitch.game.commits)
    ] == ["settled"]
