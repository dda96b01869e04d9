"""A hub inside the test's process, on a real port, and a client that reads only when told to."""

import gzip
import json
import socket
import time
import uuid
from collections import deque
from contextlib import asynccontextmanager
from functools import cache, partial
from urllib.parse import urlencode, urlsplit

import msgpack
import pytest
import trio
from cryptography.hazmat.primitives.asymmetric import rsa
from wsproto import ConnectionType, WSConnection, events
from wsproto.extensions import PerMessageDeflate

from ftl_actors.api.serve import serve_api
from ftl_actors.auth.tokens import Identity, Tokens
from ftl_actors.gateway.hub import open_hub
from ftl_actors.gateway.limits import Limits
from tests.support.waiting import PATIENCE_SECONDS

both_ports = pytest.mark.parametrize("port", ["gateway", "api"])

#: Checks happen only when a test calls `Gate.check`, so that none depends on the machine's speed.
UNHURRIED = {"check_seconds": 3600, "resume_seconds": 0, "closing_seconds": PATIENCE_SECONDS}


@cache
def signing_key():
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


async def wait_until(condition):
    with trio.fail_after(PATIENCE_SECONDS):
        while not condition():
            await trio.sleep(0.005)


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


class Gate:
    def __init__(self, hub, tokens, port):
        self.hub = hub
        self.tokens = tokens
        self.port = port
        self.streams = []

    async def dial(self):
        connection = trio.socket.socket()
        # So that a client that stops reading soon has nowhere to put more.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        await connection.connect(("127.0.0.1", self.port))
        self.streams.append(trio.SocketStream(connection))
        return self.streams[-1]

    async def request(self, target, headers=()):
        client = Socket(await self.dial())
        await client.upgrade(target, list(headers))
        return client

    async def knock(self, user_id, *, admin=False, login=None, headers=(), watch=()):
        token = self.tokens.issue_socket(Identity(user_id, admin, login))
        query = urlencode({"token": token, "watch": watch}, doseq=True)
        return await self.request(f"/ws/prices?{query}", headers)

    async def connect(self, fan, **options):
        """Returns once the first portfolio has come, which it keeps as `greeting`."""
        client = await self.knock(fan.id, **options)
        client.greeting = await client.expect("portfolio")
        return client

    async def rejoin(self, url, headers=()):
        """Connect to this gate, whichever address `url` names."""
        return await self.request(f"/ws/prices?{urlsplit(url).query}", headers)

    def socket_of(self, fan):
        """The server's side of this fan's only socket."""
        sessions = self.hub.sessions.values()
        (client,) = [each.client for each in sessions if each.account.user_id == fan.id]
        return client

    def check(self, times):
        for _ in range(times):
            for session in self.hub.sessions.values():
                self.hub.check(session)


@asynccontextmanager
async def open_gate(game, port="gateway", clock=time.time, **limits):
    tokens = Tokens(signing_key(), game.settings.league, clock)
    services = game.stores, game.replica, game.executor
    with socket.create_server(("127.0.0.1", 0)) as listener:
        async with (
            open_hub(game.settings, *services, tokens, Limits(**UNHURRIED | limits)) as hub,
            trio.open_nursery() as nursery,
        ):
            gate = Gate(hub, tokens, listener.getsockname()[1])
            if port == "gateway":
                nursery.start_soon(hub.listen, listener)
            else:
                serve = partial(serve_api, stopping=trio.Event())
                await nursery.start(serve, game.settings, *services, tokens, hub, [listener])
            try:
                yield gate
            finally:
                for stream in gate.streams:
                    stream.socket.close()
            # However a socket ended, it must leave nothing behind.
            await wait_until(lambda: not (hub.connections.count or hub.users.actors))
            await hub.users.wait_until_gone()
            assert not hub.sessions
            nursery.cancel_scope.cancel()
