"""Text from outside: a file however it was saved, and a name however it was spelt."""

import codecs
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import chardet
import msgspec

from ftl_actors.refusals import Ambiguous, UsageError
from ftl_actors.words import t

MEGABYTE = 2**20
MAX_NAME_LENGTH = 80

#: What a guess may be. The more there are, the more often a short list of names is misread.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1250", "cp1251", "cp1254", "mac_roman", "cp850"),
)
#: Python knows these too. They can give half of a letter, or take minutes over a megabyte.
_NOT_FOR_FILES = ("utf-7", "unicode-escape", "raw-unicode-escape", "idna", "punycode")
_TERMINAL_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_PLAIN_PUNCTUATION = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bc\u00b4`", "'")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2010\u2011\u2013\u2014", "-")
)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Errors do not name the path; the caller adds it."""
    too_large = UsageError(f"the file is over the limit of {max_bytes // MEGABYTE} MB")
    try:
        if path.stat().st_size > max_bytes:
            raise too_large
        with path.open("rb") as file:
            # A pipe has no size until it is read.
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise UsageError(f"cannot read it: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise too_large
    return raw


def as_text(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that it was read in: the one that is given, or else a guess."""
    if encoding and not _is_for_files(encoding):
        raise Ambiguous(t("{text} is not a known encoding", text=repr(encoding)), "encoding")
    if not encoding:
        # chardet takes the escapes of a terminal's colours for the sign of a binary file.
        sample = raw.replace(b"\x1b", b" ")
        guess = chardet.detect(sample, max_bytes=len(raw) + 1, include_encodings=_ENCODINGS)
        if not (encoding := guess["encoding"]):
            raise Ambiguous(t("it is not text, but perhaps an archive or a picture"), "encoding")
    encoding = codecs.lookup(encoding).name
    try:
        # Old Windows tools end a file with Ctrl-Z, and some add a second byte-order mark.
        text = raw.decode(encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    except UnicodeError:
        raise Ambiguous(
            t("it is cut short, or is not {encoding} text", encoding=encoding), "encoding"
        ) from None
    if not text.strip():
        raise UsageError(t("the file is empty"))
    return text, encoding


def is_code_page(encoding: str) -> bool:
    """Whether the same bytes could as well be other letters."""
    return not encoding.startswith(("utf", "ascii"))


def parse_json(text: str) -> Any:
    try:
        return msgspec.json.decode(text)
    except msgspec.DecodeError as error:
        if "truncated" in str(error):
            raise UsageError(t("the file is cut short: its JSON does not end")) from None
        offset = re.search(r"\(byte (\d+)\)", str(error))
        line = text.encode()[: int(offset[1]) if offset else 0].count(b"\n") + 1
        raise UsageError(t("line {number} is not valid JSON", number=str(line))) from None
    except RecursionError:
        raise UsageError(t("its JSON is nested too deeply")) from None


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


def _is_for_files(encoding: str) -> bool:
    try:
        "".encode(encoding)
        return codecs.lookup(encoding).name not in _NOT_FOR_FILES
    except (LookupError, ValueError):
        return False
