"""Hand-run fixtures: listed before all is known of them, changed, and merged with a list."""

from datetime import UTC, date, datetime

import pytest
from icalendar import Calendar

from ftl_actors.lua import matches
from ftl_actors.match import calendar, endings, manual, views
from ftl_actors.match.edits import Asker
from ftl_actors.match.fixture_merge import merge_fixtures
from ftl_actors.match.fixtures import Fixture, due_at
from ftl_actors.refusals import Refusal

pytestmark = pytest.mark.game(with_matches=True)

DAY = date(2077, 6, 5)
TWO, FOUR, NEXT_WEEK = (datetime(2077, 6, *at, tzinfo=UTC) for at in ((5, 14), (5, 16), (12, 14)))


async def add_squads(game, *teams):
    for team in teams:
        await game.player(name=f"{team} 1", team=team)


async def create(game, home, away, **fields):
    new = manual.NewMatch(home, away, **fields)
    return await manual.create(game.stores, game.commits, game.config, new)


async def change(game, match, **fields):
    asker, new = Asker("admin", game.config.terms, is_admin=True), manual.MatchChange(**fields)
    return await manual.change(game.stores, game.commits, match.id, asker, new)


async def merge(game, *fixtures):
    listed = {f"row {place}": Fixture(*each) for place, each in enumerate(fixtures)}
    return await merge_fixtures(game.stores, game.commits, game.config, listed)


async def read_calendar(game):
    return Calendar.from_ical(await calendar.read_calendar(game.postgres, "Cup", None))


async def test_a_fixture_gets_its_day_time_and_teams_and_the_calendar_follows(game):
    async def shown():
        (event,) = (await read_calendar(game)).events
        return event["summary"], event.start, event["status"], event["sequence"]

    match = await create(game, "TBD", "TBD", round=" Final ")
    assert (match.round, match.due_at, match.has_line_ups) == ("Final", None, False)
    assert [part.name for part in (await read_calendar(game)).subcomponents] == ["VTIMEZONE"]
    with pytest.raises(Refusal, match="No players are listed for TBD"):
        await manual.start(game.stores, game.commits, game.config, match.id)

    match = await change(game, match, kick_off_on=DAY)
    assert (match.due_at, match.kick_off_at, match.due_on) == (None, None, DAY)
    assert await shown() == ("TBD v TBD", DAY, "TENTATIVE", 1)

    await add_squads(game, "Harbour", "Hill")
    for _ in range(2):
        match = await change(game, match, home="harbour", away="HILL", kick_off_at=due_at(TWO))
        assert await shown() == ("Harbour v Hill", TWO, "CONFIRMED", 2)
    assert {it.name: it.side for it in match.players} == {"Harbour 1": "home", "Hill 1": "away"}
    match = await change(game, match, home="Hill", away="Harbour")
    assert {it.name: it.side for it in match.players} == {"Harbour 1": "away", "Hill 1": "home"}
    assert await matches.read_open(game.redis) == []

    assert (await endings.cancel(game.stores, game.commits, match.id)).state == "cancelled"
    assert await shown() == ("Hill v Harbour", TWO, "CANCELLED", 4)
    with pytest.raises(Refusal, match="The match is cancelled"):
        await change(game, match, kick_off_at=due_at(FOUR))


async def test_a_fixture_with_no_players_gets_no_result(game):
    match = await create(game, "1A", "2B")
    assert (await endings.finish(game.stores, game.commits, match.id)).state == "cancelled"


async def test_squads_can_come_last_and_a_round_can_be_named_after_full_time(game):
    match = await create(game, "Harbour", "Hill")
    await add_squads(game, "Harbour", "Hill")
    assert len((await manual.start(game.stores, game.commits, game.config, match.id)).players) == 2
    assert (await change(game, match, round="One")).round == "One"
    await endings.finish(game.stores, game.commits, match.id)
    await game.settled(match.id)
    before = await views.view_match(game.stores, game.commits, match.id)
    after = await change(game, match, round=None)
    assert (after.round, after.players, after.state) == (None, before.players, "settled")


async def test_a_list_imported_again_gives_its_matches_what_is_now_known(game):
    await add_squads(game, "Harbour", "Hill", "Dale", "Moor")
    early = [
        ("Harbour", "Hill", DAY, "Groups"),
        ("Dale", "Moor", None, "Groups"),
        ("1A", "2B", TWO, "Semi-finals"),
        ("Ganador B", "Segundo A", FOUR, "Semi-finals"),
        ("TBD", "TBD", None, "Final"),
    ]
    late = [
        ("harbour", "Hill", TWO, "Groups"),
        ("Dale", "Moor", FOUR, "Groups"),
        ("Harbour", "Moor", TWO, "Semi-finals"),
        ("Dale", "Hill", FOUR, "Semi-finals"),
        ("Harbour", "TBD", NEXT_WEEK, "Final"),
    ]
    ids = [row.match_id for row in await merge(game, *early)]
    assert {row.change for row in await merge(game, *early)} == {"unchanged"}
    rows = await merge(game, *reversed(late))
    assert [row.match_id for row in reversed(rows)] == ids
    assert [row.change for row in rows] == ["moved", "changed", "changed", "moved", "moved"]
    assert len((await views.view_match(game.stores, game.commits, ids[2])).players) == 2

    # An old list takes nothing away, and a round tells a moved match from a second one.
    rows = await merge(game, *early[:3], early[4])
    assert {row.change for row in rows} == {"unchanged"}
    (row,) = await merge(game, ("Dale", "Moor", NEXT_WEEK, "Groups"))
    assert (row.change, row.match_id) == ("moved", ids[1])
