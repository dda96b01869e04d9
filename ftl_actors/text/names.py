"""A name in one form, however it was spelt."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Literal

MAX_NAME_LENGTH = 80
_TERMINAL_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_PLAIN_PUNCTUATION = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bc\u00b4`", "'")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2010\u2011\u2013\u2014", "-")
)


def tidy(name: str) -> str:
    """A name in one spelling: composed accents, single spaces, and nothing invisible."""
    spaced = _composed("NFC", " ".join(_TERMINAL_COLOURS.sub("", name).split()))
    return "".join(filter(_is_kept, spaced)).strip()


def spelling_key(name: str) -> str:
    """The same for two names that differ only in case, width, quotes, dashes or a last dot."""
    plain = tidy(name).translate(_PLAIN_PUNCTUATION)
    return _composed("NFKC", plain).casefold().removesuffix(".")


def without_accents(name: str) -> str:
    """Its `spelling_key`, less its accents. `plain` in store/lists.py is the like for Postgres."""
    letters = unicodedata.normalize("NFKD", spelling_key(name))
    return "".join(each for each in letters if not unicodedata.combining(each))


def known_as(name: str, team: str) -> tuple[str, str]:
    """The key that identifies a player who has no id."""
    return spelling_key(name), spelling_key(team)


def usual_spellings(names: Iterable[str]) -> dict[str, str]:
    """One spelling for each `spelling_key`: in mixed case if there is one, and the commonest."""
    counts = Counter(names)
    best_first = sorted(counts, key=lambda name: (name.islower(), name.isupper(), -counts[name]))
    return {spelling_key(name): name for name in reversed(best_first)}


def _composed(form: Literal["NFC", "NFKC"], text: str) -> str:
    """Text far too long for a name is left, as a long run of accents takes minutes to sort."""
    return text if len(text) > 10 * MAX_NAME_LENGTH else unicodedata.normalize(form, text)


def _is_kept(character: str) -> bool:
    # Malayalam and Persian names need the two joiners.
    return character in "\u200c\u200d" or unicodedata.category(character) not in ("Cc", "Cf", "Cs")
