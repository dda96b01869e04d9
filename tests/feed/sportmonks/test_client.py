from datetime import date

import pytest
import trio
from trio.testing import wait_all_tasks_blocked

from ftl_actors.feed.sportmonks import client as client_module
from ftl_actors.feed.sportmonks.client import Client
from ftl_actors.feed.sportmonks.live import SPORTMONKS, LiveClient
from ftl_actors.feed.vendor import FeedError
from ftl_actors.process.settings import Secret
from tests.support.sportmonks import FIXTURE, LEAGUE, TOKEN, StandIn


@pytest.fixture
def vendor(match_dir, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with StandIn(match_dir) as vendor:
        yield vendor


def connect(vendor, client=lambda http, *_: Client(http)):
    turned_on = SPORTMONKS._replace(url=vendor.url, key=Secret(TOKEN), poll_seconds=3)
    return turned_on._replace(client=client).connect()


@pytest.mark.parametrize("by_cursor", [False, True])
async def test_every_page_is_fetched_from_the_one_host(vendor, by_cursor):
    vendor.by_cursor = by_cursor
    async with connect(vendor) as client:
        found = await client.on_day(date(2026, 5, 30), [LEAGUE, 8])
    assert (len(found), found[-1].id) == (25 + 4 + 1, FIXTURE)
    assert [query["filters"] for _, query in vendor.requests] == [["fixtureLeagues:2,8"]] * 2


async def test_fixtures_are_asked_for_fifty_at_a_time(vendor):
    async with connect(vendor) as client:
        (found,) = await client.fixtures([*range(60), FIXTURE])
    assert len(found.lineups) == 46
    assert [route.count(",") + 1 for route, _ in vendor.requests] == [50, 11]


async def test_no_result_is_no_error(vendor):
    async with connect(vendor) as client:
        assert await client.in_play([]) == []


async def seconds_asleep():
    """Until the next task wakes, once all are waiting."""
    await wait_all_tasks_blocked()
    return trio.lowlevel.current_statistics().seconds_to_next_deadline


async def test_the_next_call_waits_as_long_as_a_429_says(vendor, mock_clock):
    vendor.fault = "spent"
    async with connect(vendor) as client, trio.open_nursery() as nursery:
        with pytest.raises(FeedError, match="used up"):
            await client.in_play([])
        vendor.fault = None
        nursery.start_soon(client.in_play, [])
        assert await seconds_asleep() == pytest.approx(0.3)
        mock_clock.jump(0.31)
    assert len(vendor.requests) == 2


async def test_the_calls_that_are_left_are_spread_until_the_reset(vendor, mock_clock):
    vendor.rate_limit = {"remaining": 2, "resets_in_seconds": 100}
    async with connect(vendor) as client, trio.open_nursery() as nursery:
        await client.in_play([])
        nursery.start_soon(client.in_play, [])
        assert await seconds_asleep() == pytest.approx(50)
        mock_clock.jump(50.01)
    assert len(vendor.requests) == 2


async def test_a_result_is_fetched_only_with_calls_to_spare_and_delays_no_poll(vendor, mock_clock):
    vendor.rate_limit = {"remaining": 2_000, "resets_in_seconds": 3_600}
    async with connect(vendor, LiveClient) as live:
        assert len(await live.results([str(FIXTURE)])) == 1
        vendor.rate_limit = {"remaining": 1_300, "resets_in_seconds": 3_600}
        assert live._client._next_call <= trio.current_time()
        await live.fixtures([str(FIXTURE)])
        assert await live.results([str(FIXTURE)]) is None
    assert len(vendor.requests) == 2


async def test_a_list_with_too_many_pages_gives_those_that_were_read(vendor, monkeypatch):
    monkeypatch.setattr(client_module, "MAX_PAGES", 1)
    async with connect(vendor) as client:
        assert len(await client.on_day(date(2026, 5, 30), [])) == 25
    assert [query["per_page"] for _, query in vendor.requests] == [["50"]]


async def test_a_long_list_is_fetched_less_often(vendor):
    vendor.others = [{"id": number, "state_id": 1} for number in range(200)]
    async with connect(vendor, LiveClient) as live:
        assert {len(await live.search(0, 0)) for _ in range(10)} == {230}
    pages = [route for route, _ in vendor.requests if route.startswith("fixtures/date")]
    assert len(pages) == 2 * 2
