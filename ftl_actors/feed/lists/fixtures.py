"""A fixture list as fixtures, or the first row that is wrong and why."""

import re
from datetime import datetime, time, tzinfo
from typing import NamedTuple

from ftl_actors.feed.lists.dates import Order, Written, read_written
from ftl_actors.feed.lists.table import Layout, Row, blaming, is_empty, read_name, read_table
from ftl_actors.feed.lists.workbook import DateCell
from ftl_actors.feed.lists.zones import is_zone, locate, read_zone
from ftl_actors.feed.text import spelling_key
from ftl_actors.refusals import UsageError

#: A league's season. One script schedules them all, and it blocks Redis while it runs.
MAX_FIXTURES = 400

LAYOUT = Layout(
    things="fixtures",
    most=MAX_FIXTURES,
    columns={
        "home": ["hometeam homeside homeclub host hosts", "team1 teama"],
        "away": ["awayteam awayside awayclub visitor visitors", "team2 teamb"],
        "kick_off": ["kickoffat kickofftime kickoffutc ko kotime", "datetime dateandtime start"],
        "date": ["matchdate kickoffdate startdate dateutc utcdate"],
        "time": ["matchtime starttime localtime timeutc utctime"],
        "zone": ["timezone tz utcoffset offset"],
    },
    required=[["home"], ["away"], ["kick_off", "date", "time"]],
    worded=["home", "away"],
)
_WHEN = ("kick_off", "date", "time")


class ListedFixture(NamedTuple):
    place: str
    home: str
    away: str
    kick_off: datetime


class FixtureList(NamedTuple):
    fixtures: list[ListedFixture]
    unused_columns: list[str]


def read_fixtures(
    raw: bytes,
    encoding: str | None = None,
    sheet: str | None = None,
    zone: str | None = None,
    dates: Order | None = None,
) -> FixtureList:
    """`zone` is for times that have none, and `dates` for dates such as 03/04/2027."""
    given = read_zone(zone.strip()) if zone else None
    table = read_table(raw, LAYOUT, encoding, sheet)
    zones = {column: _zone_in(table.headings.get(column, "")) for column in _WHEN}
    written = {row.place: _when(row, zones) for row in table.rows}
    _refuse_half_converted(table.rows, written)
    order = dates or _order_of(written)
    fixtures = [_fixture(row, written[row.place], order, given) for row in table.rows]
    _refuse_clashes(fixtures)
    return FixtureList(fixtures, table.unused)


def _zone_in(heading: str) -> str | None:
    """As in `Time (CET)` or `kick_off_utc`. A note that only looks like a zone is refused later."""
    if found := re.search(r"[(\[](.+?)( time)?[)\]]", heading):
        note = found[1].strip()
        return note if is_zone(note) or re.fullmatch("(?!LOCAL)[A-Z]{2,5}", note) else None
    return "UTC" if "utc" in heading.casefold() else None


def _when(row: Row, zones: dict[str, str | None]) -> Written:
    """The date, the time and the zone, from whichever of the row's cells hold them."""
    with blaming(row.place):
        parts = {column: read_written(row.cells.get(column)) for column in _WHEN}
        dated = next((part for part in parts.values() if part.days), None)
        timed = [(column, part) for column, part in parts.items() if part.time is not None]
        # A spreadsheet may show a date as its midnight.
        timed = [(column, part) for column, part in timed if part.time != time()] or timed
        if dated is None:
            raise UsageError("kick_off has no date" if timed else "kick_off is empty")
        if not timed:
            raise UsageError(f"{dated.text!r} has no time of day")
        column, clock = timed[0]
        if not clock.days and len({part.time for _, part in timed}) > 1:
            raise UsageError(f"it has two times, {clock.text!r} and {timed[1][1].text!r}")
        beside = None if is_empty(row.cells.get("zone")) else _offset(row.cells["zone"])
        zone = clock.zone or beside or zones[column] or next(filter(None, zones.values()), None)
        return (clock if clock.days else dated)._replace(time=clock.time, zone=zone)


def _offset(cell: object) -> str:
    """A spreadsheet turns +2 into the number 2."""
    if isinstance(cell, int | float) and abs(cell) < 15:
        hours, minutes = divmod(round(abs(cell) * 60), 60)
        return f"{'-' if cell < 0 else '+'}{hours:02}:{minutes:02}"
    return read_name("zone", cell)


def _order_of(written: dict[str, Written]) -> Order | None:
    """The order that the unambiguous dates show."""
    shown = {when.order: place for place, when in reversed(written.items()) if when.order}
    if len(shown) > 1:
        first, second = (f"{place} is {order}" for order, place in reversed(shown.items()))
        raise UsageError(f"the date in {first}, but that in {second}; write them all one way")
    return next(iter(shown), None)


def _refuse_half_converted(rows: list[Row], written: dict[str, Written]) -> None:
    """A spreadsheet that expects the other order swaps the dates that it can, and no others."""
    converted = [row for row in rows if any(isinstance(c, DateCell) for c in row.cells.values())]
    left = next((place for place, when in written.items() if when.order), None)
    if left and converted and all(written[row.place].day(None).day <= 12 for row in converted):
        raise UsageError(
            f"the date in {left} is text and that in {converted[0].place} is not, so the"
            " spreadsheet may have swapped days and months; write them as 2027-03-14"
        )


def _fixture(row: Row, when: Written, order: Order | None, zone: tzinfo | None) -> ListedFixture:
    with blaming(row.place):
        home, away = read_name("home", row.cells["home"]), read_name("away", row.cells["away"])
        if spelling_key(home) == spelling_key(away):
            raise UsageError(f"{home} is both home and away")
        local = datetime.combine(when.day(order), when.time or time())
        return ListedFixture(row.place, home, away, locate(local, when.zone, zone))


def _refuse_clashes(fixtures: list[ListedFixture]) -> None:
    places: dict[tuple[str, float], str] = {}
    for fixture in fixtures:
        for team in (fixture.home, fixture.away):
            key = spelling_key(team), fixture.kick_off.timestamp()
            if (first := places.setdefault(key, fixture.place)) != fixture.place:
                raise UsageError(f"{fixture.place}: {team} also plays at that time in {first}")
