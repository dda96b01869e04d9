"""Decode a list of names that was saved in a Windows, Mac or DOS code page.

chardet chooses the code page, but it is made for prose and often misreads a few names. So it
chooses only among the code pages in which every word is spelt like a name, and only when the
Western reading is in doubt. If no code page is clearly the best, the user is asked to name one.
"""

import re
import unicodedata

import chardet

from ftl_actors.refusals import Ambiguous

#: Windows Western comes first, as it is by far the most common.
WESTERN = "cp1252"
OTHERS = ("cp1250", "cp1254", "cp1251", "mac_roman", "cp850")

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_PUNCTUATION = re.compile("[\xa0\u2013\u2014\u2018\u2019\u201c\u201d€£]")
#: How Central European and Turkish letters look when they are read as Western ones.
_UNWESTERN = re.compile(
    "[ðþýû]|æ$|èi|^è|[aeiou]è|[iz]ê|[^aeiou]ì.|[aeiouy]ø|ø[aeií]|ñ[^aeiouáéíóú]|õ(?!e)|ù.|ï$", re.I
)
_MAX_WORDS = 2_000
#: How many times likelier than the next a code page must be. With less, short lists are misread.
_CLEAR_LEAD = 1.3


def decode_legacy(raw: bytes) -> str:
    words = [word for word in dict.fromkeys(_WORD.findall(raw)) if not word.isascii()][:_MAX_WORDS]
    # Code pages that give the same reading count as one.
    pages: dict[tuple[str, ...], str] = {}
    for page in (WESTERN, *OTHERS):
        reading = tuple(word.decode(page, "replace") for word in words)
        if all(map(_is_name, reading)):
            pages.setdefault(reading, page)
    if not pages:
        raise Ambiguous(
            f"line {_line_of(raw, words[0])} is in no known encoding; save it as UTF-8", "encoding"
        )
    candidates = first, *_ = list(pages.values())
    doubtful = [
        word
        for word in words
        if len({word.decode(page) for page in candidates}) > 1
        and (first != WESTERN or _UNWESTERN.search(word.decode(WESTERN)))
    ]
    if chosen := _clear_favourite(raw, candidates) if doubtful else first:
        return raw.decode(chosen, "replace")
    spellings = {doubtful[0].decode(page): page for page in reversed(candidates)}
    choices = " or ".join(f"{text} ({page})" for text, page in reversed(spellings.items()))
    raise Ambiguous(
        f"line {_line_of(raw, doubtful[0])} could read {choices}; save it as UTF-8", "encoding"
    )


def _clear_favourite(raw: bytes, pages: list[str]) -> str | None:
    guesses = chardet.detect_all(raw, ignore_threshold=True, include_encodings=pages)
    if len(guesses) < 2 or guesses[0]["confidence"] <= _CLEAR_LEAD * guesses[1]["confidence"]:
        return None
    return guesses[0]["encoding"]


def _is_name(word: str) -> bool:
    """A wrong code page puts symbols, capitals or a second alphabet among a name's letters."""
    if re.search(r"\w[\u2013\u2014\u2018\u201c\u201d€£]\w|[a-z]{2}\u2019|ƒ|[ªºµˆˇ]", word):
        return False
    return all(map(_is_spelt_well, filter(None, _PUNCTUATION.split(word))))


def _is_spelt_well(word: str) -> bool:
    if not word.isalpha():
        return False
    alphabets = {unicodedata.name(letter).split()[0] for letter in word}
    if alphabets == {"LATIN"} and len(word) > 3 and not any(map(str.isascii, word)):
        return False
    capitals = word.replace("ß", "").isupper()
    inner_capital = any(letter.isupper() and not letter.isascii() for letter in word[1:])
    small_initial = word[0].islower() and not word[0].isascii() and word[1:2].isupper()
    return len(alphabets) == 1 and (capitals or not (inner_capital or small_initial))


def _line_of(raw: bytes, word: bytes) -> int:
    return len(raw[: raw.index(word) + 1].splitlines())
