"""A whole Saturday on a made-up clock, against a vendor that counts the calls."""

from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from types import SimpleNamespace

import pytest
import trio
from msgspec.json import encode

from ftl_actors.feed import calls
from ftl_actors.feed.api_football import live
from ftl_actors.feed.vendor import FeedError
from ftl_actors.match.fixture_poller import LATE_SECONDS, POLLS_A_SEARCH
from ftl_actors.match.vendor_fixtures import LEAD_SECONDS
from ftl_actors.process.settings import Settings
from ftl_actors.supervisor import every
from tests.support.api_football import LEAGUE, envelope, league

HOUR = 3600
#: Its midnight, UTC.
SATURDAY = 1_711_756_800
KICK_OFFS = dict(enumerate([h * HOUR for h in (12.5, 13.5, 15, 15, 15, 15, 16, 17.5, 18.5, 20)], 1))
POLL_SECONDS = Settings().api_football_poll_seconds


class Saturday:
    """Each fixture is asked for at every poll from 75 minutes before it until its latest end.

    That is more than the poller asks for.
    """

    def __init__(self, quota):
        self.quota, self.calls, self.looks = quota, 0, 0
        self.polled_at, self.warnings = defaultdict(list), set()

    def connect(self, monkeypatch):
        monkeypatch.setattr(live, "time", SimpleNamespace(time=now))
        monkeypatch.setattr(calls, "fetch", self._fetch)
        self.client = live.LiveClient(None, [LEAGUE], POLL_SECONDS)

    async def run(self, monkeypatch):
        self.connect(monkeypatch)
        with trio.move_on_at(24 * HOUR - 1):
            async with trio.open_nursery() as nursery:
                nursery.start_soon(every, POLL_SECONDS * POLLS_A_SEARCH, self._search)
                await trio.sleep_until(KICK_OFFS[1] - LEAD_SECONDS)
                await every(POLL_SECONDS, self._poll)

    def longest_wait_in_play(self):
        """For each match, between its kick-off, its polls and its end."""
        waits = []
        for number, start in KICK_OFFS.items():
            end = start + 2 * HOUR
            times = [start, *(at for at in self.polled_at[number] if start < at < end), end]
            waits += [later - earlier for earlier, later in pairwise(times)]
        return max(waits)

    async def _search(self):
        with suppress(FeedError):
            await self.client.search(now() - LATE_SECONDS, now() + LEAD_SECONDS)

    async def look_back(self):
        """Far more often than the poller does."""
        with suppress(FeedError):
            self.looks += await self.client.results(["1"]) is not None

    async def _poll(self):
        since = {number: trio.current_time() - at for number, at in KICK_OFFS.items()}
        if ids := [str(n) for n, ago in since.items() if -LEAD_SECONDS < ago < live.MATCH_SECONDS]:
            with suppress(FeedError):
                for fixture in await self.client.fixtures(ids):
                    self.polled_at[int(fixture.id)].append(trio.current_time())
            self.warnings |= {*self.client.warnings}

    async def _fetch(self, _http, route, query):
        self.calls += 1
        response = []
        if route == "leagues":
            response = [league()]
        elif "ids" in query:
            response = [fixture(int(number)) for number in query["ids"].split("-")]
        elif query.get("date") == "2024-03-30":
            response = [fixture(number) for number in KICK_OFFS]
        reply = envelope(response) if self.calls <= self.quota else envelope(requests="No more")
        left = {"x-ratelimit-requests-remaining": str(self.quota - self.calls)}
        return SimpleNamespace(status_code=200, headers=left), encode(reply)


def now():
    return SATURDAY + trio.current_time()


def fixture(number):
    at = int(SATURDAY + KICK_OFFS[number])
    return {
        "fixture": {"id": number, "timestamp": at, "status": {"short": "NS"}},
        "league": {"id": LEAGUE},
        "teams": {"home": {"id": 2 * number}, "away": {"id": 2 * number + 1}},
    }


async def test_ten_overlapping_matches_fit_in_7500_calls(autojump_clock, monkeypatch):
    day = Saturday(quota=7_500)
    await day.run(monkeypatch)
    assert day.calls < 5_000
    assert day.longest_wait_in_play() == POLL_SECONDS
    assert day.warnings == set()


@pytest.mark.parametrize("quota", [1_200, 5_000, 7_500])
async def test_looking_at_results_costs_no_match_a_poll(autojump_clock, monkeypatch, quota):
    day = Saturday(quota)
    async with trio.open_nursery() as nursery:

        async def look_back():
            await trio.sleep_until(KICK_OFFS[1] + 2 * HOUR)
            await every(60, day.look_back)

        nursery.start_soon(look_back)
        await day.run(monkeypatch)
        nursery.cancel_scope.cancel()
    assert day.calls <= quota
    if quota == 1_200:
        assert day.looks == 0
    else:
        assert day.looks > 0
        assert day.longest_wait_in_play() == POLL_SECONDS


async def test_a_small_quota_is_made_to_last_to_the_last_whistle(autojump_clock, monkeypatch):
    day = Saturday(quota=1_200)
    await day.run(monkeypatch)
    assert 1_000 < day.calls <= 1_200
    assert 2 * POLL_SECONDS < day.longest_wait_in_play() < 6 * POLL_SECONDS
    assert day.warnings == {live.SLOWED}


async def test_a_quota_that_begins_anew_is_not_said_to_be_low(autojump_clock, monkeypatch):
    day = Saturday(quota=0)
    day.connect(monkeypatch)
    with pytest.raises(FeedError, match="used up"):
        await day.client.fixtures(["1"])
    day.quota = 7_500
    await day.client.search(now(), now())
    assert day.client.warnings == []
