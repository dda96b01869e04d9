"""The real edge and Hypercorn on a real socket, with small limits and a few routes of its own."""

import json
import socket
from contextlib import asynccontextmanager, suppress

import h11
import pytest
import trio
from quart import request
from quart_trio import QuartTrio
from structlog.contextvars import merge_contextvars
from structlog.testing import capture_logs

from ftl_actors.api.connections import serve_connections
from ftl_actors.api.edge import Edge
from ftl_actors.api.failures import answer_failures
from ftl_actors.api.limits import MAX_BODY_BYTES, MAX_HEAD_BYTES, Limits
from ftl_actors.api.proxies import Proxies
from tests.support.waiting import PATIENCE_SECONDS, expecting

#: For a limit that must play no part in a test.
NEVER = 10 * PATIENCE_SECONDS
#: More than the buffers of a socket hold.
HUGE_BYTES = 16 << 20


class Site:
    def __init__(self):
        self.stopping, self.stopped, self.release = trio.Event(), trio.Event(), trio.Event()
        self.entered = trio.Semaphore(0)
        self.finished = trio.Event()
        self.streams = []
        self.app = app = QuartTrio(__name__)
        answer_failures(app)

        @app.route("/healthz", methods=["GET", "POST"])
        @app.route("/echo", methods=["GET", "POST"])
        async def echo():
            size = len(await request.body)
            return {"size": size, "address": request.remote_addr, "scheme": request.scheme}

        @app.get("/wait")
        async def wait():
            self.entered.release()
            await self.release.wait()
            self.finished.set()
            return {}

        @app.get("/huge")
        async def huge():
            self.entered.release()
            return bytes(HUGE_BYTES)

        @app.get("/crash")
        async def crash():
            raise ValueError("a secret")

    async def send(self, data=b""):
        self.streams.append(await trio.open_tcp_stream("127.0.0.1", self.port))
        await self.streams[-1].send_all(data)
        return self.streams[-1]

    async def ask(self, data):
        return await reply_on(await self.send(data))

    async def start_handler(self, path):
        stream = await self.send(head(f"GET {path}"))
        with expecting(f"the handler of {path} to start"):
            await self.entered.acquire()
        return stream

    async def stop(self):
        self.stopping.set()
        with expecting("the server to stop"):
            await self.stopped.wait()


@asynccontextmanager
async def serving(proxies=(), origins=(), **limits):
    site, limits = Site(), Limits(**limits)
    edge = Edge(site.app, limits=limits, proxies=Proxies(proxies), allowed_origins=origins)

    async def serve(listener):
        await serve_connections(edge, None, [listener], limits, site.stopping)
        site.stopped.set()

    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        expecting("the test to end", 2 * PATIENCE_SECONDS),
    ):
        site.port = listener.getsockname()[1]
        async with trio.open_nursery() as nursery:
            nursery.start_soon(serve, listener)
            yield site
            nursery.cancel_scope.cancel()
    for stream in site.streams:
        await stream.aclose()


def head(line="GET /echo", **headers):
    lines = [f"{name.replace('_', '-')}: {value}" for name, value in headers.items()]
    return "\r\n".join([f"{line} HTTP/1.1", "host: game.test", *lines, "", ""]).encode()


def chunked(size):
    pieces = [bytes(min(1000, size - start)) for start in range(0, size, 1000)]
    body = b"".join(b"%x\r\n%b\r\n" % (len(piece), piece) for piece in [*pieces, b""])
    return head("POST /echo", transfer_encoding="chunked") + body


def declared(size):
    return head("POST /echo", content_length=size) + bytes(size)


async def reply_on(stream):
    parser, body = h11.Connection(h11.CLIENT), b""
    parser.send(h11.Request(method="GET", target="/", headers={"host": "game.test"}.items()))
    while not isinstance(event := parser.next_event(), h11.EndOfMessage):
        if event is h11.NEED_DATA:
            with expecting("a reply"):
                parser.receive_data(await stream.receive_some())
        elif isinstance(event, h11.Response):
            reply = {name.decode(): value.decode() for name, value in event.headers}
            reply["status"] = event.status_code
        else:
            body += event.data
    return {**reply, **json.loads(body or "{}")}


async def bytes_until_closed(stream):
    count = 0
    with expecting("the server to close the connection"), suppress(trio.BrokenResourceError):
        async for data in stream:
            count += len(data)
    return count


@pytest.mark.parametrize("framed", [declared, chunked])
async def test_a_body_of_64_kib_passes_and_one_byte_more_does_not(framed):
    async with serving() as site:
        assert (await site.ask(framed(MAX_BODY_BYTES)))["size"] == MAX_BODY_BYTES
        refusal = await site.ask(framed(MAX_BODY_BYTES + 1))
        assert (refusal["status"], refusal["error"]) == (413, "too_large")


@pytest.mark.parametrize("framed", [declared, chunked])
async def test_a_client_that_sends_a_huge_body_before_reading_still_hears_why(framed):
    async with serving() as site:
        stream = await site.send(framed(5 * MAX_BODY_BYTES))
        assert (await reply_on(stream))["error"] == "too_large"
        assert await bytes_until_closed(stream) == 0


async def test_an_endless_body_is_cut_off_and_holds_nothing():
    async with serving(body_seconds=NEVER, shutdown_seconds=NEVER) as site:
        stream = await site.send(head("POST /echo", transfer_encoding="chunked"))
        with pytest.raises(trio.BrokenResourceError), expecting("the body to be cut off"):
            while True:
                await stream.send_all(b"400\r\n%b\r\n" % bytes(1024) * 32)
        await site.stop()


@pytest.mark.parametrize("ending", [b"\r\n\r\n", b""], ids=["whole", "unfinished"])
async def test_headers_past_16_kib_are_refused(ending):
    async with serving() as site:
        assert (await site.ask(head(padding="x" * (MAX_HEAD_BYTES - 100))))["status"] == 200
        refusal = await site.ask(head(padding="x" * MAX_HEAD_BYTES).rstrip() + ending)
        assert (refusal["status"], refusal["error"]) == (413, "too_large")


async def test_what_is_not_http_gets_a_refusal_too():
    async with serving() as site:
        refusal = await site.ask(b"GET /caf\xc3\xa9 au lait\r\n\r\n")
        assert (refusal["status"], refusal["error"]) == (400, "invalid_request")
        assert (await site.ask(head()))["status"] == 200


async def test_a_body_that_breaks_while_its_request_is_being_refused_is_no_crash(capfd):
    async with serving() as site:
        for turns in range(60):
            stream = await site.send(head("POST /echo", transfer_encoding="chunked", origin="a"))
            for _ in range(turns % 12):
                await trio.lowlevel.checkpoint()
            await stream.send_all(b"not a chunk\r\n")
            await bytes_until_closed(stream)
    assert "Traceback" not in capfd.readouterr().err


async def test_a_body_that_stalls_is_refused():
    async with serving(body_seconds=0.05) as site:
        stream = await site.send(head("POST /echo", content_length=2) + b"{")
        assert (await reply_on(stream))["error"] == "too_slow"


@pytest.mark.parametrize("sent", [b"", b"GET /echo HTT"], ids=["idle", "half a request"])
async def test_a_silent_connection_is_closed(sent):
    async with serving(idle_seconds=0.2) as site:
        assert await bytes_until_closed(await site.send(sent)) == 0


async def test_a_client_that_stops_reading_is_cut_off():
    async with serving(write_seconds=0.05, shutdown_seconds=NEVER) as site:
        stream = await site.start_handler("/huge")
        await site.stop()
        assert await bytes_until_closed(stream) < HUGE_BYTES


async def test_requests_past_the_limit_in_flight_are_shed_but_not_the_health_check():
    async with serving(requests_in_flight=2) as site:
        site.app.add_url_rule("/metrics", "wait")
        waiting = [await site.start_handler("/metrics") for _ in range(2)]
        shed = await site.ask(head("GET /metrics"))
        assert (shed["status"], shed["error"]) == (503, "unavailable")
        assert 1 <= int(shed["retry-after"]) <= 5
        assert (await site.ask(head("GET /healthz")))["status"] == 200
        site.release.set()
        assert [(await reply_on(each))["status"] for each in waiting] == [200, 200]
        assert (await site.ask(head("GET /metrics")))["status"] == 200


async def test_connections_past_the_limit_are_turned_away():
    async with serving(connections=2, spare_seconds=NEVER) as site:
        assert [(await site.ask(head()))["status"] for _ in range(2)] == [200, 200]
        assert (await site.ask(b""))["error"] == "unavailable"


@pytest.mark.parametrize(
    "request_bytes", [b"", head(), head(connection="close"), b"nonsense\r\n\r\n"]
)
async def test_a_connection_that_has_ended_frees_its_place_without_waiting_to_go_idle(
    request_bytes,
):
    async with serving(connections=1, idle_seconds=NEVER, spare_seconds=NEVER) as site:
        stream = await site.send(request_bytes)
        if request_bytes:
            await reply_on(stream)
        await stream.aclose()
        with expecting("the connection's place to be free"):
            while (status := (await site.ask(head()))["status"]) == 503:
                await site.streams.pop().aclose()
        assert status == 200


async def test_a_handler_that_hangs_is_answered_for():
    async with serving(handler_seconds=0.05) as site:
        assert (await site.ask(head("GET /wait")))["error"] == "unavailable"


async def test_a_handler_finishes_although_its_client_has_left():
    async with serving() as site:
        stream = await site.start_handler("/wait")
        await stream.aclose()
        await site.ask(head())
        site.release.set()
        with expecting("the handler to finish"):
            await site.finished.wait()


async def test_stopping_answers_the_requests_in_flight():
    async with serving(shutdown_seconds=NEVER) as site:
        idle, busy = await site.send(), await site.start_handler("/wait")
        site.stopping.set()
        await bytes_until_closed(idle)
        assert not site.stopped.is_set()
        site.release.set()
        assert (await reply_on(busy))["status"] == 200
        await site.stop()


@pytest.mark.parametrize("path", ["/wait", "/huge"])
async def test_stopping_does_not_wait_for_ever(path):
    async with serving(shutdown_seconds=0.05, handler_seconds=NEVER, write_seconds=NEVER) as site:
        stream = await site.start_handler(path)
        await site.stop()
        assert not site.finished.is_set()
        assert await bytes_until_closed(stream) < HUGE_BYTES


async def test_a_crash_is_logged_under_the_request_id_and_tells_the_client_nothing():
    async with serving() as site:
        with capture_logs([merge_contextvars]) as logs:
            reply = await site.ask(head("GET /crash", x_request_id="trace-7"))
        assert (reply["status"], reply["error"]) == (500, "internal_error")
        assert reply["x-request-id"] == "trace-7"
        assert "secret" not in str(reply)
        assert [log["request_id"] for log in logs if log["log_level"] == "error"] == ["trace-7"]
        assert (await site.ask(head(x_request_id='a "b"')))["x-request-id"].isalnum()


@pytest.mark.parametrize(
    ("proxies", "seen"), [((), ("127.0.0.1", "http")), (["127.0.0.1"], ("203.0.113.9", "https"))]
)
async def test_forwarded_headers_count_only_from_a_trusted_proxy(proxies, seen):
    async with serving(proxies) as site:
        claims = {"x_forwarded_proto": "https", "remote_addr": "192.0.2.1"}
        reply = await site.ask(head(x_forwarded_for="192.0.2.1, 203.0.113.9", **claims))
        assert (reply["address"], reply["scheme"]) == seen


async def test_cors_lets_in_the_listed_origin_and_no_other():
    async with serving(origins=["https://app.test"]) as site:
        asking = {"origin": "https://app.test", "access_control_request_method": "PATCH"}
        preflight = await site.ask(head("OPTIONS /echo", **asking))
        assert "PATCH" in preflight["access-control-allow-methods"]
        assert "authorization" in preflight["access-control-allow-headers"]
        for reply in (preflight, await site.ask(head("GET /none", origin="https://app.test"))):
            assert reply["access-control-allow-origin"] == "https://app.test"
            assert reply["access-control-allow-credentials"] == "true"
        other = await site.ask(head("POST /echo", origin="https://other.test"))
        assert (other["status"], other["error"]) == (403, "forbidden")
        assert "access-control-allow-origin" not in other


async def test_allowing_every_origin_never_allows_cookies():
    async with serving(origins=["*"]) as site:
        reply = await site.ask(head(origin="https://other.test"))
        assert reply["access-control-allow-origin"] == "https://other.test"
        assert "access-control-allow-credentials" not in reply
