"""Turns bodies and query strings into typed values, or a refusal that names the field."""

import codecs
import re
from itertools import accumulate
from typing import TypeVar
from urllib.parse import parse_qsl

import msgspec

from ftl_actors.api.limits import MAX_NESTING
from ftl_actors.refusals import invalid
from ftl_actors.refusals.decoding import UNREADABLE, explain, explain_unreadable

T = TypeVar("T")

_ALL_BUT_BRACKETS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', re.DOTALL)


def parse_body(raw: bytes, shape: type[T]) -> T:
    """Read a JSON body. An empty one stands for `{}`."""
    raw = raw.removeprefix(codecs.BOM_UTF8) or b"{}"
    if _nests_too_deep(raw):
        raise invalid("body", f"is nested more than {MAX_NESTING} deep")
    try:
        body = msgspec.json.decode(raw, type=shape)
    except UNREADABLE as error:
        raise explain_unreadable(error, raw, shape, "body") from None
    if rb"\u0000" in raw:
        _refuse_nulls(body, "")
    return body


def parse_query(raw: bytes, shape: type[T]) -> T:
    """Read a query string. A parameter with no value counts as absent."""
    values = dict(parse_qsl(raw.decode("latin-1")))
    _refuse_nulls(values, "")
    try:
        return msgspec.convert(values, shape, strict=False)
    except msgspec.ValidationError as error:
        raise explain(error, "query") from None


def _refuse_nulls(value: object, path: str) -> None:
    """Postgres cannot hold a null character, or even be asked about one."""
    match value:
        case str() if "\0" in value:
            raise invalid(path.lstrip("."), "must not contain control characters")
        case msgspec.Struct():
            for each in msgspec.structs.fields(value):
                _refuse_nulls(getattr(value, each.name), f"{path}.{each.encode_name}")
        case dict():
            for name, inner in value.items():
                _refuse_nulls(inner, f"{path}.{name}")
        case list():
            for place, inner in enumerate(value):
                _refuse_nulls(inner, f"{path}[{place}]")


def _nests_too_deep(raw: bytes) -> bool:
    if raw.count(b"[") + raw.count(b"{") <= MAX_NESTING:
        return False
    steps = (1 if bracket in b"[{" else -1 for bracket in _ALL_BUT_BRACKETS.sub(b"", raw))
    return any(depth > MAX_NESTING for depth in accumulate(steps))
