"""Turns a query string into typed values, or a refusal that names the field."""

from typing import TypeVar
from urllib.parse import parse_qsl

import msgspec

from ftl_actors.refusals import invalid
from ftl_actors.refusals.decoding import explain

T = TypeVar("T")


def parse_query(raw: bytes, shape: type[T]) -> T:
    """Read a query string. A parameter with no value counts as absent."""
    values = dict(parse_qsl(raw.decode("latin-1")))
    refuse_nulls(values, "")
    try:
        return msgspec.convert(values, shape, strict=False)
    except msgspec.ValidationError as error:
        raise explain(error, "query") from None


def refuse_nulls(value: object, path: str) -> None:
    """Postgres cannot hold a null character, or even be asked about one."""
    match value:
        case str() if "\0" in value:
            raise invalid(path.lstrip("."), "must not contain control characters")
        case msgspec.Struct():
            for each in msgspec.structs.fields(value):
                refuse_nulls(getattr(value, each.name), f"{path}.{each.encode_name}")
        case dict():
            for name, inner in value.items():
                refuse_nulls(inner, f"{path}.{name}")
        case list():
            for place, inner in enumerate(value):
                refuse_nulls(inner, f"{path}[{place}]")
