"""A squad list as players."""

import re
from typing import Any, get_args

from msgspec import Struct
from msgspec.structs import replace

from ftl_actors.feed.vendors import SOURCES
from ftl_actors.lists.numbers import decimal_mark, read_id, read_price
from ftl_actors.lists.reader import SKIP, Reader, Row, Unready, Unwanted, text_of
from ftl_actors.lists.table import Layout, plain, read_table
from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import Role
from ftl_actors.text.names import known_as, spelling_key, usual_spellings
from ftl_actors.words import Listed, t, tc

#: One script lists them all, so that an import is atomic. It blocks Redis while it runs.
MAX_PLAYERS = 2_000
_ID_COLUMNS = {f"{source}_id": source for source in SOURCES}

LAYOUT = Layout(
    things=tc("what a list holds", "players"),
    most=MAX_PLAYERS,
    fields={
        "name": ["player playername fullname", "webname displayname nombre jugador nome spieler"],
        "first_name": ["firstnames givenname givennames forename forenames", "first"],
        "last_name": ["surname familyname secondname apellido apellidos", "last"],
        # Beside a club, a country is only where the player is from.
        "team": [
            "teams parent",
            "club teamname squad equipo",
            "clubname",
            "nationalteam",
            "country",
            "nation",
            "file",
        ],
        "role": ["position pos", "positioncode posición"],
        "base_price": ["price startingprice", "cost"],
        **{column: [f"{plain(it)} {plain(it)}playerid"] for column, it in _ID_COLUMNS.items()},
    },
    required=[["name", "last_name"], ["team"], ["role"]],
    worded=["team", "role"],
)

_SPELLINGS: dict[Role, str] = {
    "GK": "gk gkp g goalkeeper goalie keeper portero",
    "DEF": "def df d defender defence defense back centreback centerback fullback leftback"
    " rightback wingback cb lb rb lwb rwb defensa",
    "MID": "mid mf md m midfield midfielder cm cdm cam dm am lm rm centrocampista",
    "FWD": "fwd fw f forward attacker attack att striker centreforward centerforward winger wing"
    " st cf lw rw delantero",
}
_ROLES = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
_BETWEEN_ROLES = re.compile(r"[,;/|+&]| or | and |(?<=^(?:FW|MF|DF))(?=(?:FW|MF|DF)$)")


class SquadPlayer(Struct, frozen=True):
    place: str
    name: str
    team: str
    role: Role
    #: None if the list has no prices.
    base_price: float | None
    external_id: str | None


def read_squad(reader: Reader, raw: bytes) -> list[SquadPlayer]:
    rows, columns = read_table(reader, raw, LAYOUT), reader.reading.columns
    roles, teams = ([text_of(row.cells[field]) for row in rows] for field in ("role", "team"))
    usual = usual_spellings(teams)
    reader.reading.teams = sorted(filter(None, usual.values()))
    reader.learn("role", {text: _role(reader, text) for text in dict.fromkeys(roles)})
    reader.learn(
        "team",
        {text: _team(reader, text) or usual[spelling_key(text)] for text in dict.fromkeys(teams)},
    )
    prices = [row.cells.get("base_price") for row in rows]
    mark, is_priced = decimal_mark(prices), any(map(text_of, prices))
    # Beside `Surname` alone, `Name` is the first name.
    is_split = not columns["first_name"] and plain(columns["name"] or "") in ("name", "nombre")
    seen: dict[object, SquadPlayer] = {}

    def player(row: Row) -> SquadPlayer:
        word = reader.name(row, "role")
        role, team = reader.meaning("role", word), reader.meaning("team", reader.name(row, "team"))
        if role is None:
            raise Unready(t("role {word} is not GK, DEF, MID or FWD", word=repr(word)), "values")
        name = _name(reader, row, is_split=is_split)
        if is_priced and not text_of(row.cells["base_price"]):
            raise Unready(t("{field} is empty", field="base_price"))
        price = read_price(row.cells["base_price"], mark) if is_priced else None
        return _once(
            seen,
            SquadPlayer(
                row.place, name, str(team), _ROLES[role.lower()], price, _external_id(row.cells)
            ),
        )

    return reader.each(rows, player)


def _role(reader: Reader, text: str) -> str | None:
    """Of several roles, the first. In a role of several words, the last one tells."""
    if (told := reader.told("role", text)) == SKIP:
        return SKIP
    parts = [
        re.split(r"[ -]", re.sub(r"\(.*", "", it).strip())[-1]
        for it in _BETWEEN_ROLES.split((told or text)[:100])
    ]
    roles = [
        _ROLES.get(word) or _ROLES.get(word.removesuffix("s")) for word in map(plain, parts) if word
    ]
    return roles[0] if roles and all(roles) else None


def _team(reader: Reader, text: str) -> str | None:
    told = reader.told("team", text)
    return None if told and told.upper() in get_args(Role) else told


def _name(reader: Reader, row: Row, *, is_split: bool) -> str:
    whole, first, last = (reader.name(row, field) for field in ("name", "first_name", "last_name"))
    if is_split and spelling_key(last) not in spelling_key(whole):
        whole = f"{whole} {last}"
    if name := reader.name(Row(row.place, {"name": whole or f"{first} {last}"}), "name"):
        return name
    raise Unready(t("{field} is empty", field="name"))


def _external_id(cells: dict[str, Any]) -> str | None:
    ids = {
        column: f"{source}:{number}"
        for column, source in _ID_COLUMNS.items()
        if (number := read_id(column, cells.get(column)))
    }
    if len(ids) > 1:
        raise UsageError(t("it has both {fields}; keep only your feed's", fields=Listed([*ids])))
    return next(iter(ids.values()), None)


def _once(seen: dict[object, SquadPlayer], player: SquadPlayer) -> SquadPlayer:
    """Namesakes in one team are two players only if both have an id."""
    first = seen.setdefault(known_as(player.name, player.team), player)
    if first is not player and replace(player, place=first.place, name=first.name) == first:
        raise Unwanted(t("{name} is also in {place}", name=player.name, place=first.place))
    if first is not player and not (first.external_id and player.external_id):
        raise UsageError(
            t("{name} is also in {place}, with other details", name=player.name, place=first.place)
        )
    if player.external_id and (first := seen.setdefault(player.external_id, player)) is not player:
        raise UsageError(
            t(
                "its {vendor}_id is also in {place}",
                vendor=player.external_id.partition(":")[0],
                place=first.place,
            )
        )
    return player
