import pytest
import trio

from ftl_actors.match import learning, manual, views
from ftl_actors.match.progress import progress_of
from ftl_actors.refusals import Refusal
from tests.support.waiting import until

pytestmark = pytest.mark.game(with_matches=True)


@pytest.fixture
async def scheduled(game):
    return await game.hand_run(begins=False)


@pytest.fixture
async def match(game):
    return await game.hand_run()


async def refusal(match, *event, **fields):
    with pytest.raises(Refusal) as raised:
        await match.enter(*event, **fields)
    return raised.value.code


def player(view, instrument_id):
    return next(each for each in view.players if each.instrument_id == instrument_id)


async def test_a_goal_is_priced_by_the_time_it_is_answered_and_paid_at_the_whistle(game, match):
    fan = await game.fan()
    opened = await fan.open(match.striker, lots=2)
    view = await match.enter(match.striker, "goal")
    price = await match.price(match.striker)
    assert price / opened["openPrice"] == pytest.approx(1.08, abs=0.002)
    assert (view.home.score, view.away.score) == (1, 0)
    assert [(e.action, e.points, e.total_points, e.price) for e in view.events] == [
        ("goal", 3, 3, price)
    ]

    for _ in range(2):
        assert (await match.finish()).state in ("settling", "settled")
    await game.settled(match.id)
    (closed,) = await fan.closed()
    assert (closed["closedBy"], closed["closePrice"]) == ("auto_exit_ft", price)
    assert (await game.view(match.striker)).base_price == price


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


async def test_a_repeated_event_counts_once_even_after_full_time(game, match):
    async with trio.open_nursery() as nursery:
        for number in range(12):
            nursery.start_soon(match.enter, match.keeper, "save", 1, f"save {number % 4}")
    for _ in range(2):
        await match.enter(match.substitute, "sub_on", 1, "change")
    assert await refusal(match, match.keeper, "goal", 1, "save 0") == "idempotency_conflict"
    await match.finish()
    view = await match.enter(match.keeper, "save", 1, "save 0")
    assert [event.action for event in view.events] == ["save"] * 4 + ["sub_on"]
    assert await refusal(match, match.keeper, "save") == "conflict"


async def test_an_event_that_cannot_be_is_refused_and_changes_nothing(game, match):
    before = await match.view()
    assert await refusal(match, match.striker, "goal", -1) == "invalid_request"
    assert await refusal(match, match.striker, "goal", 0) == "invalid_request"
    assert await refusal(match, await game.player(), "goal") == "invalid_request"
    assert await refusal(match, match.striker, "sub_on") == "conflict"
    assert await refusal(match, match.substitute, "sub_off") == "conflict"
    assert await match.view() == before


async def test_a_player_who_is_not_on_the_pitch_can_only_be_shown_a_card(match):
    for action in ("goal", "own_goal", "assist", "save", "tackle_won"):
        assert await refusal(match, match.substitute, action) == "conflict"
    assert await refusal(match, match.substitute, "goal", seconds_ago=5) == "conflict"
    assert await match.price(match.substitute) == 100
    await match.enter(match.substitute, "yellow_card")
    assert await refusal(match, match.substitute, "yellow_card", 2) == "conflict"
    await match.enter(match.keeper, "red_card")
    assert await refusal(match, match.keeper, "red_card") == "conflict"
    assert await refusal(match, match.keeper, "save") == "conflict"


async def test_what_a_player_did_before_he_went_off_can_be_dated_or_taken_back(match):
    await match.enter(match.striker, "sub_off")
    assert await refusal(match, match.striker, "goal") == "conflict"
    assert (await match.enter(match.striker, "goal", seconds_ago=60)).home.score == 1
    assert (await match.enter(match.striker, "goal", -1)).home.score == 0


async def test_a_red_card_takes_a_player_off_until_it_is_undone(match):
    assert not player(await match.enter(match.striker, "red_card"), match.striker).on_pitch
    assert await refusal(match, match.striker, "sub_on") == "conflict"
    assert player(await match.enter(match.striker, "red_card", -1), match.striker).on_pitch


async def test_only_those_on_the_pitch_drift_while_the_clock_runs(match):
    await match.enter(match.striker, "sub_off")
    off, keeper = await match.price(match.striker), await match.price(match.keeper)
    assert (await match.start()).phase == "playing"

    async def keeper_has_drifted_down():
        return await match.price(match.keeper) < keeper

    await until(keeper_has_drifted_down)
    assert (await match.price(match.striker), await match.price(match.substitute)) == (off, 100)


async def test_an_admins_price_stands_and_the_match_goes_on_from_it(game, match):
    await game.price(match.striker, 200)
    await match.enter(match.striker, "goal")
    assert await match.price(match.striker) == pytest.approx(216, abs=0.4)


async def test_a_scheduled_match_takes_no_events_but_can_be_finished(game, scheduled):
    assert await refusal(scheduled, scheduled.striker, "goal") == "conflict"
    await scheduled.finish()
    await game.settled(scheduled.id)
    assert await scheduled.price(scheduled.striker) == 100


async def test_a_match_expects_and_takes_only_its_own_actions(game):
    scheduled = await game.hand_run(
        begins=False, actions=["goal_conceded", "sub_on", "goal"], lag_seconds=600
    )
    view = await scheduled.start()
    assert view.actions == ("goal", "goal_conceded")
    # With that lag, ten minutes have been played: 0.249 goals in 90, at 3 points each.
    assert player(view, scheduled.striker).expected_points == pytest.approx(0.08, abs=0.011)
    assert await refusal(scheduled, scheduled.striker, "tackle_won") == "invalid_request"
    before = await scheduled.price(scheduled.striker)
    await scheduled.enter(scheduled.striker, "goal")
    assert await scheduled.price(scheduled.striker) - before == pytest.approx(8, abs=0.1)

    await scheduled.finish()
    await game.settled(scheduled.id)
    await learning.learn_from_finished(game.postgres)
    learnt = await game.postgres.fetch("SELECT DISTINCT vendor FROM learnt_totals")
    assert [row[0] for row in learnt] == ["hand goal goal_conceded"]


async def test_a_team_is_known_however_its_apostrophe_is_typed(game):
    made = await game.player(team="King's Lynn", role="GK")
    new = manual.NewMatch("king\u2019s lynn", "Hill", [made])
    view = await manual.create(game.stores, game.commits, game.config, new)
    stored = await views.find(game.redis, view.id)
    assert [entrant.team for entrant in progress_of(stored).entrants] == ["home"]


async def test_a_player_is_in_one_match_at_a_time(match):
    second = await match.game.hand_run(ids=match.ids, begins=False)
    with pytest.raises(Refusal) as raised:
        await second.start()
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
async def test_a_match_that_cannot_be_is_not_made(game, away, bench, code):
    new = manual.NewMatch("Harbour", away, [await game.player()], [bench] if bench else [])
    with pytest.raises(Refusal) as raised:
        await manual.create(game.stores, game.commits, game.config, new)
    assert (raised.value.code, await views.list_matches(game.redis, game.commits)) == (
        code,
        [],
    )
