"""What every vendor must do, from its replies to the ledger. A new one joins `STAND_INS`."""

import pytest
from structlog.testing import capture_logs

from ftl_actors.feed import calls, vendors
from ftl_actors.feed.api_football import live as api_football_live
from ftl_actors.feed.sportmonks import live as sportmonks_live
from ftl_actors.feed.vendor import FeedError
from ftl_actors.lua import instruments
from ftl_actors.match import feed_problems
from ftl_actors.process.settings import parse_settings, variable
from tests.support import api_football, sportmonks
from tests.support.stand_in import State
from tests.support.waiting import until

pytestmark = pytest.mark.game(worker=False)

STAND_INS = {"sportmonks": sportmonks.StandIn, "api_football": api_football.StandIn}


@pytest.fixture(params=vendors.SOURCES)
def vendor(match_dir, monkeypatch, request):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with STAND_INS[request.param](match_dir) as vendor:
        yield vendor


@pytest.fixture
async def followed(vendor, game, monkeypatch):
    monkeypatch.setattr(api_football_live, "REPLIES_TO_DELETE", 3)
    for live in (api_football_live, sportmonks_live):
        monkeypatch.setattr(live, "LEAGUE_SECONDS", 0)
    async with game.following(vendor) as followed:
        await followed.sees(lambda match: match.state == "scheduled")
        yield followed


def connect(vendor, key):
    named = {vendor.key_setting: key, "url": vendor.url}
    environment = {variable(f"{vendor.source}_{name}"): text for name, text in named.items()}
    (configured,) = vendors.configured(parse_settings(environment))
    return configured.connect()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("500", "answered 500"), ("broken", "broken JSON"), ("silent", "no answer")],
)
async def test_a_failed_call_names_its_cause(vendor, monkeypatch, fault, cause):
    vendor.fault = fault
    if fault == "silent":
        monkeypatch.setattr(calls, "REQUEST_SECONDS", 0.1)
    async with connect(vendor, vendor.key) as client:
        with pytest.raises(FeedError, match=cause):
            await client.fixtures(["1"])


async def test_an_error_never_quotes_the_key(vendor):
    for key in ("wrong-secret", "wrong-secret\nwith a line", "wrong-secret-é"):
        async with connect(vendor, key) as client:
            with pytest.raises(FeedError) as raised:
                await client.fixtures(["1"])
        assert "wrong-secret" not in str(raised.value)


async def test_a_match_settles_by_itself_and_a_goal_seen_early_gains_nothing(followed, vendor):
    await followed.game.set(**{f"{vendor.source}_lag_seconds": 75})
    await followed.plays_to(State.FIRST_HALF, vendor.goal_minute - 1)
    before, fan = await followed.instrument(vendor.scorer, "open"), await followed.game.fan()
    opened = await fan.open(before.id, lots=10)
    await followed.plays_to(State.FIRST_HALF, vendor.goal_minute)
    assert (await followed.instrument(vendor.scorer, "open")).price > before.price * 1.1
    profit = (await fan.close(opened))["realizedPnl"]
    await followed.game.committed()
    corrections = [entry for entry in await fan.ledger() if entry["type"] == "late_news"]
    assert "goal" in [entry["event"]["action"] for entry in corrections]
    assert -sum(entry["amount"] for entry in corrections) == pytest.approx(profit, rel=0.03)

    await fan.open(before.id)
    await followed.game.set(full_time_hold_seconds=0.2)
    vendor.show(State.AFTER_PENALTIES, 120)
    await followed.game.settled(followed.seen.id)
    assert await followed.events("goal") == [(name, "goal", 1) for name in vendor.scorers]
    assert (followed.seen.home.score, followed.seen.away.score) == vendor.score
    assert (await fan.closed())[-1]["closedBy"] == "auto_exit_ft"


async def test_a_clock_that_jumps_moves_no_price(vendor, game):
    async with game.following(vendor, polls_a_leap=10**6) as followed:
        await followed.plays_to(State.FIRST_HALF, 10)
        before = await followed.instrument("David Raya", "open")
        vendor.show(State.SECOND_HALF, 85)
        await followed.polled(8)
        await followed.sees(lambda match: match.minute == 10)
        assert (await game.view(before.id)).price == pytest.approx(before.price, abs=0.2)
        await followed.plays_to(State.FIRST_HALF, 11)


async def test_a_postponed_match_settles_nothing_and_is_a_new_match_on_its_new_day(
    followed, vendor
):
    fan, first = await followed.game.fan(), followed.seen.id
    await fan.open(followed.player(vendor.scorer).instrument_id)
    vendor.show(State.POSTPONED, 0)
    await followed.sees(lambda match: match.state == "cancelled")
    assert (await followed.instrument(vendor.scorer, "open")).price == 100
    assert len((await fan.portfolio())["positions"]) == 1

    await followed.plays_to(State.FIRST_HALF, 3)
    assert followed.seen.id != first


async def test_a_suspended_match_is_halted_and_an_abandoned_one_settles(followed, vendor):
    minute = vendor.goal_minute
    await followed.plays_to(State.FIRST_HALF, minute)
    await followed.plays_to(State.SUSPENDED, minute + 1)
    await followed.instrument(vendor.scorer, "halted")
    await followed.plays_to(State.FIRST_HALF, minute + 2)
    price = (await followed.instrument(vendor.scorer, "open")).price
    await followed.game.set(full_time_hold_seconds=0.1)
    vendor.show(State.ABANDONED, minute + 2)
    await followed.game.settled(followed.seen.id)
    # A clock of whole minutes runs on between its steps.
    settled = await followed.instrument(vendor.scorer, "open")
    assert settled.base_price == pytest.approx(price, abs=0.2)
    assert price > 110


async def test_a_deleted_fixture_frees_a_player_who_then_moves_and_is_respelt(followed, vendor):
    player, redis = followed.player(vendor.scorer), followed.game.redis
    everyone = {each.id for each in await instruments.read_all(redis)}
    await followed.polled(3)
    vendor.show(State.DELETED, 0)
    await followed.sees(lambda match: match.state == "cancelled")
    await followed.instrument(vendor.scorer, "open")

    vendor.show_in_new_colours("Greens", "Spelt Otherwise")
    await followed.sees(lambda match: "Greens" in (match.home.name, match.away.name))
    assert player.instrument_id in [each.instrument_id for each in followed.seen.players]
    assert (player.team, (await followed.game.view(player.instrument_id)).team) == (
        "Arsenal",
        "Greens",
    )
    assert {each.id for each in await instruments.read_all(redis)} == everyone


async def test_trouble_with_the_account_is_one_sentence_until_it_is_over(followed, vendor):
    async def shown(words):
        async def told():
            said = [each.message for each in await feed_problems.read(followed.game.redis)]
            is_so = len(said) == 1 and words in said[0] if words else not said
            return is_so and [said]

        return (await until(told))[0]

    for fault, words in (
        ("wrong key", "does not accept the"),
        ("spent", "calls are used up"),
        ("no league", f"plan does not cover league {vendor.league}"),
    ):
        with capture_logs() as logs:
            vendor.fault = fault
            (sentence,) = await shown(words)
            await followed.polled(2)
        assert [entry["event"] for entry in logs].count(sentence) == 1
        assert vendor.key not in str(logs)
        vendor.fault = None
        await shown(None)
