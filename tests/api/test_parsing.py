import pytest
from msgspec import Struct

from ftl_actors.api.limits import MAX_NESTING
from ftl_actors.api.parsing import parse_body
from ftl_actors.refusals import Refusal
from ftl_actors.refusals.queries import parse_query


class Leg(Struct, rename="camel", forbid_unknown_fields=True):
    lot_size: float


class Ticket(Struct):
    name: str = ""
    limit: int = 1
    legs: list[Leg] = []


def nested(depth):
    return b'{"other":' + b"[" * (depth - 1) + b"]" * (depth - 1) + b"}"


@pytest.mark.parametrize(
    ("body", "field"),
    [
        (b'{"name": 5}', "name"),
        (b'{"limit": 1e999}', "limit"),
        (b'{"legs": [{"lotSize": 1}, {}]}', "legs[1].lotSize"),
        (b'{"legs": [{"lotSize": "1"}]}', "legs[0].lotSize"),
        (b'{"legs": [{"lotSize": 1, "lots": 1}]}', "legs[0].lots"),
        (b'{"legs": [{"lotSize": NaN}]}', "legs[0].lotSize"),
        (b'{"name": "NaN", "limit": -Infinity}', "limit"),
        (b"[]", "body"),
        (b'{"name": ', "body"),
        (b'{"name": "\xff"}', "body"),
        (b'{"name": "\\ud800"}', "body"),
        (nested(MAX_NESTING + 1), "body"),
        (b"[" * 65_000, "body"),
        (b"[]" * 20 + b'"\\' * 30_000, "body"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_body_is_refused_by_field(body, field):
    with pytest.raises(Refusal) as caught:
        parse_body(body, Ticket)
    assert (caught.value.code, caught.value.figures["field"]) == ("invalid_request", field)
    assert caught.value.message.startswith(field)


@pytest.mark.parametrize("body", [b"", b"\xef\xbb\xbf{}\r\n", nested(MAX_NESTING)])
def test_an_unusual_but_sound_body_is_read(body):
    assert parse_body(body, Ticket) == Ticket()


def test_brackets_in_text_are_not_nesting():
    assert parse_body(b'{"name": "\\"%b"}' % (b"[" * 50), Ticket).name == '"' + "[" * 50


def test_a_query_is_read_into_its_types():
    assert parse_query(b"name=Kant%C3%A9+N&limit=7&other=1", Ticket) == Ticket("Kanté N", 7)
    assert parse_query(b"limit=", Ticket) == Ticket()


@pytest.mark.parametrize(("query", "field"), [(b"limit=few", "limit"), (b"name=%00", "name")])
def test_a_bad_query_is_refused_by_field(query, field):
    with pytest.raises(Refusal) as caught:
        parse_query(query, Ticket)
    assert caught.value.figures["field"] == field
