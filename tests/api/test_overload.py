"""What is held back and shed when a process has too much to do, and what never is."""

import re

import httpx
import pytest
import trio
import trio.testing
from msgspec.structs import replace
from prometheus_client import REGISTRY

from ftl_actors.api.access import Access
from ftl_actors.api.lanes import Lane, lane_of
from ftl_actors.api.limits import Limits
from ftl_actors.api.serve import route_groups
from ftl_actors.api.waiting_line import Pace, WaitingLine
from tests.api.test_limits import NEVER, bytes_until_closed, head, reply_on, serving
from tests.support.waiting import expecting

PATIENT = replace(Limits().reads, patience_seconds=NEVER)
IMPATIENT = replace(Limits().reads, patience_seconds=0)
#: One read that is waiting for a store keeps the others out.
ONE_READ = {"reads_in_flight": 2}


async def ask_on(stream, request):
    await stream.send_all(request)
    return await reply_on(stream)


async def hold_a_read(site, stream=None):
    """A request that is sent after it, and answered, shows that it has been received."""
    stream = stream or await site.send()
    await stream.send_all(head())
    assert (await site.ask(head("GET /healthz")))["status"] == 200
    return stream


def test_every_route_is_in_the_lane_that_its_access_calls_for():
    for group in route_groups(development=True):
        for route in group.routes:
            lane = lane_of(route.method, re.sub(r"\{\w+\}", "x", route.path))
            assert (lane is Lane.ORDER) == (route.access is Access.ORDER), route.path
            assert (lane is Lane.ADMIN) == (route.access.audience == "admin"), route.path
    for path in ("/", "/web/main.js", "/api/auth/refresh", "/api/ws/token", "/ws/prices"):
        assert lane_of("GET", path) is Lane.ARRIVAL


@pytest.mark.parametrize(
    "line",
    ["POST /api/orders", "GET /api/admin/log", "GET /readyz", "GET /", "POST /api/auth/refresh"],
)
async def test_no_other_lane_waits_behind_reads(line):
    async with serving(reads=PATIENT, **ONE_READ) as site:
        await site.start_handler("/wait")
        held = await hold_a_read(site)
        assert (await site.ask(head(line)))["error"] == "not_found"
        site.release.set()
        assert (await reply_on(held))["status"] == 200


@pytest.mark.parametrize("is_new", [True, False], ids=["new connection", "used connection"])
async def test_a_shed_read_is_told_when_to_come_back_and_keeps_its_connection(is_new):
    def counted():
        return REGISTRY.get_sample_value("ftl_requests_shed_total", {"lane": "read"}) or 0

    async with serving(origins=["https://app.test"], reads=IMPATIENT, **ONE_READ) as site:
        stream, before = await site.send(), counted()
        if not is_new:
            await ask_on(stream, head("GET /healthz"))
        await site.start_handler("/wait")
        request = head(origin="https://app.test", x_request_id="trace-7")
        replies = [await ask_on(stream, request) for _ in range(20)]
        for reply in replies:
            assert (reply["status"], reply["error"]) == (503, "unavailable")
            assert reply["retryAfterMs"] == 1000 * int(reply["retry-after"])
            assert reply["access-control-allow-origin"] == "https://app.test"
            assert reply["x-request-id"] == "trace-7"
        assert len({reply["retry-after"] for reply in replies}) > 1
        assert counted() - before == 20
        assert (await ask_on(stream, head("GET /healthz")))["status"] == 200


@pytest.mark.parametrize(
    "request_bytes",
    [
        head("POST /echo", content_length=len(head())),
        head("POST /echo", transfer_encoding="chunked"),
        head() + head(),
        head()[:-2],
        head(connection="close"),
    ],
    ids=["body to come", "chunks to come", "two at once", "half a head", "the last"],
)
async def test_a_shed_request_closes_its_connection_unless_its_end_is_known(request_bytes):
    async with serving(reads=IMPATIENT, idle_seconds=NEVER, **ONE_READ) as site:
        await site.start_handler("/wait")
        stream = await site.send(request_bytes)
        reply = await reply_on(stream)
        assert (reply["status"], reply["connection"]) == (503, "close")
        assert await bytes_until_closed(stream) == 0


async def test_a_body_that_looks_like_a_read_is_not_shed():
    async with serving(reads=IMPATIENT, **ONE_READ) as site:
        await site.start_handler("/wait")
        stream = await site.send(head("POST /healthz", content_length=len(head())))
        await site.ask(head("GET /healthz"))
        assert (await ask_on(stream, head()))["size"] == len(head())


async def test_a_refusal_never_overtakes_an_earlier_reply():
    async with serving(reads=IMPATIENT, **ONE_READ) as site:
        stream = await site.start_handler("/wait")
        await stream.send_all(head())
        assert (await site.ask(head()))["status"] == 503
        site.release.set()
        with expecting("the first reply"):
            assert (await stream.receive_some()).startswith(b"HTTP/1.1 200")


async def test_a_read_that_finds_the_line_full_is_shed_at_once():
    async with serving(reads=replace(PATIENT, most_waiting=1), **ONE_READ) as site:
        await site.start_handler("/wait")
        await hold_a_read(site)
        assert (await site.ask(head()))["status"] == 503


@pytest.mark.parametrize("is_new", [True, False], ids=["new connection", "used connection"])
async def test_stopping_answers_a_read_that_is_held(is_new):
    async with serving(reads=PATIENT, shutdown_seconds=NEVER, **ONE_READ) as site:
        stream = await site.send()
        if not is_new:
            await ask_on(stream, head("GET /healthz"))
        await site.start_handler("/wait")
        await hold_a_read(site, stream)
        site.stopping.set()
        assert (await reply_on(stream))["status"] == 503
        site.release.set()
        await site.stop()


async def test_reads_over_http2_cannot_use_up_the_room_of_orders():
    async def get(path):
        # A client each, since one that waits for a stream can leave another's reply unread.
        options = {"http1": False, "http2": True, "verify": False, "timeout": None}
        async with httpx.AsyncClient(trust_env=False, **options) as client:
            return await client.get(f"http://127.0.0.1:{site.port}{path}")

    async with (
        serving(reads_in_flight=2, requests_in_flight=2) as site,
        trio.open_nursery() as nursery,
    ):
        for _ in range(2):
            nursery.start_soon(get, "/wait")
            await site.entered.acquire()
        shed = await get("/echo")
        assert (shed.status_code, shed.json()["error"]) == (503, "unavailable")
        assert (await site.ask(head("POST /api/orders")))["error"] == "not_found"
        site.release.set()


async def test_a_refused_visit_gets_a_page_that_reloads_itself():
    async with (
        serving(arrivals=replace(IMPATIENT, most_waiting=0)) as site,
        httpx.AsyncClient(
            base_url=f"http://127.0.0.1:{site.port}", trust_env=False, timeout=None
        ) as client,
    ):
        page = await client.get("/?invite=ABC")
        assert (page.status_code, page.headers["content-type"]) == (503, "text/html; charset=utf-8")
        assert f"location.reload(), {page.headers['retry-after']} * 1000" in page.text
        assert (await client.get("/web/main.js")).json()["error"] == "unavailable"


async def test_a_crowd_that_asks_in_one_instant_is_answered_in_full():
    async with serving(arrivals=replace(Limits().arrivals, patience_seconds=NEVER)) as site:
        streams = [await site.send() for _ in range(250)]
        for stream in streams:
            await stream.send_all(head("GET /web/none"))
        assert {(await reply_on(stream))["status"] for stream in streams} == {404}


async def test_an_idle_connection_makes_way_for_a_new_one_and_a_busy_one_does_not():
    async with serving(connections=2, spare_seconds=0, idle_seconds=NEVER) as site:
        busy, idle = await site.start_handler("/wait"), await site.send()
        await ask_on(idle, head())
        await trio.testing.wait_all_tasks_blocked()
        assert (await site.ask(head()))["status"] == 200
        assert await bytes_until_closed(idle) == 0
        site.release.set()
        assert (await reply_on(busy))["status"] == 200


PACE = Pace(group=2, most_waiting=1_000, patience_seconds=3, short_line=10)


async def test_a_burst_is_let_in_a_group_at_a_time_in_order_and_whole(nursery, autojump_clock):
    line = WaitingLine(PACE, is_full=lambda: False)
    nursery.start_soon(line.run)
    places, before = [line.join() for _ in range(100)], PACE.group
    for _ in range(5_000):
        await trio.lowlevel.checkpoint()
        count = sum(place.is_let_in for place in places)
        assert count - before <= PACE.group
        assert all(place.is_let_in for place in places[:count])
        before = count
    assert before == len(places)


async def test_a_line_is_kept_short_from_a_refusal_until_it_empties(nursery, autojump_clock):
    is_full = True
    line = WaitingLine(PACE, lambda: is_full)
    nursery.start_soon(line.run)

    async def refused_of_100():
        places = [line.join() for _ in range(100)]
        await trio.sleep(2)
        assert not any(place.is_let_in for place in places)
        return sum(place.decided.is_set() for place in places)

    assert await refused_of_100() == 0
    assert await refused_of_100() == 100 - PACE.short_line
    is_full = False
    await trio.sleep(0.1)
    is_full = True
    assert await refused_of_100() == 0
