"""A fixture list as fixtures."""

import difflib
import re
from collections.abc import Collection
from datetime import date, datetime, time, tzinfo
from typing import NamedTuple

from ftl_actors.lists.dates import Written, read_written
from ftl_actors.lists.reader import SKIP, Order, Reader, Row, Unready, Unwanted, blaming, text_of
from ftl_actors.lists.table import Layout, plain, read_table
from ftl_actors.lists.workbook import DateCell
from ftl_actors.lists.zones import find_zone, locate
from ftl_actors.refusals import Ambiguous, UsageError
from ftl_actors.text.names import spelling_key
from ftl_actors.words import t, tc

#: A league's season. One script schedules them all, and it blocks Redis while it runs.
MAX_FIXTURES = 400
#: As a team's meaning, it has the fixture wait for its team.
UNKNOWN = "unknown"

LAYOUT = Layout(
    things=tc("what a list holds", "fixtures"),
    most=MAX_FIXTURES,
    fields={
        "home": ["hometeam homeside homeclub host hosts teamh", "team1 teama"],
        "away": ["awayteam awayside awayclub visitor visitors", "team2 teamb", "teama"],
        "teams": ["fixture", "match", "game"],
        "kick_off": ["kickoffat kickofftime kickoffutc ko kotime", "datetime dateandtime start"],
        "date": ["matchdate kickoffdate startdate dateutc utcdate fecha"],
        "time": ["matchtime starttime localtime timeutc utctime hora"],
        "zone": ["timezone tz utcoffset offset"],
        "round": ["matchday gameweek matchweek roundnumber rounds jornada", "week wk gw", "stage"],
    },
    required=[["home", "teams"], ["away", "teams"], ["kick_off", "date", "time"]],
    worded=["home", "away", "teams"],
)
_SIDES, _WHEN = ("home", "away"), ("kick_off", "date", "time")
_VERSUS = (r"(?i) (?:vs?\.?|versus|x) ", " [-\u2013\u2014] ")
_NOT_YET = re.compile(r"(?i)\b(t\.?b\.?[acd]\b\.?|to be [a-z]+|postponed)|^\?+$")
_PLACEHOLDER = re.compile(
    r"tb[acd]|\?+|\d[a-l](/?[a-l])*|([a-l]|w|ru) ?\d+"
    r"|(to be|winners?|losers?|runners?.up|group|best|1st|2nd|3rd)\b.*|.* (winner|loser)"
)


class ListedFixture(NamedTuple):
    place: str
    #: A listed team's name, or else the words that stand for a team, such as "1A".
    home: str
    away: str
    #: Only its day, if its time is not yet known.
    kick_off: datetime | date | None
    round: str | None


def read_fixtures(
    reader: Reader, raw: bytes, teams: Collection[str], game_zone: str | None = None
) -> list[ListedFixture]:
    """`teams` are those whose squads are listed."""
    reading, zone_name = reader.reading, reader.choices.zone or game_zone
    zone = find_zone(zone_name.strip()) if zone_name else None
    if zone_name and not zone:
        raise Ambiguous(
            t(
                "{text} is no place or offset; write it as Europe/London or +01:00",
                text=repr(zone_name),
            ),
            "zone",
        )
    rows = [_with_sides(row) for row in read_table(reader, raw, LAYOUT)]
    if reading.columns["home"] and reading.columns["away"] and (unused := reading.columns["teams"]):
        reading.columns["teams"], reading.unused_columns = None, [*reading.unused_columns, unused]
    reading.teams = sorted(teams)
    words = dict.fromkeys(text_of(row.cells.get(side)) for row in rows for side in _SIDES)
    reader.learn("team", _teams_meant(reader, words, teams))
    written = {row.place: _when(reader, row) for row in rows}
    reading.dates = _order(reader, rows, written)
    seen: dict[object, ListedFixture] = {}

    def fixture(row: Row) -> ListedFixture:
        if not row.cells.keys() >= set(_SIDES):
            raise Unready(
                t(
                    "{text} is not two teams, as in 'Hill v Harbour'",
                    text=repr(reader.name(row, "teams")),
                )
            )
        home, away = (_team(reader, reader.name(row, side), teams) for side in _SIDES)
        kick_off = _kick_off(reader, written[row.place], zone)
        found = ListedFixture(row.place, home, away, kick_off, reader.name(row, "round") or None)
        return _once(seen, found, teams)

    return reader.each(rows, fixture)


def is_placeholder(team: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(spelling_key(team)))


def _with_sides(row: Row) -> Row:
    if not row.cells.keys() >= set(_SIDES):
        for versus in _VERSUS:
            if len(sides := re.split(versus, text_of(row.cells["teams"]))) == 2:
                return Row(row.place, row.cells | dict(zip(_SIDES, sides, strict=True)))
    return row


def _teams_meant(
    reader: Reader, words: Collection[str], teams: Collection[str]
) -> dict[str, str | None]:
    """None for a word that could be a listed team, misspelt or under another name."""
    listed = {spelling_key(team): team for team in teams}
    unnamed = {
        _bare(listed[key]): listed[key] for key in sorted(listed.keys() - map(spelling_key, words))
    }
    initials = {team: "".join(word[0] for word in team.split()) for team in unnamed.values()}

    def meant(word: str) -> str | None:
        if told := reader.told("team", word):
            return told if told in (SKIP, UNKNOWN) else listed.get(spelling_key(told))
        if team := listed.get(spelling_key(word)) or unnamed.get(_bare(word)):
            return team
        if is_placeholder(word):
            return UNKNOWN
        short = [team for team, it in initials.items() if len(it) > 1 and it in (word, word[:-1])]
        if len(short) == 1 and word.isupper():
            return short[0]
        return None if unnamed or difflib.get_close_matches(word, teams) else UNKNOWN

    return {word: meant(word) for word in words}


def _bare(team: str) -> str:
    return plain(re.sub(r"(?i)\b(and|a?fc)\b|[()\[\]]", "", team))


def _team(reader: Reader, word: str, teams: Collection[str]) -> str:
    team = reader.meaning("team", word)
    if team is None:
        problem = t("no players are listed for {team}; import its squad first", team=word)
        if near := difflib.get_close_matches(word, teams, n=1):
            problem = t(
                "no players are listed for {team}; import its squad first, "
                "or write {meant} if that is meant",
                team=word,
                meant=near[0],
            )
        raise Unready(problem, "values")
    if team == UNKNOWN and reader.choices.skip_unready:
        raise Unready(t("{team} is not known yet", team=word))
    return word if team == UNKNOWN else team


def _when(reader: Reader, row: Row) -> Written:
    """The date, the time and the zone, from whichever of the row's cells hold them."""
    with blaming(row.place):
        texts = {field: text_of(row.cells.get(field)) for field in _WHEN}
        parts = [read_written(_NOT_YET.sub("", text)) for text in texts.values()]
        dated = next((part for part in parts if part.days), None)
        # A spreadsheet may show a date as its midnight.
        timed = [part for part in parts if part.time is not None]
        if "time" in row.cells or len(timed) > 1:
            timed = [it for it in timed if it.time != time() or it is parts[-1] or not it.days]
        if any(_NOT_YET.search(text) for text in texts.values()) or not timed:
            return (dated or Written("", {}, None, None))._replace(time=None)
        if dated is None:
            raise UsageError(t("kick_off has no date"))
        if not timed[0].days and len({part.time for part in timed}) > 1:
            raise UsageError(
                t(
                    "it has two times, {first} and {second}",
                    first=repr(timed[0].text),
                    second=repr(timed[1].text),
                )
            )
        headings = [reader.reading.columns[field] or "" for field in reversed(_WHEN)]
        zones = [timed[0].zone, _offset(row.cells.get("zone")), *map(_zone_in, headings)]
        return (timed[0] if timed[0].days else dated)._replace(
            time=timed[0].time, zone=next(filter(None, zones), None)
        )


def _zone_in(heading: str) -> str | None:
    """As in `Time (CET)` or `kick_off_utc`. A note that only looks like a zone is refused later."""
    if found := re.search(r"[(\[] ?(.+?)( time)? ?[)\]]", heading):
        return (
            found[1]
            if find_zone(found[1]) or re.fullmatch("(?!LOCAL)[A-Z]{2,5}", found[1])
            else None
        )
    return "UTC" if "utc" in heading.casefold() else None


def _offset(cell: object) -> str:
    """A spreadsheet turns +2 into the number 2."""
    if isinstance(cell, int | float) and abs(cell) < 15:
        hours, minutes = divmod(round(abs(cell) * 60), 60)
        return f"{'-' if cell < 0 else '+'}{hours:02}:{minutes:02}"
    return text_of(cell)


def _order(reader: Reader, rows: list[Row], written: dict[str, Written]) -> Order | None:
    """If any date needs an order: the one that is chosen, or that the unambiguous dates show."""
    shown = {
        order: place
        for place, it in reversed(written.items())
        for order in it.days
        if order and len(it.days) == 1
    }
    if len(shown) > 1:
        first, second = shown["day-first"], shown["month-first"]
        raise UsageError(
            t(
                "the date in {first} is day-first, but that in {second} is month-first; "
                "write them all one way",
                first=first,
                second=second,
            )
        )
    # A spreadsheet that expects the other order swaps the dates that it can, and no others.
    cells = [row.place for row in rows if any(isinstance(c, DateCell) for c in row.cells.values())]
    if shown and cells and all(day.day <= 12 for it in cells for day in written[it].days.values()):
        raise UsageError(
            t(
                "the date in {first} is text and that in {second} is not, so the "
                "spreadsheet may have swapped days and months; write them as 2027-03-14",
                first=next(iter(shown.values())),
                second=cells[0],
            )
        )
    is_needed = any(order for when in written.values() for order in when.days)
    return reader.choices.dates or next(iter(shown), None) if is_needed else None


def _kick_off(reader: Reader, when: Written, zone: tzinfo | None) -> datetime | date | None:
    if when.time is None:
        if reader.choices.skip_unready:
            raise Unready(t("its time is not known yet"))
        return when.day(reader.reading.dates) if when.days else None
    if zone and not (when.zone and find_zone(when.zone)):
        reader.reading.zone = str(zone)
    return locate(datetime.combine(when.day(reader.reading.dates), when.time), when.zone, zone)


def _once(
    seen: dict[object, ListedFixture], fixture: ListedFixture, teams: Collection[str]
) -> ListedFixture:
    if fixture.home == fixture.away and fixture.home in teams:
        raise UsageError(t("{team} is both home and away", team=fixture.home))
    for team in (fixture.home, fixture.away):
        key = team, fixture.kick_off if isinstance(fixture.kick_off, datetime) else fixture[1:]
        if team in teams and (first := seen.setdefault(key, fixture)) is not fixture:
            if first[1:] == fixture[1:]:
                raise Unwanted(t("it is the same as {place}", place=first.place))
            raise UsageError(
                t("{team} also plays at that time in {place}", team=team, place=first.place)
            )
    return fixture
