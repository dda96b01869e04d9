"""A squad list as players, or the first row that is wrong and why."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from ftl_actors.feed.api_football import fixtures as api_football
from ftl_actors.feed.lists.table import Layout, Row, blaming, is_empty, plain, read_name, read_table
from ftl_actors.feed.sportmonks import fixtures as sportmonks
from ftl_actors.feed.squad.numbers import decimal_mark, read_id, read_price
from ftl_actors.feed.text import spelling_key
from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import Role

#: One script lists them all, so that an import is atomic. It blocks Redis while it runs.
MAX_PLAYERS = 2_000

LAYOUT = Layout(
    things="players",
    most=MAX_PLAYERS,
    columns={
        "name": ["player playername fullname"],
        "first_name": ["firstnames givenname givennames forename forenames", "first"],
        "last_name": ["surname familyname secondname", "last"],
        # Beside a club, a country is only where the player is from.
        "team": ["club teamname squad", "clubname", "nationalteam", "country", "nation"],
        "role": ["position pos"],
        "base_price": ["price startingprice", "cost"],
        "sportmonks_id": ["sportmonks sportmonksplayerid"],
        "api_football_id": ["apifootball apifootballplayerid"],
    },
    required=[["name", "last_name"], ["team"], ["role"]],
    worded=["team", "role"],
)
_VENDORS_IDS = {"sportmonks_id": sportmonks.player_id, "api_football_id": api_football.player_id}

_SPELLINGS: dict[Role, str] = {
    "GK": "gk gkp g goalkeeper goalie keeper",
    "DEF": "def df d defender defence defense back centreback centerback fullback leftback"
    " rightback wingback cb lb rb lwb rwb",
    "MID": "mid mf md m midfield midfielder centralmidfield centralmidfielder defensivemidfield"
    " defensivemidfielder attackingmidfield attackingmidfielder cm cdm cam dm am lm rm",
    "FWD": "fwd fw f forward attacker attack att striker centreforward centerforward winger"
    " leftwinger rightwinger st cf lw rw",
}
ROLES = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
_BETWEEN_ROLES = re.compile(r"[,;/|+&]| or | and |(?<=^(?:FW|MF|DF))(?=(?:FW|MF|DF)$)")


class SquadPlayer(Struct, frozen=True):
    place: str
    name: str
    team: str
    role: Role
    #: None if the list has no prices.
    base_price: float | None
    external_id: str | None


class Squad(NamedTuple):
    players: list[SquadPlayer]
    unused_columns: list[str]


def read_squad(raw: bytes, encoding: str | None = None, sheet: str | None = None) -> Squad:
    table = read_table(raw, LAYOUT, encoding, sheet)
    prices = [row.cells.get("base_price") for row in table.rows]
    mark, is_priced = decimal_mark(prices), not all(map(is_empty, prices))
    # Beside `Surname` alone, `Name` is the first name.
    is_split = (
        "first_name" not in table.headings and plain(table.headings.get("name", "")) == "name"
    )
    players = [_player(row, mark, is_priced=is_priced, is_split=is_split) for row in table.rows]
    _refuse_repeats(players)
    teams = usual_spellings(player.team for player in players)
    return Squad([replace(p, team=teams[spelling_key(p.team)]) for p in players], table.unused)


def known_as(name: str, team: str) -> tuple[str, str]:
    """The key that identifies a player who has no id."""
    return spelling_key(name), spelling_key(team)


def usual_spellings(names: Iterable[str]) -> dict[str, str]:
    """One spelling for each `spelling_key`: in mixed case if there is one, and the commonest."""
    counts = Counter(names)
    best_first = sorted(counts, key=lambda name: (name.islower(), name.isupper(), -counts[name]))
    return {spelling_key(name): name for name in reversed(best_first)}


def _player(row: Row, mark: str | None, *, is_priced: bool, is_split: bool) -> SquadPlayer:
    cells = row.cells
    with blaming(row.place):
        name = _name(cells, is_split=is_split)
        team, role = read_name("team", cells["team"]), _role(read_name("role", cells["role"]))
        if is_priced and is_empty(cells.get("base_price")):
            raise UsageError("base_price is empty, though other rows have one")
        price = read_price(cells["base_price"], mark) if is_priced else None
        return SquadPlayer(row.place, name, team, role, price, _external_id(cells))


def _external_id(cells: dict[str, Any]) -> str | None:
    ids = [
        player_id(number)
        for column, player_id in _VENDORS_IDS.items()
        if (number := read_id(column, cells.get(column)))
    ]
    if len(ids) > 1:
        raise UsageError(f"it has both {' and '.join(_VENDORS_IDS)}; keep only your feed's")
    return ids[0] if ids else None


def _name(cells: dict[str, Any], *, is_split: bool) -> str:
    whole, first, last = (
        "" if is_empty(cells.get(column)) else read_name(column, cells[column])
        for column in ("name", "first_name", "last_name")
    )
    if is_split and spelling_key(last) not in spelling_key(whole):
        whole = f"{whole} {last}"
    return read_name("name", whole or f"{first} {last}")


def _role(text: str) -> Role:
    """Of several roles, the first."""
    words = [word for word in map(plain, _BETWEEN_ROLES.split(text)) if word]
    for reading in ([plain(text)], words):
        roles = [ROLES.get(word) or ROLES.get(word.removesuffix("s")) for word in reading]
        if all(roles) and (role := next(iter(roles), None)):
            return role
    raise UsageError(f"role {text!r} is not GK, DEF, MID or FWD")


def _refuse_repeats(players: list[SquadPlayer]) -> None:
    """Namesakes in one team are two players only if both have an id."""
    by_id: dict[str, SquadPlayer] = {}
    by_name: dict[tuple[str, str], SquadPlayer] = {}
    for player in players:
        first = by_name.setdefault(known_as(player.name, player.team), player)
        if first is not player and not (first.external_id and player.external_id):
            raise UsageError(f"{player.place}: {player.name} is also in {first.place}")
        first = by_id.setdefault(player.external_id, player) if player.external_id else player
        if first is not player:
            vendor = str(player.external_id).partition(":")[0]
            raise UsageError(f"{player.place}: its {vendor}_id is also in {first.place}")
