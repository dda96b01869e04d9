"""A crowd at one address, and a guesser, with the default limits and a quick hash."""

import time

import argon2
import pytest

from ftl_actors.auth import guesses as guesses_module
from ftl_actors.auth import passwords
from ftl_actors.auth.guesses import Guesses
from ftl_actors.refusals import Refusal
from ftl_actors.rules.config import GameSettings

PER_MINUTE = GameSettings().sign_ins_per_minute
BURST = PER_MINUTE * guesses_module.BURST_MINUTES
QUICK = argon2.PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
STORED = QUICK.hash("right")


@pytest.fixture
def guesses(game):
    return Guesses(game.stores.redis, "192.0.2.1", PER_MINUTE)


@pytest.fixture
def types(guesses):
    hasher = passwords.Hasher()

    async def types(fan, password):
        try:
            return await hasher.matches(password, f"fan{fan}", STORED, guesses)
        except Refusal as refusal:
            return refusal.code

    return types


async def test_a_crowd_signs_in_although_all_mistype_before_any_tries_again(types):
    for first in range(0, 4 * 60, 60):
        fans = range(first, first + 60)
        assert {await types(fan, "typo") for fan in fans} == {False}
        assert await types("bystander", "right") is True
        assert {await types(fan, "right") for fan in fans} == {True}


async def test_spraying_is_bounded_and_signing_in_between_buys_no_more(types):
    started, tried = time.monotonic(), 0
    while await types(tried, "guess") is False and tried < 3 * BURST:
        tried += 1
        await types("own account", "right")
    assert BURST <= tried <= BURST + 1 + (time.monotonic() - started) * PER_MINUTE / 60


async def test_an_owners_sign_ins_do_not_give_a_neighbour_endless_guesses(types):
    outcomes = []
    for _ in range(guesses_module.PER_ACCOUNT + 1):
        outcomes.append(await types("victim", "guess"))
        await types("victim", "right")
    assert outcomes == [False] * guesses_module.PER_ACCOUNT + ["rate_limited"]


async def test_a_crowd_with_one_stale_link_has_made_one_guess(game):
    guesses = Guesses(game.stores.redis, "192.0.2.1", per_minute=1)

    async def refusal_of(code):
        with pytest.raises(Refusal) as refused:
            async with guesses.at_code(code):
                raise Refusal("forbidden")
        return refused.value.code

    assert {await refusal_of("STALE") for _ in range(60)} == {"forbidden"}
    assert [await refusal_of(code) for code in "ABC"] == ["forbidden", "forbidden", "rate_limited"]
