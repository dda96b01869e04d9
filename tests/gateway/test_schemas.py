"""Real socket messages, held against the schemas of `/openapi.json`."""

import json

import jsonschema_rs
import msgpack
import pytest

from tests.support.clients import Socket, request_id

#: The figures of these vary with their code.
OPEN_ENDED = ("Refusal", "ErrorMessage")


class Recorder:
    """A connection that keeps all that passes."""

    def __init__(self, connection):
        self._connection, self.sent, self.texts, self.prices = connection, [], [], []

    def send(self, text):
        self.sent.append(json.loads(text))
        self._connection.send(text)

    def recv(self, seconds):
        frame = self._connection.recv(seconds)
        if isinstance(frame, str):
            self.texts.append(json.loads(frame))
        else:
            self.prices.append(msgpack.unpackb(frame))
        return frame


@pytest.fixture(scope="module")
def schemas(server):
    """Made strict, so that a field which is sent but not described is an error too."""
    found = server.visitor().get("/openapi.json")["components"]["schemas"]
    for name, schema in found.items():
        if "properties" in schema and name not in OPEN_ENDED:
            schema["additionalProperties"] = False
    return found


def validator(schemas, name):
    root = {"$ref": f"#/components/schemas/{name}", "components": {"schemas": schemas}}
    return jsonschema_rs.Draft202012Validator(root)


def test_every_kind_of_message_is_as_its_schema_says(server, schemas):
    admin, fan = server.admin(), server.sign_in()
    match = admin.hand_run()
    wire = Recorder(fan.socket().connection)
    socket, player = Socket(wire), {"instrumentId": match.striker}
    opening = {**player, "direction": "long", "lotSize": 1}

    socket.send("resume", after=0)
    socket.send("subscribe", matchId=match.id)
    socket.expect("match")
    socket.send("watch", views=["stakes", "fixtures"])
    socket.expect("view")
    socket.expect("stakes")
    position = {"positionId": socket.order("open", **opening)["body"]["positionId"]}
    entry = socket.order("place", **opening, type="limit", triggerPrice=10)["body"]
    results = [
        socket.order("amend", **position, stopLoss=20),
        socket.order("cancel", orderId=entry["orderId"]),
        socket.order("trade", **player, side="BUY", shares=1),
        socket.order("close", **position, lotSize=0.5),
        socket.order("trade", **player, side="SELL", shares=5),
    ]
    assert [each["status"] for each in results] == [200, 200, 200, 200, 422]
    for who, action, fields in [
        (match.striker, "goal", {}),
        (match.striker, "goal", {"count": -1}),
        (match.substitute, "sub_on", {}),
    ]:
        match.enter(who, action, **fields)
        socket.expect("match", lambda it, action=action: action in str(it["events"]))
    admin.post(f"{match.route}/finish")
    socket.expect("notification", lambda it: it["notification"]["kind"] == "full_time")
    socket.send("unsubscribe", matchId=match.id)
    socket.send("subscribe", matchId=request_id())
    socket.expect("error")
    socket.expect("heartbeat")

    for name, messages in [
        ("ClientMessage", wire.sent),
        ("ServerMessage", wire.texts),
        ("PriceMessage", wire.prices),
        ("EventView", match.view()["events"]),
    ]:
        assert messages
        check = validator(schemas, name)
        assert [each for each in messages if not check.is_valid(each)] == []
        assert not check.is_valid({"type": "portfolio", "action": "open"})
        if tag := schemas[name].get("discriminator"):
            assert {each[tag["propertyName"]] for each in messages} == tag["mapping"].keys()
