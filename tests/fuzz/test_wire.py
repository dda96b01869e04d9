"""Damaged requests, handshakes, frames and messages get an answer, and crash nothing."""

import json
import multiprocessing.connection
import socket
from contextlib import suppress
from ipaddress import ip_address

import httpx
import pytest
from websockets.frames import Frame, Opcode

from ftl_actors.api.parsing import parse_body
from ftl_actors.api.proxies import Proxies
from ftl_actors.api.serve import route_groups
from ftl_actors.auth.origins import origin_allowed
from ftl_actors.gateway import messages
from ftl_actors.refusals import Refusal
from ftl_actors.refusals.queries import parse_query
from tests.fuzz.mutations import ODD_TEXT, fuzz, mutated, mutated_json
from tests.support.waiting import PATIENCE_SECONDS

ORDER = {"clientRequestId": "a", "instrumentId": "b", "direction": "long", "lotSize": 1}
MESSAGES = [
    json.dumps({"action": "open", **ORDER, "stopLoss": 90.5}),
    json.dumps({"action": "subscribe", "idx": 0}),
    json.dumps({"action": "resume", "after": 0}),
]
UPGRADE = (
    "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
)
HEADERS = [
    "Host: game.test:80\r\nOrigin: http://game.test\r\nCookie: ftl_refresh=a.b; c=d\r\n",
    "Host: [::1]\r\nX-Forwarded-For: 203.0.113.9, [::1]:80\r\nX-Forwarded-Proto: https\r\n",
    "Host: a\r\nAuthorization: Bearer ftl_abc.def\r\nX-Request-Id: 7\r\nUser-Agent: b\r\n",
    'Host: a\r\nAccept-Encoding: gzip;q=0.5\r\nIf-None-Match: W/"a"\r\nRange: bytes=0-1\r\n',
    "Host: a\r\nSec-WebSocket-Protocol: a, b\r\nSec-WebSocket-Extensions: c; d=1\r\n",
]
REQUESTS = [
    "GET / HTTP/1.1\r\n{}\r\n",
    "GET /api/instruments?limit=1 HTTP/1.1\r\n{}\r\n",
    "GET /api/calendar.ics?token=a.b HTTP/1.1\r\n{}\r\n",
    "POST /api/auth/refresh HTTP/1.1\r\n{}Content-Length: 2\r\n\r\n{{}}",
    "POST /api/auth/logout HTTP/1.1\r\n{}Transfer-Encoding: chunked\r\n\r\n2\r\n{{}}\r\n0\r\n\r\n",
]


def damaged_message(chance):
    text = chance.choice(MESSAGES)
    if chance.random() < 0.5:
        return mutated(text.encode(), chance)
    return json.dumps(mutated_json(text, chance)).encode()


def test_socket_messages():
    def attempt(chance):
        text = damaged_message(chance)
        try:
            messages.parse(text)
        except Refusal as refusal:
            assert json.loads(messages.refusal_of(text, refusal))["type"] in ("error", "result")
            raise

    fuzz(attempt, 2_000, Refusal)


def test_bodies_queries_and_cursors():
    routes = [route for group in route_groups(development=True) for route in group.routes]
    routes = [route for route in routes if route.query or route.body]

    def attempt(chance):
        route = chance.choice(routes)
        names = getattr(route.query or route.body, "__struct_encode_fields__", ["a"])
        fields = {chance.choice(names): chance.choice(ODD_TEXT) for _ in range(2)}
        try:
            if route.query:
                query = "&".join(map("=".join, fields.items())).encode()
                parse_query(chance.choice((query, mutated(query, chance))), route.query)
            else:
                body = json.dumps(mutated_json(json.dumps(ORDER | fields), chance)).encode()
                parse_body(chance.choice((body, mutated(body, chance))), route.body)
        except Refusal as refusal:
            messages.error(refusal)
            raise

    fuzz(attempt, 2_000, Refusal)


def test_forwarded_addresses():
    proxies = Proxies(["10.0.0.0/8"])

    def attempt(chance):
        claim = mutated("192.0.2.66, [2001:db8::1%1]:5555, ::ffff:10.0.0.2, 10.0.0.3:80", chance)
        assert proxies.client("10.0.0.1", f"{claim}, 203.0.113.9") == "203.0.113.9"
        client = proxies.client("10.0.0.1", claim)
        # It becomes a key of the rate limits.
        assert str(ip_address(client)) == client and len(client) <= 39
        return client != "10.0.0.1"

    fuzz(attempt, 1_000)


def test_origins():
    def attempt(chance):
        origin = mutated("https://game.test:8443", chance)
        is_allowed = origin_allowed(origin, "game.test", [])
        assert not is_allowed or "game.test" in "".join(origin.lower().split())
        return is_allowed

    fuzz(attempt, 1_000)


@pytest.fixture(scope="module")
def server(module_deployment):
    return module_deployment.serve(FTL_TRUSTED_PROXIES="127.0.0.1", FTL_WS_PORT=0)


@pytest.fixture
def fan(server):
    """Whatever the test sends, the server logs no crash and still answers."""
    fan, logged = server.sign_in(), len(server.log)
    yield fan
    assert fan.portfolio()["balance"] > 0
    for sign in ("Traceback", "crashed"):
        assert sign not in server.log[logged:], server.log[logged:][-3_000:]


def connect(url):
    connection = socket.create_connection(("127.0.0.1", httpx.URL(url).port), PATIENCE_SECONDS)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def send_in_pieces(connection, data, chance):
    cut = chance.choice((0, chance.randint(0, len(data))))
    with suppress(OSError):
        connection.sendall(data[:cut])
        connection.sendall(data[cut:])


def status_of(url, request, chance):
    """What the damage left unfinished is finished by blank lines, or else by hanging up."""
    with connect(url) as connection, suppress(ConnectionError):
        send_in_pieces(connection, request + b"\r\n\r\n", chance)
        if not multiprocessing.connection.wait([connection], 0.2):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_WR)
        if line := connection.recv(12, socket.MSG_WAITALL):
            assert line.startswith(b"HTTP/1.1 ") and int(line[9:]) < 500, (line, request)
            return int(line[9:])
    return None


def handshake(ticket, headers):
    target = httpx.URL(ticket).raw_path.decode()
    return f"GET {target} HTTP/1.1\r\n{headers}{UPGRADE}\r\n".encode()


def test_requests(server, fan):
    def attempt(chance):
        request = chance.choice(REQUESTS).format(chance.choice(HEADERS)).encode()
        return status_of(server.url, mutated(request, chance), chance) == 200

    fuzz(attempt, 150)


def test_handshakes_on_either_port(server, fan):
    def attempt(chance):
        ticket = chance.choice((fan.post("/api/ws/token")["url"], rejoin_url))
        first, rest = handshake(ticket, chance.choice(HEADERS)).split(b" HTTP", 1)
        if chance.random() < 0.2:
            first = mutated(first, chance)
        request = first + mutated(b" HTTP" + rest, chance)
        return status_of(chance.choice((server.url, server.gateway_url)), request, chance) == 101

    rejoin_url = fan.socket().expect("portfolio", lambda m: m.get("rejoinUrl"))["rejoinUrl"]
    fuzz(attempt, 100)


def test_frames(server, fan):
    def frames(chance):
        text = damaged_message(chance)
        for frame in (
            Frame(Opcode.TEXT, text[:9], fin=False),
            Frame(Opcode.PING, b"ping"),
            Frame(Opcode.CONT, text[9:]),
            Frame(Opcode.BINARY, bytes(chance.choice((0, 126)))),
            Frame(Opcode.CLOSE, b"\x03\xe8bye"),
        ):
            # Masked with zeros, so that a seed always gives the same bytes.
            plain = frame.serialize(mask=False)
            head = plain[: len(plain) - len(frame.data)]
            yield bytes([head[0], head[1] | 0x80]) + head[2:] + bytes(4) + frame.data

    def attempt(chance):
        with connect(server.gateway_url) as connection:
            connection.sendall(handshake(fan.post("/api/ws/token")["url"], "Host: a\r\n"))
            heard = connection.recv(4096)
            assert heard.startswith(b"HTTP/1.1 101")
            send_in_pieces(connection, mutated(b"".join(frames(chance)), chance), chance)
            with suppress(ConnectionError):
                connection.shutdown(socket.SHUT_WR)
                while more := connection.recv(4096):
                    heard += more
        return heard.endswith(b"\x03\xe8bye")

    fuzz(attempt, 60)
