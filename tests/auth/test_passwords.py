import threading
from types import SimpleNamespace
from unittest.mock import AsyncMock

import pytest
import trio
import trio.testing

from ftl_actors.auth import passwords
from ftl_actors.refusals import Refusal
from tests.support.waiting import PATIENCE_SECONDS

HERE = "192.0.2.1"


async def test_a_password_is_stored_as_salted_argon2id():
    first, second = [await passwords.Hasher().hash("correct horse", "anju", HERE) for _ in range(2)]
    assert first.startswith("$argon2id$") and first != second


async def test_a_crowd_is_hashed_in_turn_off_the_loop_and_its_excess_refused(monkeypatch):
    started, may_finish, hasher = [], threading.Event(), passwords.Hasher()

    def slow_hash(password):
        started.append(threading.current_thread())
        may_finish.wait(PATIENCE_SECONDS)

    monkeypatch.setattr(passwords, "_ARGON2", SimpleNamespace(hash=slow_hash))
    monkeypatch.setattr(passwords, "MAX_WAITING", 3)
    async with trio.open_nursery() as nursery:
        for fan in "abc":
            nursery.start_soon(hasher.hash, "correct horse", fan, HERE)
        await trio.testing.wait_all_tasks_blocked()
        with pytest.raises(Refusal, match="Many people"):
            await hasher.hash("one too many", "d", HERE)
        assert len(started) <= 1
        may_finish.set()
    assert len(started) == 3 and threading.current_thread() not in started


async def test_one_fan_who_signs_in_400_times_at_once_holds_one_place(monkeypatch):
    checked, refused, may_finish, hasher = [], [], threading.Event(), passwords.Hasher()

    def slow_check(password, stored):
        may_finish.wait(PATIENCE_SECONDS)
        checked.append(password)
        return True

    async def sign_in(fan):
        try:
            await hasher.matches(fan, fan, "stored", AsyncMock(address=HERE))
        except Refusal as refusal:
            refused.append((fan, refusal.code))

    monkeypatch.setattr(passwords, "_matches", slow_check)
    async with trio.open_nursery() as nursery:
        for fans in (["eager"] * 400, ["other"]):
            for fan in fans:
                nursery.start_soon(sign_in, fan)
            await trio.testing.wait_all_tasks_blocked()
        may_finish.set()
    assert checked.index("other") == 1
    assert refused == [("eager", "rate_limited")] * (400 - passwords.MAX_WAITING_EACH)
