"""Telling which code page a list of names was saved in, or that there is no telling.

General detectors need running prose: on a short squad list they turn Mbappé into Mbappķ. Names
give a firmer test. Read in the wrong code page, a name has symbols among its letters, a capital in
its middle, two alphabets, or a letter where no language puts it.
"""

import re
import unicodedata

from ftl_actors.refusals import UsageError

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


class UnclearEncoding(UsageError):
    """The file would read if its encoding were named."""


def decode_legacy(raw: bytes) -> str:
    words = [word for word in dict.fromkeys(_WORD.findall(raw)) if not word.isascii()][:_MAX_WORDS]
    readings = {
        page: [word.decode(page) for word in words]
        for page in (WESTERN, *OTHERS)
        if all(_is_name(word.decode(page, "replace")) for word in words)
    }
    if not readings:
        raise UnclearEncoding(
            f"line {_line_of(raw, words[0])} is in no known encoding; save it as UTF-8"
        )
    page, best = next(iter(readings.items()))
    if page == WESTERN and not any(map(_UNWESTERN.search, best)):
        return raw.decode(page, "replace")
    for index, word in enumerate(words):
        spellings = {reading[index]: name for name, reading in reversed(readings.items())}
        if len(spellings) > 1 and (page != WESTERN or _UNWESTERN.search(best[index])):
            choices = " or ".join(f"{text} ({name})" for text, name in reversed(spellings.items()))
            raise UnclearEncoding(
                f"line {_line_of(raw, word)} could read {choices}; save it as UTF-8"
            )
    return raw.decode(page, "replace")


def _is_name(word: str) -> bool:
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
