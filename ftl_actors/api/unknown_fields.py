"""What becomes of a field that a route does not know.

Some bodies forbid unknown fields. The others allow them, as clients send back what they were
given, and the reply names those that were ignored.
"""

import codecs
from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import quote

import msgspec

from ftl_actors.refusals import invalid
from ftl_actors.refusals.decoding import UNREADABLE

HEADER = "x-ignored-fields"
MAX_NAMED = 20
MAX_NAME_LENGTH = 64

_decode_keys = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


def ignored_fields(raw: bytes, shape: type | None, method: str) -> list[str]:
    """The fields of a body that `shape` does not read. Refuses a PATCH that has no others."""
    config = getattr(shape, "__struct_config__", None)
    if not raw or (shape and (config is None or config.forbid_unknown_fields)):
        return []
    known: tuple[str, ...] = getattr(shape, "__struct_encode_fields__", ())
    sent: list[str] = []
    with suppress(*UNREADABLE):
        sent = list(_decode_keys(raw.removeprefix(codecs.BOM_UTF8)))
    ignored = [name[:MAX_NAME_LENGTH] for name in sent if name not in known]
    if method == "PATCH" and ignored and len(ignored) == len(sent):
        raise invalid(ignored[0], "is not a field that can be changed")
    return ignored[:MAX_NAMED]


def as_header(names: Iterable[str]) -> str:
    return ", ".join(quote(name, safe="") for name in names)
