"""The default lags cover real life, and the admin page says so where a lag may not."""

import time

import pytest

from ftl_actors.feed.belief import Belief
from ftl_actors.feed.snapshot import MatchSnapshot
from ftl_actors.feed.tallies import Tally
from ftl_actors.match import lags
from ftl_actors.match.progress import Progress
from tests.match.test_vendors import vendor as vendor
from tests.support import api_football
from tests.support.line_ups import DERBY
from tests.support.stand_in import State

pytestmark = pytest.mark.game(worker=False)


def problems(admin):
    return [each["message"] for each in admin.get("/api/admin/feeds")["problems"]]


async def warnings(game, *sources):
    found = await lags.warnings(game.stores, game.config.settings, sources)
    return [each.message for each in found]


def test_a_goal_that_is_entered_late_pays_nothing_to_one_who_saw_it(deployment):
    server = deployment.serve(FTL_HAND_LAG_SECONDS=120)
    admin, fan = server.admin(), server.sign_in()
    match = admin.hand_run(DERBY, lagSeconds=None)
    fan.open_position(match.ids["nine"], lots=100)
    match.goal("nine")
    assert match.incidents()[0]["happenedAt"] <= (time.time() - 120) * 1000
    assert fan.gain() == pytest.approx(0, abs=0.2)
    assert problems(admin) == []

    match.goal("ten", secondsAgo=200)
    (sentence,) = problems(admin)
    assert sentence.endswith("raise hand_lag_seconds from 120 to 200.")
    admin.patch("/api/admin/settings", hand_lag_seconds=200)
    assert problems(admin) == []

    hasty = admin.hand_run(DERBY, lagSeconds=25, begins=False)
    (sentence,) = problems(admin)
    assert sentence.startswith("A match still to come has a lag of under 120 seconds")
    hasty.begin()
    (sentence,) = problems(admin)
    assert sentence.startswith("Harbour v Hill has a lag of 25 seconds")
    hasty.finish()
    assert problems(admin) == []


@pytest.mark.game(with_matches=True)
async def test_a_setting_below_its_default_is_told_if_its_source_is_in_use(game):
    usual = {"hand_lag_seconds": 120, "api_football_lag_seconds": 75}
    await game.set(**usual, api_football_statistics_lag_seconds=300, sportmonks_lag_seconds=0)
    assert await warnings(game, "hand", "api_football") == []
    await game.set(hand_lag_seconds=0, api_football_statistics_lag_seconds=75)
    assert [each.rpartition(": ")[2] for each in await warnings(game, "hand", "api_football")] == [
        "set hand_lag_seconds to 120.",
        "set api_football_statistics_lag_seconds to 300.",
    ]


async def test_a_save_that_api_football_counts_minutes_later_gains_nothing(match_dir, game):
    with api_football.StandIn(match_dir) as vendor:
        async with game.following(vendor) as followed:
            # So short that it cannot be what corrects the fill.
            await game.set(api_football_lag_seconds=0.01, api_football_statistics_lag_seconds=300)
            await followed.sees(lambda match: match.lag_seconds == 0.01)
            await followed.plays_to(State.FIRST_HALF, 10)
            keeper, fan = await followed.instrument("David Raya", "open"), await game.fan()
            await fan.open(keeper.id, lots=10)
            await followed.polled(4)
            saved = vendor.at(State.FIRST_HALF, 10)
            saved["players"][0]["players"][0]["statistics"][0]["goals"]["saves"] = 1
            vendor.fixture = saved
            await followed.sees(lambda _: followed.player("David Raya").stats["save"] == 1)
            assert (await game.view(keeper.id)).price > keeper.price + 3
            assert (await fan.portfolio())["equity"] == pytest.approx(10_000, abs=10)


async def test_a_goal_that_a_vendor_lists_later_than_its_lag_is_told(vendor, game):
    minute = vendor.goal_minute
    async with game.following(vendor) as followed:
        await game.set(**{f"{vendor.source}_lag_seconds": 75})
        await followed.sees(lambda match: match.lag_seconds == 75)
        silent = vendor.with_goal_for(vendor.at(State.FIRST_HALF, minute + 3), None)
        vendor.fixture = vendor.without_counts_of_events(silent)
        await followed.sees(lambda match: match.minute == minute + 3)
        assert await warnings(game) == []
        await followed.plays_to(State.FIRST_HALF, minute + 4)
        (sentence,) = await warnings(game)
        assert f"raise {vendor.source}_lag_seconds from 75 to 1" in sentence


def test_statistics_are_timed_by_how_long_they_trail_a_listed_goal():
    watch, progress = lags.LatenessWatch(), Progress(vendor="api_football")
    goal = {"nine": {"goal": Tally(1)}}
    listed, counted = Belief(events=goal), Belief(events=goal, statistics=goal)
    reports = [(listed, 0), (listed, 200), (counted, 340), (counted, 400)]
    seen = [each for it, at in reports for each in watch.seen(progress, it, MatchSnapshot(), at)]
    assert seen == [(lags.OF_STATISTICS["api_football"], 340)]
