"""Limits on wrong passwords and codes. Right ones do not count, so a crowd can share an address."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from ftl_actors.lua import accounts
from ftl_actors.lua.accounts import GuessLimit
from ftl_actors.refusals import Refusal
from ftl_actors.store.redis import Redis

ACCOUNT_WINDOW_MS = 15 * 60_000
#: The first is lower, so that someone at one address cannot lock an account's owner out.
PER_ACCOUNT_AND_ADDRESS = 10
PER_ACCOUNT = 25


@dataclass(frozen=True)
class Guesses:
    """Those that come from one address."""

    redis: Redis
    address: str
    per_minute: int

    async def refuse_if_too_many(self, account: str | None = None) -> None:
        await accounts.limit_guesses(self.redis, self._limits(account), wrong=False)

    async def count_wrong(self, account: str | None = None) -> None:
        await accounts.limit_guesses(self.redis, self._limits(account), wrong=True)

    @asynccontextmanager
    async def at_code(self) -> AsyncIterator[None]:
        """For a block that looks up a code. Any refusal in it, but for an outage, is a miss."""
        await self.refuse_if_too_many()
        try:
            yield
        except Refusal as refusal:
            if refusal.status < 500:
                await self.count_wrong()
            raise

    def _limits(self, account: str | None) -> list[GuessLimit]:
        limits = [GuessLimit(self.address, self.per_minute, 60_000)]
        if account:
            limits += [
                GuessLimit(f"{account} {self.address}", PER_ACCOUNT_AND_ADDRESS, ACCOUNT_WINDOW_MS),
                GuessLimit(account, PER_ACCOUNT, ACCOUNT_WINDOW_MS),
            ]
        return [each for each in limits if each.most]
