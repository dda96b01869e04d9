"""Reads the accounts of users who connect, many to a script."""

from collections.abc import Sequence
from typing import NamedTuple

from ftl_actors.lua import accounts
from ftl_actors.process.batcher import Batcher
from ftl_actors.records import Account, Instrument, Receipt
from ftl_actors.refusals import Unavailable
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.market import Market
from ftl_actors.store.stores import Stores
from ftl_actors.trading.wallets import load_wallets

#: Few enough that valuing them all does not hold up an order for long.
ACCOUNTS_PER_BATCH = 50


class _Read(NamedTuple):
    account: Account
    #: None if all of this account is committed already.
    receipt: Receipt | None
    instruments: list[Instrument]


class AccountReader:
    def __init__(self, stores: Stores, commits: Commits, market: Market) -> None:
        self._stores = stores
        self._commits = commits
        self._market = market
        self._batcher = Batcher("account reads", self._read_batch, ACCOUNTS_PER_BATCH)

    async def run(self) -> None:
        await self._batcher.run()

    async def read(self, user_id: str) -> Account | None:
        """The account, once Postgres has all that it shows. None if there is no such account."""
        found = await self._batcher.get(user_id)
        if found is None:
            return None
        account, market = found.account, self._market
        if not account.wallet.suspended:
            await self._commits.require(found.receipt)
            # News of an instrument that the account holds may not have reached this process yet.
            if unknown := {
                row.instrument_id
                for rows in (account.positions, account.holdings, account.orders)
                for row in rows
                if row.instrument_id not in market.by_id
            }:
                for instrument in found.instruments:
                    if instrument.id in unknown:
                        market.update(instrument)
        return account

    async def _read_batch(self, user_ids: list[str]) -> dict[str, _Read]:
        found = await self._read_loaded(user_ids)
        if missing := [user_id for user_id in user_ids if user_id not in found]:
            stored = await load_wallets(self._stores, missing)
            loaded = await self._read_loaded(missing)
            if len(loaded) < stored:
                raise Unavailable("Redis lost a wallet again")
            found |= loaded
        return found

    async def _read_loaded(self, user_ids: Sequence[str]) -> dict[str, _Read]:
        found = {}
        while user_ids:
            result = await accounts.read(self._stores.redis, user_ids)
            snapshot = result.value
            for account, committed in zip(snapshot.accounts, snapshot.committed_seqs, strict=True):
                receipt = None if committed == account.wallet.seq else result.receipt
                found[account.wallet.user_id] = _Read(account, receipt, snapshot.instruments)
            user_ids = user_ids[snapshot.done :]
        return found
