"""A vendor's fixtures, from when it lists them until their line-ups come."""

import time

import pytest

from ftl_actors.feed import vendors
from ftl_actors.lua import matches
from ftl_actors.match import endings, vendor_fixtures, views
from ftl_actors.match.fixtures import moment
from tests.match.test_vendors import STAND_INS
from tests.support.stand_in import State
from tests.support.waiting import until

pytestmark = pytest.mark.game(worker=False)

DAY = 86_400


@pytest.fixture(params=vendors.SOURCES)
def vendor(match_dir, monkeypatch, request):
    monkeypatch.setattr(vendor_fixtures, "POLLS_A_LISTING", 1)
    with STAND_INS[request.param](match_dir) as vendor:
        vendor.show(State.DELETED, 0)
        yield vendor


async def listed_as(game, *wanted):
    """Wait until the matches have these states and times, and return them, the soonest first."""

    async def seen():
        found = await views.list_matches(game.redis, game.commits)
        found.sort(key=lambda match: match.due_at or 2**62)
        shown = [(it.state, it.due_on or it.due_at // 1000) for it in found]
        return shown == list(wanted) and found

    return await until(seen)


def lists_read(vendor):
    return sum(
        "between" in route or query.keys() == {"league", "season"}
        for route, query in vendor.requests
    )


async def test_fixtures_follow_their_vendor_and_cost_nothing_while_they_wait(vendor, game):
    soon, later, far = (int(time.time() + days * DAY) for days in (0.125, 9, 200))
    day = moment(far * 1000).date()
    untimed = vendor.ahead(3, far, has_time=False)
    vendor.others = [vendor.ahead(1, soon), vendor.ahead(2, later), untimed]
    async with game.following(vendor):
        first, second, third = await listed_as(
            game, ("scheduled", soon), ("scheduled", later), ("scheduled", day)
        )
        assert (first.round, first.has_line_ups) == ("Regular Season - 7", False)
        assert "Arsenal" in (first.home.name, first.away.name)
        assert await matches.read_open(game.redis) == []

        await endings.cancel(game.stores, game.commits, second.id)
        postponed = vendor.ahead(1, soon, State.POSTPONED)
        vendor.others = [postponed, vendor.ahead(2, later), vendor.ahead(3, far)]
        off = ("cancelled", soon), ("cancelled", later)
        assert (await listed_as(game, *off, ("scheduled", far)))[2].id == third.id

        vendor.others = [vendor.ahead(1, later + DAY), vendor.ahead(2, later)]
        await listed_as(game, *off, ("scheduled", later + DAY), ("cancelled", far))
    assert not [each for each in vendor.requests if "multi" in each[0] or "ids" in each[1]]


async def test_a_listed_fixture_is_the_match_that_is_played_even_after_it_is_put_off(vendor, game):
    lined_up = vendor.at(State.NOT_STARTED, 0, starting_at_timestamp=int(time.time()))
    number, tomorrow = lined_up.get("fixture", lined_up)["id"], int(time.time() + DAY)
    vendor.fixture = ahead = vendor.ahead(number, tomorrow)
    async with game.following(vendor) as followed:
        (listed,) = await listed_as(game, ("scheduled", tomorrow))
        vendor.fixture = lined_up
        await followed.sees(lambda match: match.players)
        scorer = followed.player(vendor.scorer).instrument_id

        async def is_bound():
            return (await game.view(scorer)).match_id

        await until(is_bound)
        vendor.fixture = ahead
        await followed.sees(lambda match: match.due_at == tomorrow * 1000 and not match.players)
        assert not await is_bound()
        assert await matches.read_open(game.redis) == []

        await followed.plays_to(State.FIRST_HALF, 3)
        assert (followed.seen.id, followed.seen.state) == (listed.id, "live")


async def test_a_restart_does_not_read_the_list_again(vendor, game, monkeypatch):
    monkeypatch.setattr(vendor_fixtures, "POLLS_A_LISTING", 10**6)
    tomorrow = int(time.time() + DAY)
    vendor.others = [vendor.ahead(1, tomorrow)]
    async with game.following(vendor):
        await listed_as(game, ("scheduled", tomorrow))
    before = lists_read(vendor)
    async with game.following(vendor) as followed:
        await followed.polled(8)
    assert lists_read(vendor) == before > 0
