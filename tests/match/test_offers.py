"""An admin and a vendor who disagree: in play the admin wins, and afterwards is asked."""

import pytest

from ftl_actors.feed import vendors
from ftl_actors.match import (
    edits,
    fixture_poller,
    hand_events,
    incident_views,
    offers,
    vendor_results,
)
from ftl_actors.match.revisions import Asker
from ftl_actors.refusals import Refusal
from tests.game_fixtures import until
from tests.match.test_vendors import vendor as vendor
from tests.support.stand import following
from tests.support.stand_in import State


class Desk:
    """What an admin does about the match of a stand."""

    def __init__(self, stand):
        self.stand, self.vendor, self.game = stand, stand.vendor, stand.pitch.game
        self.asker = Asker("admin", self.game.config.terms)

    async def call(self, function, *arguments):
        return await function(self.game.stores, self.game.commits, self.stand.match.id, *arguments)

    async def goals(self):
        listed = (await self.call(incident_views.read)).incidents
        return [each for each in listed if each.action == "goal" and not each.struck_off]

    async def scorers(self):
        await self.stand.sees(lambda _: True)
        return [p.name for p in self.stand.match.players for _ in range(p.stats["goal"])]

    async def finish(self, fixture=None):
        await self.stand.pitch.set(full_time_hold_seconds=0.1)
        self.vendor.fixture = fixture or self.result()
        await self.stand.pitch.settled(self.stand.match.id)

    def result(self):
        return self.vendor.at(State.AFTER_PENALTIES, 120)

    async def offers(self):
        return (await offers.read(self.game.stores, self.game.commits)).offers

    async def look(self, fixture):
        """Make a look due, by forgetting the last. Returns what is then on offer."""
        self.vendor.fixture, postgres = fixture, self.game.postgres
        looked = "SELECT max(looked_at) FROM vendor_results"
        await until(lambda: postgres.fetchval(looked))
        await postgres.execute("UPDATE vendor_results SET looked_at = 0")
        await until(lambda: postgres.fetchval(looked))
        return await self.offers()

    async def apply(self, offer, **request):
        return await self.call(offers.apply, offer.id, self.asker, edits.Request(**request))


@pytest.fixture
async def desk(vendor, ground, playing, monkeypatch):
    monkeypatch.setattr(fixture_poller, "POLLS_A_LOOK_BACK", 1)
    monkeypatch.setattr(vendor_results, "LOOKS_MS", [0, 3_600_000])
    async with following(vendor, ground, playing, monkeypatch) as stand:
        await stand.plays_to(State.FIRST_HALF, vendor.goal_minute - 1)
        yield Desk(stand)


async def test_a_new_scorer_is_offered_and_moves_money_only_once_applied(desk, vendor):
    stand, fan = desk.stand, await desk.stand.pitch.fan()
    await fan.open(stand.player(vendor.team_mate).instrument_id, lots=10)
    await stand.plays_to(State.FIRST_HALF, vendor.goal_minute)
    await desk.finish()
    assert await desk.look(desk.result()) == []
    before = (await fan.portfolio())["equity"]

    changed = vendor.with_goal_for(desk.result(), vendor.team_mate_id)
    (offer,) = await desk.look(changed)
    assert offer.description.index(vendor.scorer) < offer.description.index(vendor.team_mate)
    preview = await desk.apply(offer, preview=True)
    assert (preview.gainers, preview.losers) == (1, 0)
    assert (await fan.portfolio())["equity"] == before
    assert vendor.scorer in await desk.scorers()

    for _ in range(2):
        await desk.apply(offer, client_request_id="one tap")
    with pytest.raises(Refusal, match="no longer on offer"):
        await desk.apply(offer)
    await stand.sees(lambda match: not match.correcting)
    assert (await fan.portfolio())["equity"] == pytest.approx(before + preview.gained)
    assert {vendor.scorer, vendor.team_mate} & {*await desk.scorers()} == {vendor.team_mate}
    assert await desk.offers() == await desk.look(changed) == []

    (back,) = await desk.look(desk.result())
    assert back.description.index(vendor.team_mate) < back.description.index(vendor.scorer)


async def test_a_dismissed_offer_stays_away_and_another_still_comes(desk, vendor):
    await desk.finish()
    changed = vendor.with_goal_for(desk.result(), vendor.team_mate_id)
    (offer,) = await desk.look(changed)
    for _ in range(2):
        assert (await desk.call(offers.dismiss, offer.id)).offers == []
    assert await desk.look(changed) == []

    (struck,) = await desk.look(vendor.with_goal_for(desk.result(), None))
    assert struck.description.startswith("Struck off: ")
    view = await desk.apply(struck)
    assert view.home.score + view.away.score == sum(vendor.score) - 1


async def test_a_missed_goal_and_a_missed_card_are_each_offered(desk, vendor):
    short = vendor.with_goal_for(desk.result(), None)
    short["events"].remove(max(filter(vendor.is_yellow, short["events"]), key=str))
    await desk.finish(vendor.without_counts_of_events(short))
    found = await desk.look(desk.result())
    assert sorted(each.description.split(": ")[1].split()[0] for each in found) == [
        "goal",
        "yellow",
    ]
    for offer in found:
        assert offer.description.startswith(("Missed before", "Counted again"))
        await desk.apply(offer)
    assert await desk.offers() == []
    assert sorted(await desk.scorers()) == sorted(vendor.scorers)
    assert (await desk.goals())[0].minute == vendor.goal_minute


async def test_a_partial_or_mangled_reply_offers_nothing_and_withdraws_nothing(desk, vendor):
    await desk.finish()
    whole = desk.result()
    without_goal = vendor.with_goal_for(desk.result(), None)["events"]
    substitution = max((e for e in whole["events"] if vendor.is_substitution(e)), key=str)
    cut_off = vendor.with_goal_for(desk.result(), None)
    cut_off["events"].remove(substitution)
    mangled = [
        whole | {"events": []},
        whole | {"events": whole["events"][:3]},
        whole | {"events": without_goal},
        cut_off,
        vendor.with_goal_for(desk.result(), None) | {"lineups": []},
        vendor.with_goal_for(desk.result(), 987_654_321),
        vendor.repeat_goal(desk.result()) | {"scores": whole.get("scores")},
        vendor.at(State.ABANDONED, 3),
    ]
    for fixture in mangled:
        assert await desk.look(fixture) == []
    offered = await desk.look(vendor.with_goal_for(desk.result(), vendor.team_mate_id))
    assert await desk.look(mangled[0]) == offered != []


async def test_looks_are_few_survive_a_restart_and_end_after_a_day(
    vendor, ground, playing, monkeypatch
):
    async with following(vendor, ground, playing, monkeypatch) as stand:
        await stand.plays_to(State.FIRST_HALF, 1)
        await Desk(stand).finish()
    (configured,) = vendors.configured(ground.game.settings)
    postgres, looked_after = ground.game.postgres, []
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


async def test_an_edit_in_play_overrules_the_feed(desk, vendor):
    stand, minute = desk.stand, vendor.goal_minute
    await stand.plays_to(State.FIRST_HALF, minute)
    (goal,) = await desk.goals()
    edit = edits.Edit(instrument_id=stand.player(vendor.team_mate).instrument_id)
    await desk.call(edits.edit_incident, goal.id, desk.asker, edit)
    await stand.plays_to(State.FIRST_HALF, minute + 2)
    assert await desk.scorers() == [vendor.team_mate]

    await desk.finish()
    assert vendor.scorer not in await desk.scorers()
    assert await desk.look(desk.result()) == []
    assert await desk.look(vendor.with_goal_for(desk.result(), vendor.team_mate_id)) == []


async def test_a_goal_that_the_admin_added_counts_once_when_the_feed_lists_it(desk, vendor):
    stand, minute = desk.stand, vendor.goal_minute
    scorer = stand.player(vendor.scorer).instrument_id
    event = hand_events.NewEvent(scorer, "goal", "ahead of the feed", minute=minute - 1)
    await desk.call(hand_events.add_event, desk.asker, event)
    for shown in (minute, minute + 1):
        await stand.plays_to(State.FIRST_HALF, shown)
        assert await desk.scorers() == [vendor.scorer]
        assert stand.match.home.score + stand.match.away.score == len(await desk.goals()) == 1
