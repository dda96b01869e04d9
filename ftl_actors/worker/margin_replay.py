"""The net under the live triggers: walk `price_ticks`, and apply any breach that was missed.

It runs when a user comes back, at full time and in the backstop, and only for the accounts for
which a script has found that something could have been missed.
"""

from collections.abc import Sequence

import structlog
import trio

from ftl_actors.lua import accounts, league
from ftl_actors.process import metrics
from ftl_actors.records import Account, Instrument, Position
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.config import LiveConfig
from ftl_actors.replica.market import Market
from ftl_actors.rules.margin import Mark
from ftl_actors.rules.replay import Path, Step, first_breach
from ftl_actors.rules.terms import Terms
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import FencedRedis

log = structlog.get_logger()

POLL_SECONDS = 0.25
RETURNED_BATCH = 2000


class Paths:
    """Recorded prices, read once for all the accounts of a pass."""

    def __init__(self, postgres: Postgres, horizon: int) -> None:
        self._postgres = postgres
        self._horizon = horizon
        #: By instrument and last entry: the time that it reaches back to, and the path.
        self._read: dict[tuple[str, int], tuple[int, Path]] = {}

    async def of(self, position: Position, instrument: Instrument, at: int, now: int) -> Path:
        """From `at` up to the horizon, or to the whistle if the position awaits its payout."""
        payout = instrument.payout_of(position.serial)
        last = min(payout.number, self._horizon) if payout else self._horizon
        if (known := self._read.get((instrument.id, last))) and known[0] <= at:
            return known[1]
        # Twice as far as asked, so that older and older accounts cause only a few reads.
        start = at - max(now - at, 1000)
        ticks = """SELECT entry, live_base, net_lots, settle_price, swept FROM price_ticks
                   WHERE instrument_id = $1 AND entry <= $3"""
        rows = await self._postgres.fetch(
            f"""({ticks} AND at < $2 ORDER BY at DESC, entry DESC LIMIT 1)
                UNION ALL ({ticks} AND at >= $2) ORDER BY entry""",
            *(instrument.id, start, last),
        )
        k_mod = (payout or instrument).k_mod
        path = Path(
            [
                Step(entry, Mark(live_base, k_mod, net_lots, settle_price), swept)
                for entry, live_base, net_lots, settle_price, swept in rows
            ]
        )
        self._read[instrument.id, last] = start, path
        return path


async def replay_margin(
    redis: FencedRedis, postgres: Postgres, commits: Commits, user_ids: Sequence[str]
) -> None:
    """Also notes how far each account was walked, and sets its triggers afresh."""
    if not user_ids:
        return
    now = (await league.ping(redis)).now
    head = await league.head(redis)
    await commits.require(head.receipt)
    horizon, _ = head.value
    paths = Paths(postgres, horizon)
    # A price from before the rules changed was judged by the rules of its time.
    rules_changed = await postgres.fetchval(
        """SELECT coalesce(max(version), 0) FROM admin_settings
           WHERE name IN ('washout_level', 'price_floor', 'price_ceiling')"""
    )
    done = 0
    while done < len(user_ids):
        snapshot = (await accounts.read(redis, user_ids[done : done + 100], paying=False)).value
        done += snapshot.done
        for account in snapshot.accounts:
            since_at = account.wallet.checked_at
            own = {
                held.instrument_id: await paths.of(
                    held, snapshot.by_id[held.instrument_id], since_at, now
                )
                for held in account.positions
            }
            await _replay_account(redis, account, own, snapshot.terms, rules_changed)
        checked = [account.wallet.user_id for account in snapshot.accounts]
        await accounts.mark_checked(redis, checked, horizon, now)


async def _replay_account(
    redis: FencedRedis, account: Account, paths: dict[str, Path], terms: Terms, not_before: int
) -> None:
    wallet = account.wallet
    since = max(wallet.checked_entry, not_before)
    breach = first_breach(wallet.balance, account.positions, since, paths, terms)
    if breach and await accounts.apply_breach(redis, wallet.user_id, *breach):
        metrics.MISSED_BREACHES.inc()
        log.warning("margin replay applied a missed breach", user=wallet.user_id, entry=breach[0])


async def screen_and_replay(
    redis: FencedRedis,
    postgres: Postgres,
    commits: Commits,
    user_ids: Sequence[str],
    *,
    rearming: bool = False,
) -> None:
    unchecked, done = list[str](), 0
    while done < len(user_ids):
        screened = await accounts.screen(redis, user_ids[done : done + 200], rearming=rearming)
        unchecked += screened.unchecked
        done += screened.done
        if not screened.done:
            await trio.sleep(POLL_SECONDS)
    await replay_margin(redis, postgres, commits, unchecked)


async def replay_returning(redis: FencedRedis, postgres: Postgres, commits: Commits) -> None:
    """Replay users who have connected. They are done together, since they come back in crowds."""
    while True:
        returned = await redis.command("SPOP", redis.key("unchecked"), RETURNED_BATCH)
        await screen_and_replay(redis, postgres, commits, [user.decode() for user in returned])
        await trio.sleep(POLL_SECONDS)


async def run_backstop(
    redis: FencedRedis, postgres: Postgres, commits: Commits, config: LiveConfig, market: Market
) -> None:
    """When the Redis lease runs out, screen the holders of every instrument that has moved.

    When the terms change, screen everyone, since their guards may be in the wrong place.
    """
    key = redis.key("lease:margin-backstop")
    screened_under, versions = None, dict[str, int]()
    while True:
        period_ms = int(config.settings.margin_backstop_seconds * 1000)
        terms = config.terms
        levels = (terms.warning_level, terms.washout_level, terms.price_floor, terms.price_ceiling)
        rearming = screened_under != (levels, period_ms)
        if_free = () if rearming else ("NX",)
        if await redis.command("SET", key, redis.lease, "PX", period_ms, *if_free):
            moved = [
                each
                for each in market.by_id.values()
                if each.open_lots and (rearming or each.version != versions.get(each.id))
            ]
            holders = {user for each in moved for user in await redis.members(f"holders:{each.id}")}
            await screen_and_replay(redis, postgres, commits, list(holders), rearming=rearming)
            if rearming:
                # New price bounds can move a market price onto a trigger.
                market.unswept.emit(list(market.by_id))
            screened_under = (levels, period_ms)
            versions |= {each.id: each.version for each in moved}
        await trio.sleep(POLL_SECONDS)
