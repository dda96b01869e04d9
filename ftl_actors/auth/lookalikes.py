"""Names that could be taken for an admin's."""

import unicodedata
from functools import lru_cache

from confusable_homoglyphs.confusables import confusables_data

from ftl_actors.refusals import invalid
from ftl_actors.rules.names import shows_something
from ftl_actors.store.postgres import Queries

#: Only an admin may have these, whatever the admins are called.
TITLES = ("admin", "administrator")

_LOOK_THE_SAME = str.maketrans("i10", "llo")


async def passes_for_admin(db: Queries, name: str, titles: tuple[str, ...] = TITLES) -> bool:
    admins = await db.fetch("SELECT name FROM users WHERE role = 'admin'")
    return any(look_alike(name, taken) for taken in (*titles, *(row["name"] for row in admins)))


async def refuse_admins_name(db: Queries, name: str, titles: tuple[str, ...] = TITLES) -> None:
    if await passes_for_admin(db, name, titles):
        raise invalid("name", "is too like an admin's")


def look_alike(one: str, other: str) -> bool:
    """Case, accents, spaces, punctuation and letters borrowed from other scripts do not count."""
    return _outline(one) == _outline(other) or _outline(one.upper()) == _outline(other.upper())


@lru_cache(256)
def _outline(name: str) -> str:
    plain = "".join(map(_as_latin, unicodedata.normalize("NFKD", name))).casefold()
    # Indian scripts write vowels as marks, which do tell names apart.
    letters = [
        each
        for each in plain
        if (each.isalnum() and shows_something(each))
        or ("\u0900" <= each <= "\u0dff" and unicodedata.category(each)[0] == "M")
    ]
    kept = letters or [each for each in plain if shows_something(each)]
    return "".join(kept).translate(_LOOK_THE_SAME).replace("rn", "m")


def _as_latin(letter: str) -> str:
    if letter.isascii():
        return "l" if letter == "|" else letter
    twins: list[str] = [twin["c"] for twin in confusables_data.get(letter, ())]
    return next(filter(str.isascii, twins), letter)
