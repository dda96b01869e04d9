"""A user's file as text, however it was saved."""

import codecs
import re
from pathlib import Path
from typing import Any

import chardet
import msgspec

from ftl_actors.refusals import Ambiguous, UsageError
from ftl_actors.words import t

MEGABYTE = 2**20

#: What a guess may be. The more there are, the more often a short list of names is misread.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1250", "cp1251", "cp1254", "mac_roman", "cp850"),
)
#: Python knows these too. They can give half of a letter, or take minutes over a megabyte.
_NOT_FOR_FILES = ("utf-7", "unicode-escape", "raw-unicode-escape", "idna", "punycode")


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


def _is_for_files(encoding: str) -> bool:
    try:
        "".encode(encoding)
        return codecs.lookup(encoding).name not in _NOT_FOR_FILES
    except (LookupError, ValueError):
        return False
