"""One spelling for each team, and one listing for each player, however an admin types them."""

from collections.abc import Iterable

from ftl_actors.records import Instrument
from ftl_actors.refusals import Refusal
from ftl_actors.rules.names import check_name
from ftl_actors.text.names import known_as, spelling_key, tidy, usual_spellings
from ftl_actors.words import t


def typed(name: str, field: str) -> str:
    check_name(name, field)
    return name.strip()


def team(name: str, listed: Iterable[Instrument]) -> str:
    """As its players have it, if it has any."""
    name = typed(name, "team")
    known = usual_spellings(each.team for each in listed if not each.merged_into)
    return known.get(spelling_key(name), tidy(name))


def refuse_namesake(name: str, team: str, listed: Iterable[Instrument]) -> None:
    wanted = known_as(name, team)
    for each in listed:
        if not each.merged_into and known_as(each.name, each.team) == wanted:
            message = t("{team} has a player called {name} already.", team=team, name=each.name)
            raise Refusal("conflict", message, field="name", instrumentId=each.id)
