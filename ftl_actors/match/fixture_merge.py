"""Merging a list of fixtures into the hand-run matches: all of them, or none."""

import difflib
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from datetime import date, datetime
from typing import Annotated, Literal

import trio
from msgspec import Meta, Struct

from ftl_actors.feed.report import TOLD_BY_EVENTS
from ftl_actors.lists.reader import Repeats, blaming
from ftl_actors.lua import matches
from ftl_actors.match.fixtures import Fixture, Squads, as_hand_fixture, due_at, fixture_of
from ftl_actors.match.progress import Progress, new_match
from ftl_actors.match.squads import committed
from ftl_actors.match.views import due_times
from ftl_actors.records import Match
from ftl_actors.refusals import Ambiguous
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.config import LiveConfig
from ftl_actors.rules.config import DAY_SECONDS
from ftl_actors.store.stores import Stores
from ftl_actors.text.names import spelling_key
from ftl_actors.words import t

_MATCH_IDS = uuid.UUID("0c6c3f0e-7a0b-4c57-8d0e-5b1f6a9e42d3")
_HAND_RUN = "SELECT * FROM matches WHERE source = 'hand' ORDER BY state = 'cancelled', due_at, id"


class FixtureChange(Struct, kw_only=True, rename="camel"):
    place: str
    change: Literal["added", "moved", "changed", "unchanged"]
    match_id: str
    home: str
    away: str
    due_at: int | None
    due_on: date | None
    round: str | None
    note: Annotated[str, Meta(description="Anything about it that may be a surprise")] = ""


async def merge_fixtures(
    stores: Stores,
    commits: Commits,
    config: LiveConfig,
    listed: Mapping[str, Fixture],
    repeats: Repeats | None = None,
    *,
    preview: bool = False,
) -> list[FixtureChange]:
    """Add each fixture, or give the match that it already is its new time, teams or round.

    `listed` is by each one's place in its list, such as "line 3". A preview changes nothing.
    """
    squads = await Squads.read(stores.redis)
    await commits.catch_up()
    known = await stores.postgres.rows(Match, _HAND_RUN)
    lag = config.settings.hand_lag_seconds
    rows, new, changed = await trio.to_thread.run_sync(_plan, listed, known, squads, repeats, lag)
    if not preview:
        await committed(commits, (await matches.schedule(stores.redis, new, changed)).receipt)
    return rows


def _plan(
    listed: Mapping[str, Fixture],
    known: list[Match],
    squads: Squads,
    repeats: Repeats | None,
    lag: float,
) -> tuple[list[FixtureChange], list[Match], list[Match]]:
    """Each row's change, the new matches and the changed ones."""
    found = _Pairing(listed, known, squads).pair_all(repeats)
    progress = Progress(vendor="hand", actions=TOLD_BY_EVENTS, lag_seconds=lag)

    rows, new, changed = [], list[Match](), []
    for place, fixture in listed.items():
        if before := found.get(place):
            match = as_hand_fixture(before, _filled_in(fixture, fixture_of(before), squads), squads)
            changed += [match] * (match != before)
        else:
            # Two imports at once give a fixture the same id, so it is scheduled once.
            name = repr((_teams(fixture), due_at(fixture.when), len(known), len(new)))
            blank = new_match(str(uuid.uuid5(_MATCH_IDS, name)), "hand", "", "", progress, None)
            new.append(match := as_hand_fixture(blank, fixture, squads))
        rows.append(_row(place, before, match, squads))
    return rows, new, changed


class _Pairing:
    """Finds the match that each listed fixture is, by the surest signs first."""

    def __init__(self, listed: Mapping[str, Fixture], known: list[Match], squads: Squads) -> None:
        self._listed = listed
        self._squads = squads
        self._free = {match.id: match for match in known}
        self._found: dict[str, Match] = {}

    def pair_all(self, repeats: Repeats | None) -> dict[str, Match]:
        self._pair(lambda it: (_teams(it), it.when, it.round))
        self._pair(lambda it: it.when and (_teams(it), it.when))
        self._pair(_teams, self._is_timed_later)
        self._pair(lambda it: it.when, self._is_decided_later)
        if repeats != "add":
            self._pair(lambda it: it.round and (_teams(it), it.round), _is_not_off)
            self._pair(lambda it: it.round, self._is_decided_and_moved)
            if (moved := self._pair(_teams, self._may_be_moved)) and repeats is None:
                match = self._found[moved[0]]
                with blaming(moved[0]):
                    raise Ambiguous(
                        t(
                            "{home} v {away} is already scheduled for another time, so this "
                            "could move that match or add a second; list both",
                            home=match.home,
                            away=match.away,
                        ),
                        "repeats",
                    )
        return self._found

    def _pair(
        self,
        key: Callable[[Fixture], Hashable],
        fits: Callable[[Fixture, Match], bool] = lambda *_: True,
    ) -> list[str]:
        """Of the matches that share a fixture's key and fit it, it is the nearest in time."""
        alike = defaultdict(list)
        for match in self._free.values():
            alike[key(fixture_of(match))].append(match)
        alike.pop(None, None)
        paired = []
        for place, fixture in self._listed.items():
            others = [] if place in self._found else alike[key(fixture)]
            if fitting := [it for it in others if it.id in self._free and fits(fixture, it)]:
                gaps = {it.id: _gap(fixture, it) for it in fitting}
                self._found[place] = self._free.pop(min(gaps, key=gaps.__getitem__))
                paired.append(place)
        return paired

    def _is_timed_later(self, fixture: Fixture, match: Match) -> bool:
        """One of the two lacks the time, or the day, that the other has."""
        if _is_in_another_round(fixture, match):
            return False
        if fixture.when is None or match.due_at is None:
            return fixture.when is None or match.state == "scheduled"
        is_day = match.is_day_only or not isinstance(fixture.when, datetime)
        return is_day and _is_same_day(fixture, match.due_at)

    def _is_decided_later(self, fixture: Fixture, match: Match) -> bool:
        """Each side is the same team in both, or is not yet known in one."""
        squads = self._squads

        def fits(listed: str, known: str) -> bool:
            # A placeholder in any language shows itself when its round is listed with real teams.
            is_replaced = fixture.round and known not in squads and listed in squads
            is_open = match.state == "scheduled" and (squads.is_undecided(known) or is_replaced)
            return bool(is_open or squads.is_undecided(listed)) or (
                spelling_key(listed) == spelling_key(known)
            )

        is_same = fits(fixture.home, match.home) and fits(fixture.away, match.away)
        return is_same and not _is_in_another_round(fixture, match)

    def _is_decided_and_moved(self, fixture: Fixture, match: Match) -> bool:
        return _is_not_off(fixture, match) and self._is_decided_later(fixture, match)

    def _may_be_moved(self, _: Fixture, match: Match) -> bool:
        is_open = any(map(self._squads.is_undecided, (match.home, match.away)))
        return match.state == "scheduled" and not is_open


def _teams(fixture: Fixture) -> tuple[str, str]:
    return spelling_key(fixture.home), spelling_key(fixture.away)


def _is_not_off(_: Fixture, match: Match) -> bool:
    return match.state != "cancelled" and match.outcome is None


def _is_in_another_round(fixture: Fixture, match: Match) -> bool:
    is_named = fixture.round and match.round and "round" not in match.pinned
    return bool(is_named) and spelling_key(fixture.round or "") != spelling_key(match.round or "")


def _gap(fixture: Fixture, match: Match) -> int:
    return abs((due_at(fixture.when) or 0) - (match.due_at or 0))


def _is_same_day(fixture: Fixture, at: int) -> bool:
    """In some time zone, which a day does not name."""
    return abs((due_at(fixture.when) or 0) - at) < DAY_SECONDS * 1000


def _filled_in(listed: Fixture, known: Fixture, squads: Squads) -> Fixture:
    """A list that knows less than the game takes nothing away."""

    def team(new: str, old: str) -> str:
        return old if squads.is_undecided(new) and not squads.is_undecided(old) else new

    has_only_its_day = (
        isinstance(known.when, datetime)
        and not isinstance(listed.when, datetime)
        and _is_same_day(listed, due_at(known.when) or 0)
    )
    return Fixture(
        team(listed.home, known.home),
        team(listed.away, known.away),
        known.when if listed.when is None or has_only_its_day else listed.when,
        listed.round or known.round,
    )


def _row(place: str, before: Match | None, match: Match, squads: Squads) -> FixtureChange:
    change: Literal["added", "moved", "changed", "unchanged"] = "added"
    if before:
        was, now = fixture_of(before), fixture_of(match)
        change = "unchanged" if was == now else "changed" if was.when == now.when else "moved"
    at, day = due_times(match)
    return FixtureChange(
        place=place,
        change=change,
        match_id=match.id,
        home=match.home,
        away=match.away,
        due_at=at,
        due_on=day,
        round=match.round,
        note=_note(match, squads),
    )


def _note(match: Match, squads: Squads) -> str:
    if match.state != "scheduled":
        return t("It was called off.") if match.state == "cancelled" else ""
    for team in (match.home, match.away):
        if team not in squads and not squads.is_undecided(team):
            near = difflib.get_close_matches(spelling_key(team), squads.names, n=1)
            if not near:
                return t("No players are listed for {team} yet.", team=team)
            meant = squads.names[near[0]]
            return t(
                "No players are listed for {team} yet. Is {meant} meant?", team=team, meant=meant
            )
    at, _ = due_times(match)
    return t("Its time has passed.") if at and at < time.time() * 1000 else ""
