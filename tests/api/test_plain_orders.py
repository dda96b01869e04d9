"""Orders that are served without Hypercorn meet the same limits, and odd ones are left to it."""

from contextlib import asynccontextmanager

import pytest
from quart import request

from ftl_actors.api.limits import MAX_BODY_BYTES, MAX_HEAD_BYTES
from ftl_actors.api.plain_orders import read_plain_order
from tests.api.test_limits import NEVER, bytes_until_closed, head, reply_on, serving

ORDER = "POST /api/orders"
WHOLE = head(ORDER, content_length=2) + b"{}"


@asynccontextmanager
async def taking_orders(**limits):
    async with serving(**limits) as site:

        @site.app.post("/api/orders")
        async def order():
            if "x-hold" in request.headers:
                site.entered.release()
                await site.release.wait()
                site.finished.set()
            size, by_hypercorn = len(await request.body), "asgi" in request.scope
            return {"size": size, "address": request.remote_addr, "by_hypercorn": by_hypercorn}

        yield site


async def hold(site):
    stream = await site.send(head(ORDER, x_hold=1))
    await site.entered.acquire()
    return stream


ODD = {
    "not an order": head("POST /echo"),
    "a query": head(f"{ORDER}?a=1"),
    "an escape": head(f"{ORDER}/%2e"),
    "HTTP/1.0": WHOLE.replace(b"1.1", b"1.0"),
    "no host": WHOLE.replace(b"host", b"ghost"),
    "half a head": WHOLE[:30],
    "chunks": head(ORDER, transfer_encoding="chunked"),
    "chunks and a length": head(ORDER, Transfer_Encoding="chunked", content_length=2),
    "two lengths": head(ORDER, content_length=2, Content_Length=0),
    "a signed length": head(ORDER, content_length="+2"),
    "a space before the colon": WHOLE.replace(b"length:", b"length :"),
    "a folded line": head(ORDER, a="1\r\n content-length: 2"),
    "a bare line feed": head(ORDER, a="1\ncontent-length: 2"),
    "a wait for leave to send": head(ORDER, expect="100-continue", content_length=2),
    "a last request": head(ORDER, connection="close"),
    "a second request behind it": WHOLE + WHOLE,
    "too long a body": head(ORDER, content_length=MAX_BODY_BYTES + 1),
    "too long a head": head(ORDER, a="a" * MAX_HEAD_BYTES),
}


@pytest.mark.parametrize("received", ODD.values(), ids=ODD)
def test_any_other_request_is_left_to_hypercorn(received):
    assert read_plain_order(WHOLE)
    assert read_plain_order(received) is None


async def test_a_connection_takes_orders_of_any_size_and_then_any_request():
    async with taking_orders() as site:
        stream = await site.send()
        for size in (0, 2, MAX_BODY_BYTES):
            await stream.send_all(head(ORDER, content_length=size) + bytes(size))
            plain = await reply_on(stream)
            assert (plain["size"], plain["by_hypercorn"]) == (size, False)
        await stream.send_all(head() + WHOLE[:10])
        assert (await reply_on(stream))["status"] == 200
        await stream.send_all(WHOLE[10:])
        usual = await reply_on(stream)
        assert (usual["by_hypercorn"], usual["address"]) == (True, plain["address"])
        assert usual.keys() == plain.keys()


async def test_a_body_that_stalls_is_refused_and_its_connection_closed():
    async with taking_orders(body_seconds=0.05, idle_seconds=NEVER) as site:
        stream = await site.send(WHOLE[:-1])
        assert (await reply_on(stream))["error"] == "too_slow"
        assert await bytes_until_closed(stream) == 0


async def test_an_order_past_the_limit_in_flight_is_shed():
    async with taking_orders(requests_in_flight=1) as site:
        held = await hold(site)
        assert (await site.ask(WHOLE))["status"] == 503
        site.release.set()
        assert (await reply_on(held))["status"] == 200


async def test_a_connection_that_falls_silent_after_an_order_is_closed():
    async with taking_orders(idle_seconds=0.5) as site:
        stream = await site.send(WHOLE)
        assert (await reply_on(stream))["status"] == 200
        assert await bytes_until_closed(stream) == 0


async def test_an_order_finishes_although_its_client_has_left():
    async with taking_orders() as site:
        await (await hold(site)).aclose()
        site.release.set()
        await site.stop()
        assert site.finished.is_set()


async def test_stopping_answers_the_orders_in_flight_and_closes_their_connections():
    async with taking_orders(shutdown_seconds=NEVER, idle_seconds=NEVER) as site:
        idle, busy = await site.send(WHOLE), await hold(site)
        await reply_on(idle)
        site.stopping.set()
        assert await bytes_until_closed(idle) == 0
        site.release.set()
        assert (await reply_on(busy))["status"] == 200
        await site.stop()
