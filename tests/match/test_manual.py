import uuid

import pytest
import trio

from ftl_actors.instrument import admin
from ftl_actors.match import endings, hand_events, learning, manual, views
from ftl_actors.match.edits import Asker
from ftl_actors.match.progress import progress_of
from ftl_actors.refusals import Refusal
from tests.game_fixtures import until


class Operator:
    """A match of two: Harbour's striker, with a substitute, against Hill's keeper."""

    def __init__(self, pitch):
        self.pitch, self.game = pitch, pitch.game

    async def list_players(self):
        self.striker, self.substitute = await self.pitch.player(), await self.pitch.player()
        self.keeper = (
            await admin.create(
                self.game.redis, self.game.replica, "Bo Lind", "Hill", "GK", 100, None, 0
            )
        ).id

    async def schedule(self, **fields):
        starters = [self.striker, self.keeper]
        new = manual.NewMatch("Harbour", "Hill", starters, [self.substitute], **fields)
        self.id = (
            await manual.create(self.game.stores, self.game.commits, self.game.config, new)
        ).id

    async def enter(self, player, action, count=1, request_id=None, seconds_ago=None):
        event = hand_events.NewEvent(
            player, action, request_id or uuid.uuid4().hex, count, seconds_ago
        )
        asker = Asker("operator", self.game.config.terms)
        return await hand_events.add_event(
            self.game.stores, self.game.commits, self.id, asker, event
        )

    async def price(self, player):
        return (await self.pitch.view(player)).price

    async def refusal(self, *event):
        with pytest.raises(Refusal) as raised:
            await self.enter(*event)
        return raised.value.code


@pytest.fixture
async def scheduled(pitch):
    operator = Operator(pitch)
    await operator.list_players()
    await operator.schedule()
    return operator


@pytest.fixture
async def match(scheduled):
    """In play, with its clock stopped so that only events move a price."""
    await manual.start(
        scheduled.game.stores, scheduled.game.commits, scheduled.game.config, scheduled.id
    )
    await manual.pause(scheduled.game.stores, scheduled.game.commits, scheduled.id)
    return scheduled


def player(view, instrument_id):
    return next(each for each in view.players if each.instrument_id == instrument_id)


async def test_a_goal_is_priced_by_the_time_it_is_answered_and_paid_at_the_whistle(pitch, match):
    fan = await pitch.fan()
    opened = await fan.open(match.striker, lots=2)
    view = await match.enter(match.striker, "goal")
    price = await match.price(match.striker)
    assert price / opened["openPrice"] == pytest.approx(1.08, abs=0.002)
    assert (view.home.score, view.away.score) == (1, 0)
    assert [(e.action, e.points, e.total_points, e.price) for e in view.events] == [
        ("goal", 3, 3, price)
    ]

    for _ in range(2):
        assert (await endings.finish(match.game.stores, match.game.commits, match.id)).state in (
            "settling",
            "settled",
        )
    await pitch.settled(match.id)
    (closed,) = await fan.closed()
    assert (closed["closedBy"], closed["closePrice"]) == ("auto_exit_ft", price)
    assert (await pitch.view(match.striker)).base_price == price


async def test_an_undone_goal_takes_its_points_price_and_score_back(match):
    before = await match.price(match.striker)
    await match.enter(match.striker, "goal")
    view = await match.enter(match.striker, "goal", -1)
    assert (view.home.score, player(view, match.striker).points) == (0, 0)
    assert [event.count for event in view.events] == [1, -1]
    assert await match.price(match.striker) == before


async def test_an_own_goal_counts_for_the_other_team(match):
    view = await match.enter(match.keeper, "own_goal")
    assert (view.home.score, view.away.score) == (1, 0)


async def test_a_repeated_event_counts_once_even_after_full_time(pitch, match):
    async with trio.open_nursery() as nursery:
        for number in range(12):
            nursery.start_soon(match.enter, match.keeper, "save", 1, f"save {number % 4}")
    for _ in range(2):
        await match.enter(match.substitute, "sub_on", 1, "change")
    assert await match.refusal(match.keeper, "goal", 1, "save 0") == "idempotency_conflict"
    await endings.finish(match.game.stores, match.game.commits, match.id)
    view = await match.enter(match.keeper, "save", 1, "save 0")
    assert [event.action for event in view.events] == ["save"] * 4 + ["sub_on"]
    assert await match.refusal(match.keeper, "save") == "conflict"


async def test_an_event_that_cannot_be_is_refused_and_changes_nothing(pitch, match):
    before = await views.view_match(match.game.stores, match.game.commits, match.id)
    assert await match.refusal(match.striker, "goal", -1) == "invalid_request"
    assert await match.refusal(match.striker, "goal", 0) == "invalid_request"
    assert await match.refusal(await pitch.player(), "goal") == "invalid_request"
    assert await match.refusal(match.striker, "sub_on") == "conflict"
    assert await match.refusal(match.substitute, "sub_off") == "conflict"
    assert await views.view_match(match.game.stores, match.game.commits, match.id) == before


async def test_a_player_who_is_not_on_the_pitch_can_only_be_shown_a_card(match):
    for action in ("goal", "own_goal", "assist", "save", "tackle_won"):
        assert await match.refusal(match.substitute, action) == "conflict"
    assert await match.refusal(match.substitute, "goal", 1, None, 5) == "conflict"
    assert await match.price(match.substitute) == 100
    await match.enter(match.substitute, "yellow_card")
    assert await match.refusal(match.substitute, "yellow_card", 2) == "conflict"
    await match.enter(match.keeper, "red_card")
    assert await match.refusal(match.keeper, "red_card") == "conflict"
    assert await match.refusal(match.keeper, "save") == "conflict"


async def test_what_a_player_did_before_he_went_off_can_be_dated_or_taken_back(match):
    await match.enter(match.striker, "sub_off")
    assert await match.refusal(match.striker, "goal") == "conflict"
    assert (await match.enter(match.striker, "goal", seconds_ago=60)).home.score == 1
    assert (await match.enter(match.striker, "goal", -1)).home.score == 0


async def test_a_red_card_takes_a_player_off_until_it_is_undone(match):
    assert not player(await match.enter(match.striker, "red_card"), match.striker).on_pitch
    assert await match.refusal(match.striker, "sub_on") == "conflict"
    assert player(await match.enter(match.striker, "red_card", -1), match.striker).on_pitch


async def test_only_those_on_the_pitch_drift_while_the_clock_runs(match):
    await match.enter(match.striker, "sub_off")
    off, keeper = await match.price(match.striker), await match.price(match.keeper)
    assert (
        await manual.start(match.game.stores, match.game.commits, match.game.config, match.id)
    ).phase == "playing"

    async def keeper_has_drifted_down():
        return await match.price(match.keeper) < keeper

    await until(keeper_has_drifted_down)
    assert (await match.price(match.striker), await match.price(match.substitute)) == (off, 100)


async def test_an_admins_price_stands_and_the_match_goes_on_from_it(pitch, match):
    await pitch.price(match.striker, 200)
    await match.enter(match.striker, "goal")
    assert await match.price(match.striker) == pytest.approx(216, abs=0.4)


async def test_a_scheduled_match_takes_no_events_but_can_be_finished(pitch, scheduled):
    assert await scheduled.refusal(scheduled.striker, "goal") == "conflict"
    await endings.finish(scheduled.game.stores, scheduled.game.commits, scheduled.id)
    await pitch.settled(scheduled.id)
    assert await scheduled.price(scheduled.striker) == 100


async def test_a_match_expects_and_takes_only_its_own_actions(pitch, scheduled):
    game = scheduled.game
    await scheduled.schedule(actions=["goal_conceded", "sub_on", "goal"], lag_seconds=600)
    view = await manual.start(game.stores, game.commits, game.config, scheduled.id)
    assert view.actions == ("goal", "goal_conceded")
    # With that lag, ten minutes have been played: 0.249 goals in 90, at 3 points each.
    assert player(view, scheduled.striker).expected_points == pytest.approx(0.08, abs=0.011)
    assert await scheduled.refusal(scheduled.striker, "tackle_won") == "invalid_request"
    before = await scheduled.price(scheduled.striker)
    await scheduled.enter(scheduled.striker, "goal")
    assert await scheduled.price(scheduled.striker) - before == pytest.approx(8, abs=0.1)

    await endings.finish(game.stores, game.commits, scheduled.id)
    await pitch.settled(scheduled.id)
    await learning.learn_from_finished(game.postgres)
    learnt = await game.postgres.fetch("SELECT DISTINCT vendor FROM learnt_totals")
    assert [row[0] for row in learnt] == ["hand goal goal_conceded"]


async def test_a_team_is_known_however_its_apostrophe_is_typed(pitch):
    game = pitch.game
    made = await admin.create(game.redis, game.replica, "Al", "King's Lynn", "GK", 100, None, 0)
    new = manual.NewMatch("king\u2019s lynn", "Hill", [made.id])
    view = await manual.create(game.stores, game.commits, game.config, new)
    stored = await views.find(game.redis, view.id)
    assert [entrant.team for entrant in progress_of(stored).entrants] == ["home"]


async def test_a_player_is_in_one_match_at_a_time(match):
    await match.schedule()
    with pytest.raises(Refusal) as raised:
        await manual.start(match.game.stores, match.game.commits, match.game.config, match.id)
    assert raised.value.code == "players_busy"


@pytest.mark.parametrize(
    ("away", "bench", "code"),
    [
        ("harbour", None, "invalid_request"),
        ("Harbour.", None, "invalid_request"),
        (" ", None, "invalid_request"),
        ("Hill", "x", "not_found"),
    ],
)
async def test_a_match_that_cannot_be_is_not_made(pitch, away, bench, code):
    new = manual.NewMatch("Harbour", away, [await pitch.player()], [bench] if bench else [])
    with pytest.raises(Refusal) as raised:
        await manual.create(pitch.game.stores, pitch.game.commits, pitch.game.config, new)
    assert (raised.value.code, await views.list_matches(pitch.game.redis, pitch.game.commits)) == (
        code,
        [],
    )
