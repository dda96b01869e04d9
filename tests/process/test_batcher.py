import trio

from ftl_actors.process.batcher import Batcher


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

    batcher = Batcher(fetch, size=2)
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

    batcher = Batcher(fetch, size=10)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(batcher.run)
        for _ in range(2):
            nursery.start_soon(ask)
            await trio.testing.wait_all_tasks_blocked()
        release.set()
        await trio.testing.wait_all_tasks_blocked()
        nursery.cancel_scope.cancel()
    assert sorted(results) == ["new", "old"]
