"""A socket client for `Game.serving`, which reads only when it is told to."""

import gzip
import json
import uuid
from collections import deque

import msgpack
import pytest
import trio
from wsproto import ConnectionType, WSConnection, events
from wsproto.extensions import PerMessageDeflate

from tests.support.waiting import PATIENCE_SECONDS

both_ports = pytest.mark.parametrize("port", ["gateway", "api"])


class Refused(Exception):
    def __init__(self, status, body):
        self.status = status
        self.error = json.loads(body)["error"] if body else None


async def refusal(attempt):
    with pytest.raises(Refused) as refused:
        await attempt
    return refused.value.status, refused.value.error


async def read_to_the_end(stream):
    with trio.fail_after(PATIENCE_SECONDS):
        return b"".join([bytes(data) async for data in stream])


class Socket:
    """Messages are dicts. Prices, pings and the close are given a `type` like the rest."""

    def __init__(self, stream):
        self.stream = stream
        self.protocol = WSConnection(ConnectionType.CLIENT)
        self.extensions = None
        self._events = deque()
        self._unclaimed = []

    async def upgrade(self, target, headers):
        offer = [PerMessageDeflate()]
        await self.write(events.Request("127.0.0.1", target, offer, extra_headers=headers))
        await self.read_answer()

    async def read_answer(self):
        answer, body = await self._next_event(), b""
        if isinstance(answer, events.AcceptConnection):
            self.extensions = answer.extensions
            return
        while answer.has_body and not (part := await self._next_event()).body_finished:
            body += part.data
        raise Refused(answer.status_code, body and body + part.data)

    async def write(self, *outgoing):
        await self.stream.send_all(b"".join(map(self.protocol.send, outgoing)))

    async def send_text(self, *texts):
        await self.write(*map(events.TextMessage, texts))

    async def send(self, action, **fields):
        await self.send_text(json.dumps({"action": action, **fields}))

    async def order(self, action, **fields):
        fields.setdefault("clientRequestId", uuid.uuid4().hex)
        await self.send(action, **fields)
        return await self.expect("result", clientRequestId=fields["clientRequestId"])

    async def receive(self):
        """The next message, pings aside."""
        while (message := await self._next_message())["type"] == "ping":
            pass
        return message

    async def _next_message(self):
        event = await self._next_event()
        if isinstance(event, events.CloseConnection):
            return {"type": "close", "code": event.code, "reason": event.reason}
        if isinstance(event, events.Ping | events.Pong):
            return {"type": type(event).__name__.lower(), "payload": bytes(event.payload)}
        data = event.data
        while not event.message_finished:
            event = await self._next_event()
            data += event.data
        if isinstance(data, str):
            return json.loads(data)
        if data.startswith(b"\x1f"):
            return json.loads(gzip.decompress(data))
        assert len(data) <= 25
        idx, price, at, state = msgpack.unpackb(data)
        return {"type": "price", "idx": idx, "price": price, "at": at, "state": state}

    async def expect(self, kind, **fields):
        """The first such message that no earlier call has taken."""
        wanted = {"type": kind, **fields}.items()
        for place, message in enumerate(self._unclaimed):
            if wanted <= message.items():
                return self._unclaimed.pop(place)
        while not wanted <= (message := await self._next_message()).items():
            assert message["type"] != "close", f"{message} while waiting for {dict(wanted)}"
            self._unclaimed.append(message)
        return message

    async def so_far(self, kind):
        """Take every such message that the server sent before it read what is sent now."""
        await self.send("marker")
        await self.expect("error", field="action")
        found = [message for message in self._unclaimed if message["type"] == kind]
        self._unclaimed = [message for message in self._unclaimed if message["type"] != kind]
        return found

    async def closed_with(self):
        close = await self.expect("close")
        await self.stream.aclose()
        return close["code"], close["reason"]

    async def _next_event(self):
        with trio.fail_after(PATIENCE_SECONDS):
            while not self._events:
                self.protocol.receive_data(await self.stream.receive_some() or None)
                self._events.extend(self.protocol.events())
        return self._events.popleft()
