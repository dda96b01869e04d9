"""How long a wait for a commit lasts, on a clock that skips ahead."""

from types import SimpleNamespace

import pytest
import trio

from ftl_actors.lua import league
from ftl_actors.records import Receipt
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.news import Announcement

pytestmark = pytest.mark.real_timeouts


@pytest.mark.parametrize(
    ("entries_ahead", "entries_flushed", "durable", "answered_at"),
    [
        pytest.param(0, 0, False, 2, id="the flusher is away"),
        pytest.param(2, 3, True, 1.5, id="it is busy"),
        pytest.param(50, 51, False, 2, id="it is too far behind"),
    ],
)
async def test_a_wait_lasts_two_seconds_at_most(
    autojump_clock, nursery, monkeypatch, entries_ahead, entries_flushed, durable, answered_at
):
    async def still_pending(redis, receipt):
        return "pending"

    async def flush():
        for entry in range(1, entries_flushed + 1):
            await trio.sleep(0.5)
            commits.take(Announcement(epoch=1, first=entry, last=entry, tokens={entry: "token"}))

    monkeypatch.setattr(league, "fate", still_pending)
    commits = Commits(SimpleNamespace(connections=1))
    nursery.start_soon(flush)
    assert await commits.wait(Receipt(1, entries_ahead + 1, "token")) is durable
    assert trio.current_time() == answered_at


async def test_a_commit_counts_when_thousands_more_are_read_before_its_waiter_runs(
    autojump_clock, nursery, monkeypatch
):
    async def too_old_to_tell(redis, receipt):
        return "pending"

    async def read_all_at_once():
        await trio.sleep(1)
        for entry in range(1, 12_000):
            commits.take(Announcement(epoch=1, first=entry, last=entry, tokens={entry: "token"}))

    monkeypatch.setattr(league, "fate", too_old_to_tell)
    commits = Commits(SimpleNamespace(connections=1))
    nursery.start_soon(read_all_at_once)
    assert await commits.wait(Receipt(1, 1, "token"))
    assert not await commits.wait(Receipt(1, 2, "another history's"))
    assert not await commits.wait(Receipt(2, 2, "token"))
