"""Limits on wrong passwords and codes, which leave room for a crowd that shares an address.

An address pays its wrong guesses off at a steady rate, and may owe a few minutes' worth. Right
guesses are free, and so is a typo once its fan has signed in.
"""

import hashlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from ftl_actors.lua import accounts
from ftl_actors.lua.accounts import GuessLimit, GuessStep
from ftl_actors.refusals import Refusal
from ftl_actors.store.redis import Redis

ACCOUNT_WINDOW_MS = 15 * 60_000
#: The first is lower, so that someone at one address cannot lock an account's owner out.
PER_ACCOUNT_AND_ADDRESS = 10
PER_ACCOUNT = 25
#: How many minutes' wrong guesses an address may make at once.
BURST_MINUTES = 3


@dataclass(frozen=True)
class Guesses:
    """Those that come from one address."""

    redis: Redis
    address: str
    per_minute: int

    async def refuse_if_too_many(self, account: str | None = None) -> None:
        await self._take("check", account)

    async def count_wrong_password(self, account: str) -> None:
        await self._take("wrong", account)

    async def forgive_typos(self, account: str) -> None:
        await self._take("right", account)

    async def count_wrong_code(self, code: str) -> None:
        """A crowd that follows one stale link has made one guess."""
        digest = hashlib.sha256(code.encode(errors="replace")).hexdigest()[:32]
        await self._take("wrong", None, digest)

    @asynccontextmanager
    async def at_code(self, code: str) -> AsyncIterator[None]:
        """For a block that checks `code`. Any refusal in it, but for an outage, is a miss."""
        await self.refuse_if_too_many()
        try:
            yield
        except Refusal as refusal:
            if refusal.status < 500:
                await self.count_wrong_code(code)
            raise

    async def _take(self, step: GuessStep, account: str | None, code: str | None = None) -> None:
        limits = []
        if account:
            limits = [
                GuessLimit(f"{account} {self.address}", PER_ACCOUNT_AND_ADDRESS, ACCOUNT_WINDOW_MS),
                GuessLimit(account, PER_ACCOUNT, ACCOUNT_WINDOW_MS),
            ]
        await accounts.limit_guesses(
            self.redis,
            step,
            self.address,
            limits,
            per_minute=self.per_minute,
            burst=self.per_minute * BURST_MINUTES,
            code=code,
        )
