import threading
from types import SimpleNamespace

import pytest
import trio
import trio.testing

from ftl_actors.auth import passwords
from ftl_actors.refusals import Refusal
from tests.support.waiting import PATIENCE_SECONDS


async def test_a_password_is_stored_as_salted_argon2id():
    first, second = [await passwords.Hasher().hash("correct horse") for _ in range(2)]
    assert first.startswith("$argon2id$") and first != second


async def test_a_crowd_is_hashed_in_turn_off_the_loop_and_its_excess_refused(monkeypatch):
    started, may_finish, hasher = [], threading.Event(), passwords.Hasher()

    def slow_hash(password):
        started.append(threading.current_thread())
        may_finish.wait(PATIENCE_SECONDS)

    monkeypatch.setattr(passwords, "_ARGON2", SimpleNamespace(hash=slow_hash))
    monkeypatch.setattr(passwords, "MAX_WAITING", 3)
    async with trio.open_nursery() as nursery:
        for _ in range(3):
            nursery.start_soon(hasher.hash, "correct horse")
        await trio.testing.wait_all_tasks_blocked()
        with pytest.raises(Refusal, match="Many people"):
            await hasher.hash("one too many")
        assert len(started) <= 1
        may_finish.set()
    assert len(started) == 3 and threading.current_thread() not in started
