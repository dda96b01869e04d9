from datetime import date

import pytest
import trio

from ftl_actors.feed.sportmonks import client as client_module
from ftl_actors.feed.sportmonks.client import open_client
from ftl_actors.feed.sportmonks.live import LiveClient
from ftl_actors.feed.vendor import FeedError
from tests.support.sportmonks import FIXTURE, LEAGUE, TOKEN, StandIn


@pytest.fixture
def vendor(match_dir, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with StandIn(match_dir) as vendor:
        yield vendor


@pytest.mark.parametrize("by_cursor", [False, True])
async def test_every_page_is_fetched_from_the_one_host(vendor, by_cursor):
    vendor.by_cursor = by_cursor
    async with open_client(vendor.url, TOKEN) as client:
        found = await client.on_day(date(2026, 5, 30), [LEAGUE, 8])
    assert (len(found), found[-1].id) == (25 + 4 + 1, FIXTURE)
    assert [query["filters"] for _, query in vendor.requests] == [["fixtureLeagues:2,8"]] * 2


async def test_fixtures_are_asked_for_fifty_at_a_time(vendor):
    async with open_client(vendor.url, TOKEN) as client:
        (found,) = await client.fixtures([*range(60), FIXTURE])
    assert len(found.lineups) == 46
    assert [route.count(",") + 1 for route, _ in vendor.requests] == [50, 11]


async def test_no_result_is_no_error(vendor):
    async with open_client(vendor.url, TOKEN) as client:
        assert await client.in_play([]) == []


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("500", "answered 500"), ("broken", "broken JSON"), ("silent", "no answer")],
)
async def test_a_failed_call_names_its_cause(vendor, monkeypatch, fault, cause):
    vendor.fault = fault
    if fault == "silent":
        monkeypatch.setattr(client_module, "REQUEST_SECONDS", 0.1)
    async with open_client(vendor.url, TOKEN) as client:
        with pytest.raises(FeedError, match=cause):
            await client.fixtures([FIXTURE])


@pytest.mark.parametrize("token", ["wrong-secret", "wrong-secret\nwith a line", "wrong-secret-é"])
async def test_an_error_never_quotes_the_token(vendor, token):
    async with open_client(vendor.url, token) as client:
        with pytest.raises(FeedError) as raised:
            await client.in_play([])
    assert "wrong-secret" not in str(raised.value)


async def test_the_next_call_waits_as_long_as_a_429_says(vendor):
    vendor.fault = "429"
    async with open_client(vendor.url, TOKEN) as client:
        began = trio.current_time()
        with pytest.raises(FeedError, match="429"):
            await client.in_play([])
        vendor.fault = None
        await client.in_play([])
    assert trio.current_time() - began >= 0.3


async def test_the_calls_that_are_left_are_spread_until_the_reset(vendor):
    vendor.rate_limit = {"remaining": 2, "resets_in_seconds": 100}
    async with open_client(vendor.url, TOKEN) as client:
        await client.in_play([])
        with trio.move_on_after(0.3):
            await client.in_play([])
    assert len(vendor.requests) == 1


async def test_a_list_with_too_many_pages_gives_those_that_were_read(vendor, monkeypatch):
    monkeypatch.setattr(client_module, "MAX_PAGES", 1)
    async with open_client(vendor.url, TOKEN) as client:
        assert len(await client.on_day(date(2026, 5, 30), [])) == 25
    assert [query["per_page"] for _, query in vendor.requests] == [["50"]]


async def test_a_long_list_is_fetched_less_often(vendor):
    vendor.others = [{"id": number, "state_id": 1} for number in range(200)]
    async with open_client(vendor.url, TOKEN) as client:
        live = LiveClient(client, [])
        assert {len(await live.search(0, 0)) for _ in range(10)} == {230}
    pages = [route for route, _ in vendor.requests if route.startswith("fixtures/date")]
    assert len(pages) == 2 * 2
