"""Check Redis against Postgres while both keep changing.

Postgres is read, then Redis, then Postgres again once it has caught up. An account is compared
whole with whichever reading is at the same ledger entry. If it is too busy for either, its balance
is compared with that of the entry.
"""

from collections.abc import Iterator, Sequence

import msgspec
import trio

from ftl_actors.lua import accounts, instruments, league
from ftl_actors.records import Account, Instrument, Receipt, Row
from ftl_actors.rules.units import as_money
from ftl_actors.store import stored
from ftl_actors.store.pipeline import CommandFailed
from ftl_actors.store.stores import Stores

PAGE = 500
CATCH_UP_SECONDS = 10.0

#: These reach Postgres by dirty set, or are shared as a peak, and so may lag.
_LAGGING = {"version", "checked_entry", "checked_at", "last_seen", "best_price"}
_TICKING = {"version", "form", "live_base", "priced_at"}
#: These can change without a ledger entry.
_UNLEDGERED = {"warned", "suspended", "district_id"}


class Stalled(Exception):
    pass


async def check_redis(stores: Stores) -> list[str]:
    if not (await league.ping(stores.redis)).ready:
        return []
    problems: list[str] = []
    try:
        problems += await _check_market(stores)
        last = ""
        while user_ids := await stored.user_ids_after(stores.postgres, last, PAGE):
            problems += await _check_accounts(stores, user_ids)
            last = user_ids[-1]
        problems += await _check_strays(stores)
    except Stalled:
        problems.append("journal: its entries are not reaching Postgres; is a worker running?")
    return problems


async def _catch_up(stores: Stores, receipt: Receipt | None) -> None:
    deadline = trio.current_time() + CATCH_UP_SECONDS
    while receipt and (await stored.last_commit(stores.postgres)).entry < receipt.entry:
        if trio.current_time() > deadline:
            raise Stalled
        await trio.sleep(0.02)


async def _check_market(stores: Stores) -> list[str]:
    await _catch_up(stores, (await league.head(stores.redis)).receipt)
    async with stores.postgres.transaction(snapshot=True) as postgres:
        committed = await stored.last_commit(postgres)
        kept = await postgres.rows(Instrument, "SELECT * FROM instruments")
        house = await postgres.fetchval("SELECT balance FROM house_accounts WHERE name = 'trading'")
    live = {instrument.id: instrument for instrument in await instruments.read_all(stores.redis)}
    head, live_house = (await league.head(stores.redis)).value
    problems = []
    if await league.fate(stores.redis, committed) == "lost":
        problems.append(f"journal: Redis does not hold entry {committed.entry}, which Postgres has")
    if head == committed.entry and live_house != house:
        problems.append(f"house account trading: {_both(as_money(live_house), as_money(house))}")
    for row in kept:
        name = f"instrument {row.id}"
        if row.id not in live or live[row.id].version < row.version:
            problems.append(f"{name}: Redis is behind Postgres")
        elif live[row.id].version == row.version:
            problems += _differences(name, live[row.id], row, set())
        elif head == committed.entry:
            problems += _differences(name, live[row.id], row, _TICKING)
    return problems


async def _check_accounts(stores: Stores, user_ids: list[str]) -> list[str]:
    async with stores.postgres.transaction(snapshot=True) as postgres:
        before = await stored.accounts(postgres, user_ids)
    live, problems = await _read_accounts(stores, user_ids)
    await _catch_up(stores, (await league.head(stores.redis)).receipt)
    async with stores.postgres.transaction(snapshot=True) as postgres:
        after = await stored.accounts(postgres, user_ids)
    for user_id in user_ids:
        first, last = before[user_id], after[user_id]
        account = live.get(user_id)
        if account is None:
            # A new wallet is loaded when it is first used.
            if first.wallet.seq > 1:
                problems.append(f"wallet {user_id}: Redis does not have it")
        elif not first.wallet.seq <= account.wallet.seq <= last.wallet.seq:
            problems.append(f"wallet {user_id}: seq {_both(account.wallet.seq, last.wallet.seq)}")
        elif account.wallet.seq in (first.wallet.seq, last.wallet.seq):
            problems += _compare(account, first if first.wallet.seq == account.wallet.seq else last)
        else:
            problems += await _compare_balance(stores, account)
    return problems


async def _read_accounts(
    stores: Stores, user_ids: Sequence[str]
) -> tuple[dict[str, Account], list[str]]:
    found: dict[str, Account] = {}
    problems = []
    done, at_once = 0, len(user_ids)
    while done < len(user_ids):
        try:
            result = await accounts.read(
                stores.redis, user_ids[done : done + at_once], paying=False
            )
        except (msgspec.ValidationError, CommandFailed) as error:
            if at_once == 1:
                problems.append(f"wallet {user_ids[done]}: Redis holds nonsense for it ({error})")
                done += 1
            at_once = 1
        else:
            found.update({account.wallet.user_id: account for account in result.value.accounts})
            done += result.value.done
    return found, problems


def _compare(live: Account, kept: Account) -> Iterator[str]:
    user_id = live.wallet.user_id
    is_same_version = live.wallet.version == kept.wallet.version
    skipped = _LAGGING if is_same_version else _LAGGING | _UNLEDGERED
    yield from _differences(f"wallet {user_id}", live.wallet, kept.wallet, skipped)
    for kind, key in (("positions", "id"), ("orders", "id"), ("holdings", "instrument_id")):
        ours, theirs = ({getattr(r, key): r for r in getattr(side, kind)} for side in (live, kept))
        for row_id in sorted(ours.keys() | theirs.keys()):
            name = f"{kind[:-1]} {row_id} of {user_id}"
            if row_id in ours and row_id in theirs:
                yield from _differences(name, ours[row_id], theirs[row_id], _LAGGING)
            else:
                yield f"{name}: it is open only in {'Redis' if row_id in ours else 'Postgres'}"


async def _compare_balance(stores: Stores, live: Account) -> list[str]:
    wallet = live.wallet
    balance = await stores.postgres.fetchval(
        "SELECT balance FROM ledger WHERE user_id = $1 AND seq = $2", wallet.user_id, wallet.seq
    )
    if balance == wallet.balance:
        return []
    both = _both(as_money(wallet.balance), as_money(balance or 0))
    return [f"wallet {wallet.user_id}: balance {both}"]


async def _check_strays(stores: Stores) -> list[str]:
    prefix = stores.redis.key("account:")
    problems, cursor = [], None
    while cursor != b"0":
        cursor, keys = await stores.redis.command(
            "SCAN", cursor or 0, "MATCH", f"{prefix}*", "COUNT", 2000
        )
        for row in await stores.postgres.fetch(
            """SELECT id FROM unnest($1::text[]) id
               WHERE NOT EXISTS (SELECT FROM wallets WHERE user_id = id)""",
            [key.decode().removeprefix(prefix) for key in keys],
        ):
            problems.append(f"wallet {row['id']}: Postgres does not have it")
    return problems


def _differences(name: str, live: Row, kept: Row, skipped: set[str]) -> Iterator[str]:
    for field in live.__struct_fields__:
        ours, theirs = getattr(live, field), getattr(kept, field)
        if field not in skipped and ours != theirs:
            if field == "balance":
                ours, theirs = as_money(ours), as_money(theirs)
            yield f"{name}: {field} {_both(ours, theirs)}"


def _both(in_redis: object, in_postgres: object) -> str:
    return f"is {in_redis} in Redis, but {in_postgres} in Postgres"
