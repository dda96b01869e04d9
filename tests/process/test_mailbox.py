import pytest
import trio
from prometheus_client import REGISTRY
from trio.testing import wait_all_tasks_blocked

from ftl_actors.process.mailbox import Mailbox


async def test_a_full_mailbox_says_so_and_still_takes_a_wake_up():
    mailbox = Mailbox("test", size=2)
    assert [mailbox.post(each) for each in "abc"] == [True, True, False]
    mailbox.wake()
    assert await mailbox.receive() == "a"
    assert mailbox.post("d")
    assert [await mailbox.receive() for _ in range(3)] == ["b", None, "d"]
    assert mailbox.depth == 0


@pytest.mark.parametrize("is_waiting", [False, True])
async def test_wake_ups_are_one_until_the_actor_has_run(nursery, is_waiting):
    mailbox, heard = Mailbox("test"), []

    async def actor():
        while True:
            heard.append(await mailbox.receive())

    nursery.start_soon(actor)
    if is_waiting:
        await wait_all_tasks_blocked()
    for rounds in (1, 2):
        for _ in range(3):
            mailbox.wake()
        await wait_all_tasks_blocked()
        assert heard == [None] * rounds


async def test_a_wait_that_runs_out_loses_nothing(autojump_clock):
    mailbox = Mailbox("test", size=1)
    assert await mailbox.receive_within(5) is None
    assert trio.current_time() == 5
    mailbox.post("a")
    assert await mailbox.receive_within(0) == "a"


async def test_the_metric_adds_up_the_living_mailboxes_of_a_kind():
    def depth():
        return REGISTRY.get_sample_value("ftl_mailbox_depth", {"actor": "counted"})

    one, two, other = Mailbox("counted", 5), Mailbox("counted", 5), Mailbox("test", 5)
    for mailbox in (one, one, two, other):
        mailbox.post("a")
    two.wake()
    assert depth() == 4
    await one.receive()
    assert depth() == 3
    del two
    assert depth() == 1
