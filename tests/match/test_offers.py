"""An admin and a vendor who disagree: in play the admin wins, and afterwards is asked."""

import pytest

from ftl_actors.feed import vendors
from ftl_actors.match import (
    edits,
    fixture_poller,
    incident_views,
    offers,
    vendor_results,
)
from ftl_actors.refusals import Refusal
from tests.match.test_vendors import vendor as vendor
from tests.support.stand_in import State
from tests.support.waiting import until

pytestmark = pytest.mark.game(worker=False)


@pytest.fixture
async def followed(vendor, game, monkeypatch):
    monkeypatch.setattr(fixture_poller, "POLLS_A_LOOK_BACK", 1)
    monkeypatch.setattr(vendor_results, "LOOKS_MS", [0, 3_600_000])
    async with game.following(vendor) as followed:
        await followed.plays_to(State.FIRST_HALF, vendor.goal_minute - 1)
        yield followed


def result(vendor):
    return vendor.at(State.AFTER_PENALTIES, 120)


async def goals(match):
    listed = (await match.call(incident_views.read)).incidents
    return [each for each in listed if each.action == "goal" and not each.struck_off]


async def scorers(match):
    return [
        p.name for p in (await match.sees(lambda _: True)).players for _ in range(p.stats["goal"])
    ]


async def finish(match, fixture=None):
    await match.game.set(full_time_hold_seconds=0.1)
    match.vendor.fixture = fixture or result(match.vendor)
    await match.game.settled(match.id)


async def on_offer(match):
    return (await offers.read(match.game.stores, match.game.commits)).offers


async def look(match, fixture):
    """Make a look due, by forgetting the last. Returns what is then on offer."""
    match.vendor.fixture, postgres = fixture, match.game.postgres
    looked = "SELECT max(looked_at) FROM vendor_results"
    await until(lambda: postgres.fetchval(looked))
    await postgres.execute("UPDATE vendor_results SET looked_at = 0")
    await until(lambda: postgres.fetchval(looked))
    return await on_offer(match)


async def apply(match, offer, **request):
    return await match.call(offers.apply, offer.id, match.asker, edits.Request(**request))


async def test_a_new_scorer_is_offered_and_moves_money_only_once_applied(followed, vendor):
    fan = await followed.game.fan()
    await fan.open(followed.player(vendor.team_mate).instrument_id, lots=10)
    await followed.plays_to(State.FIRST_HALF, vendor.goal_minute)
    await finish(followed)
    assert await look(followed, result(vendor)) == []
    before = (await fan.portfolio())["equity"]

    changed = vendor.with_goal_for(result(vendor), vendor.team_mate_id)
    (offer,) = await look(followed, changed)
    assert offer.description.index(vendor.scorer) < offer.description.index(vendor.team_mate)
    preview = await apply(followed, offer, preview=True)
    assert (preview.gainers, preview.losers) == (1, 0)
    assert (await fan.portfolio())["equity"] == before
    assert vendor.scorer in await scorers(followed)

    for _ in range(2):
        await apply(followed, offer, client_request_id="one tap")
    with pytest.raises(Refusal, match="no longer on offer"):
        await apply(followed, offer)
    await followed.sees(lambda match: not match.correcting)
    assert (await fan.portfolio())["equity"] == pytest.approx(before + preview.gained)
    assert {vendor.scorer, vendor.team_mate} & {*await scorers(followed)} == {vendor.team_mate}
    assert await on_offer(followed) == await look(followed, changed) == []

    (back,) = await look(followed, result(vendor))
    assert back.description.index(vendor.team_mate) < back.description.index(vendor.scorer)


async def test_a_dismissed_offer_stays_away_and_another_still_comes(followed, vendor):
    await finish(followed)
    changed = vendor.with_goal_for(result(vendor), vendor.team_mate_id)
    (offer,) = await look(followed, changed)
    for _ in range(2):
        assert (await followed.call(offers.dismiss, offer.id)).offers == []
    assert await look(followed, changed) == []

    (struck,) = await look(followed, vendor.with_goal_for(result(vendor), None))
    assert struck.description.startswith("Struck off: ")
    view = await apply(followed, struck)
    assert view.home.score + view.away.score == sum(vendor.score) - 1


async def test_a_missed_goal_and_a_missed_card_are_each_offered(followed, vendor):
    short = vendor.with_goal_for(result(vendor), None)
    short["events"].remove(max(filter(vendor.is_yellow, short["events"]), key=str))
    await finish(followed, vendor.without_counts_of_events(short))
    found = await look(followed, result(vendor))
    assert sorted(each.description.split(": ")[1].split()[0] for each in found) == [
        "goal",
        "yellow",
    ]
    for offer in found:
        assert offer.description.startswith(("Missed before", "Counted again"))
        await apply(followed, offer)
    assert await on_offer(followed) == []
    assert sorted(await scorers(followed)) == sorted(vendor.scorers)
    assert (await goals(followed))[0].minute == vendor.goal_minute


async def test_a_partial_or_mangled_reply_offers_nothing_and_withdraws_nothing(followed, vendor):
    await finish(followed)
    whole = result(vendor)
    without_goal = vendor.with_goal_for(result(vendor), None)["events"]
    substitution = max((e for e in whole["events"] if vendor.is_substitution(e)), key=str)
    cut_off = vendor.with_goal_for(result(vendor), None)
    cut_off["events"].remove(substitution)
    mangled = [
        whole | {"events": []},
        whole | {"events": whole["events"][:3]},
        whole | {"events": without_goal},
        cut_off,
        vendor.with_goal_for(result(vendor), None) | {"lineups": []},
        vendor.with_goal_for(result(vendor), 987_654_321),
        vendor.repeat_goal(result(vendor)) | {"scores": whole.get("scores")},
        vendor.at(State.ABANDONED, 3),
    ]
    for fixture in mangled:
        assert await look(followed, fixture) == []
    offered = await look(followed, vendor.with_goal_for(result(vendor), vendor.team_mate_id))
    assert await look(followed, mangled[0]) == offered != []


async def test_looks_are_few_survive_a_restart_and_end_after_a_day(vendor, game):
    async with game.following(vendor) as followed:
        await followed.plays_to(State.FIRST_HALF, 1)
        await finish(followed)
    (configured,) = vendors.configured(game.settings)
    postgres, looked_after = game.postgres, []
    async with configured.connect() as client:
        for minutes in range(5, 26 * 60, 5):
            await postgres.execute(
                """UPDATE matches SET settled_at = settled_at - 300000;
                   UPDATE vendor_results SET looked_at = looked_at - 300000"""
            )
            before = len(vendor.requests)
            await vendor_results.look_again(postgres, configured, client)
            looked_after += [minutes] * (len(vendor.requests) - before)
    assert looked_after == [ms // 60_000 for ms in vendor_results.LOOKS_MS]


async def test_an_edit_in_play_overrules_the_feed(followed, vendor):
    minute = vendor.goal_minute
    await followed.plays_to(State.FIRST_HALF, minute)
    (goal,) = await goals(followed)
    edit = edits.Edit(instrument_id=followed.player(vendor.team_mate).instrument_id)
    await followed.call(edits.edit_incident, goal.id, followed.asker, edit)
    await followed.plays_to(State.FIRST_HALF, minute + 2)
    assert await scorers(followed) == [vendor.team_mate]

    await finish(followed)
    assert vendor.scorer not in await scorers(followed)
    assert await look(followed, result(vendor)) == []
    assert await look(followed, vendor.with_goal_for(result(vendor), vendor.team_mate_id)) == []


async def test_a_goal_that_the_admin_added_counts_once_when_the_feed_lists_it(followed, vendor):
    minute = vendor.goal_minute
    scorer = followed.player(vendor.scorer).instrument_id
    await followed.enter(scorer, "goal", minute=minute - 1)
    for shown in (minute, minute + 1):
        await followed.plays_to(State.FIRST_HALF, shown)
        assert await scorers(followed) == [vendor.scorer]
        assert (
            followed.seen.home.score + followed.seen.away.score == len(await goals(followed)) == 1
        )
