"""Reading a user's file as text, however it was saved."""

import codecs
import json
import re
import unicodedata
from pathlib import Path
from typing import Any, Literal

import msgspec

from ftl_actors.feed.code_pages import decode_legacy
from ftl_actors.refusals import UsageError

MEGABYTE = 2**20
MAX_NAME_LENGTH = 80

#: Python knows these too. They can give half of a letter, or take minutes over a megabyte.
_NOT_FOR_FILES = ("utf-7", "unicode-escape", "raw-unicode-escape", "idna", "punycode")
_TERMINAL_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_PLAIN_PUNCTUATION = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bc\u00b4`", "'")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2010\u2011\u2013\u2014", "-")
)


def read_text(path: Path, max_bytes: int) -> str:
    return as_text(read_bytes(path, max_bytes))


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


def as_text(raw: bytes, encoding: str | None = None) -> str:
    # Old Windows tools end a file with Ctrl-Z, and some add a second byte-order mark.
    text = _decode(raw, encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    if not text.strip():
        raise UsageError("the file is empty")
    return text


def parse_json(text: str) -> Any:
    try:
        return msgspec.json.decode(text)
    except msgspec.DecodeError as error:
        if "truncated" in str(error):
            raise UsageError("the file is cut short: its JSON does not end") from None
        offset = re.search(r"\(byte (\d+)\)", str(error))
        line = text.encode()[: int(offset[1]) if offset else 0].count(b"\n") + 1
        raise UsageError(f"line {line} is not valid JSON") from None
    except RecursionError:
        raise UsageError("its JSON is nested too deeply") from None


def tidy(name: str) -> str:
    """A name in one spelling: composed accents, single spaces, and nothing invisible."""
    spaced = _composed("NFC", " ".join(_TERMINAL_COLOURS.sub("", name).split()))
    return "".join(filter(_is_kept, spaced)).strip()


def spelling_key(name: str) -> str:
    """The same for two names that differ only in case, width, quotes, dashes or a last dot."""
    plain = tidy(name).translate(_PLAIN_PUNCTUATION)
    return _composed("NFKC", plain).casefold().removesuffix(".")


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


def _decode(raw: bytes, encoding: str | None) -> str:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise UsageError("it is a workbook or an archive, not text; save or unpack it as text")
    # This tells UTF-8, -16 and -32 apart in any text that starts in ASCII, not only in JSON.
    unicode = json.detect_encoding(raw)
    if encoding and not _is_for_files(encoding):
        raise UsageError(f"{encoding!r} is not a known encoding")
    try:
        return raw.decode(encoding or unicode)
    except UnicodeError as error:
        # In a file that is otherwise ASCII, an odd last byte is a letter of some code page.
        at_end = "end of data" in str(error) or "truncated" in str(error)
        if at_end and (unicode != "utf-8" or not raw[:-4].isascii()):
            raise UsageError("the file is cut short in the middle of a letter") from None
        if encoding or unicode != "utf-8" or b"\x00" in raw:
            raise UsageError(f"it is not {encoding or unicode} text") from None
    return decode_legacy(raw)
