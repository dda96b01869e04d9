import json

import pytest

from ftl_actors.gateway import messages
from ftl_actors.refusals import Refusal
from ftl_actors.rules.config import GameSettings
from ftl_actors.trading.messages import parse_order

ORDER = {"clientRequestId": "a", "instrumentId": "i"}
OPEN = {**ORDER, "action": "open", "direction": "long", "lotSize": 1}


def encoded(order):
    return json.dumps(order).encode()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lotSize": "1"}, "lotSize is not valid: expected a number, got text."),
        ({"lotSize": 0}, "lotSize is not valid: expected a number above 0."),
        ({"lotSize": float("nan")}, "lotSize must be a finite number."),
        ({"stopLoss": 0}, "stopLoss is not valid: expected a number of at least 0.0001."),
        ({"direction": "up"}, "direction is not valid: 'up' is not one of the choices."),
        (
            {"instrumentId": "\t"},
            "instrumentId is not valid: it must not contain control characters.",
        ),
    ],
)
def test_a_refusal_is_in_plain_words(change, message):
    with pytest.raises(Refusal) as caught:
        parse_order(encoded({**OPEN, **change}))
    assert caught.value.message == message


def test_a_socket_order_with_nan_in_it_is_answered_by_its_id():
    text = encoded({**OPEN, "lotSize": float("nan")})
    with pytest.raises(Refusal) as caught:
        messages.parse(text)
    answer = json.loads(messages.refusal_of(text, caught.value))
    assert (answer["type"], answer["clientRequestId"], answer["status"]) == ("result", "a", 400)


def test_sizes_that_are_whole_but_for_being_floats_are_taken():
    assert parse_order(encoded({**OPEN, "lotSize": 0.1 + 0.2})).command().lots == 30
    trade = {**ORDER, "action": "trade", "side": "BUY", "shares": 2.0}
    assert parse_order(encoded(trade)).command().shares == 2


def test_changing_one_actions_points_keeps_the_rest():
    expected = GameSettings().score_event_points
    expected["FWD"]["goal"] = 5
    changed = GameSettings().changed({"score_event_points": {"FWD": {"goal": 5}}})
    assert changed.score_event_points == expected


def test_a_lone_surrogate_is_only_bad_json():
    with pytest.raises(Refusal, match="not valid JSON"):
        messages.parse(b'{"action": "resume", "\\ud800": 1}')
