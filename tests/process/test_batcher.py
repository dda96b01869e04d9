import pytest
import trio
from trio.testing import wait_all_tasks_blocked

from ftl_actors.process.batcher import Batcher
from ftl_actors.refusals import Unavailable


async def test_keys_share_fetches_and_a_failure_reaches_only_its_own_batch():
    fetched, results = [], {}

    async def fetch(keys):
        fetched.append(keys)
        await trio.lowlevel.checkpoint()
        if "bad" in keys:
            raise LookupError("the store is away")
        return {key: key.upper() for key in keys if key != "absent"}

    async def ask(key):
        try:
            results[key] = await batcher.get(key)
        except LookupError:
            results[key] = "failed"

    batcher = Batcher("test", fetch, size=2)
    async with trio.open_nursery() as nursery:
        for key in ("a", "a", "absent", "bad", "b", "c"):
            nursery.start_soon(ask, key)
            await trio.testing.wait_all_tasks_blocked()
        nursery.start_soon(batcher.run)
        await trio.testing.wait_all_tasks_blocked()
        nursery.cancel_scope.cancel()
    assert fetched == [["a", "absent"], ["bad", "b"], ["c"]]
    assert results == {"a": "A", "absent": None, "bad": "failed", "b": "failed", "c": "C"}


async def test_a_key_never_gets_the_answer_of_a_fetch_that_had_already_begun():
    release, answers, results = trio.Event(), iter(["old", "new"]), []

    async def fetch(keys):
        answer = next(answers)
        await release.wait()
        return dict.fromkeys(keys, answer)

    async def ask():
        results.append(await batcher.get("key"))

    batcher = Batcher("test", fetch, size=10)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(batcher.run)
        for _ in range(2):
            nursery.start_soon(ask)
            await trio.testing.wait_all_tasks_blocked()
        release.set()
        await trio.testing.wait_all_tasks_blocked()
        nursery.cancel_scope.cancel()
    assert sorted(results) == ["new", "old"]


async def test_a_look_up_that_finds_the_mailbox_full_is_refused(nursery, monkeypatch):
    async def fetch(keys):
        return {key: key for key in keys}

    monkeypatch.setattr("ftl_actors.process.batcher.MAILBOX_SIZE", 1)
    batcher = Batcher("test", fetch, size=1)
    nursery.start_soon(batcher.get, "first")
    await wait_all_tasks_blocked()
    with pytest.raises(Unavailable):
        await batcher.get("second")
    nursery.start_soon(batcher.run)
    await wait_all_tasks_blocked()
    assert await batcher.get("second") == "second"
