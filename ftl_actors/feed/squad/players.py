"""A squad list as players, or the first row that is wrong and why."""

from pathlib import Path
from typing import Any

from msgspec import Struct

from ftl_actors.feed.code_pages import UnclearEncoding
from ftl_actors.feed.sportmonks.fixtures import player_id
from ftl_actors.feed.squad.numbers import decimal_mark, read_id, read_price
from ftl_actors.feed.squad.table import REQUIRED, Row, plain, read_rows
from ftl_actors.feed.text import MAX_NAME_LENGTH, MEGABYTE, read_text, spelling_key, tidy
from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import Role

MAX_FILE_BYTES = 2 * MEGABYTE
#: One script lists them all, so that an import is atomic. It blocks Redis while it runs.
MAX_PLAYERS = 2_000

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


class SquadPlayer(Struct, frozen=True):
    place: str
    name: str
    team: str
    role: Role
    base_price: float
    external_id: str | None


def read_squad(path: Path, encoding: str | None = None) -> list[SquadPlayer]:
    try:
        rows = read_rows(read_text(path, MAX_FILE_BYTES, encoding))
        if len(rows) > MAX_PLAYERS:
            raise UsageError(
                f"it lists {len(rows)} players; import at most {MAX_PLAYERS} at a time"
            )
        mark = decimal_mark(row.cells["base_price"] for row in rows)
        players = [_player(row, mark) for row in rows]
        _refuse_repeats(players)
    except UnclearEncoding as error:
        raise UsageError(f"{path}: {error}, or give --encoding") from None
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
    return players


def known_as(name: str, team: str) -> tuple[str, str]:
    """The key that identifies a player who has no id."""
    return spelling_key(name), spelling_key(team)


def _player(row: Row, mark: str | None) -> SquadPlayer:
    cells = row.cells
    try:
        for column in REQUIRED:
            if cells[column] is None or not tidy(str(cells[column])):
                raise UsageError(f"{column} is empty")
        number = read_id(cells.get("sportmonks_id"))
        return SquadPlayer(
            place=row.place,
            name=_text("name", cells["name"]),
            team=_text("team", cells["team"]),
            role=_role(_text("role", cells["role"])),
            base_price=read_price(cells["base_price"], mark),
            external_id=player_id(number) if number else None,
        )
    except UsageError as error:
        raise UsageError(f"{row.place}: {error}") from None


def _text(column: str, cell: Any) -> str:
    if not isinstance(cell, str):
        raise UsageError(f"{column} is not text")
    text = tidy(cell)
    if len(text) > MAX_NAME_LENGTH:
        raise UsageError(f"{column} is longer than {MAX_NAME_LENGTH} characters")
    if "\ufffd" in text:
        raise UsageError(f"{column} {text!r} has a letter that was lost when the file was saved")
    return text


def _role(text: str) -> Role:
    if role := ROLES.get(plain(text)) or ROLES.get(plain(text).removesuffix("s")):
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
            raise UsageError(f"{player.place}: its sportmonks_id is also in {first.place}")
