"""The game inside the test's own process, on real stores, with the parts that a test asks for."""

import socket
import time
import uuid
from contextlib import asynccontextmanager, nullcontext
from dataclasses import replace
from functools import cache, partial
from urllib.parse import urlencode, urlsplit

import msgspec
import pytest
import structlog
import trio
from cryptography.hazmat.primitives.asymmetric import rsa

from ftl_actors import records
from ftl_actors.api.serve import serve_api
from ftl_actors.audit import audit
from ftl_actors.auth.tokens import Identity, Tokens
from ftl_actors.community import activity, projection
from ftl_actors.feed import vendors
from ftl_actors.flusher.actor import Flusher
from ftl_actors.gateway.hub import open_hub
from ftl_actors.gateway.limits import Limits
from ftl_actors.instrument import admin, views
from ftl_actors.instrument.full_time import blow_whistle
from ftl_actors.lua import instruments, matches
from ftl_actors.lua import league as league_calls
from ftl_actors.lua.instruments import Move, PriceStep
from ftl_actors.match import fixture_poller, manual
from ftl_actors.membership import sign_up
from ftl_actors.process.settings import Secret, Settings, parse_settings
from ftl_actors.replica.readiness import check_ready
from ftl_actors.replica.replica import open_replica
from ftl_actors.rules.config import GameSettings
from ftl_actors.rules.units import to_pips
from ftl_actors.store.lease import hold_lease
from ftl_actors.store.stores import open_stores
from ftl_actors.trading.executor import OrderExecutor
from ftl_actors.worker.margin_replay import replay_margin
from ftl_actors.worker.reload import Reload, resume_or_reload
from ftl_actors.worker.worker import run_worker
from tests.support.fan import Fan
from tests.support.line_ups import TRIO
from tests.support.match import Match, VendorMatch
from tests.support.schemas import migrate_or_reuse
from tests.support.sockets import Socket
from tests.support.waiting import PATIENCE_SECONDS, expecting, until, wait_until

# The default draws each traceback with its source and locals, which takes seconds.
structlog.configure(
    processors=[structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)]
)

#: Noise has a secret random seed, so with it any check of a price could fail by chance.
QUICK_RULES = {
    "min_hold_seconds": 0,
    "sell_cooldown_seconds": 0,
    "rate_limit_per_minute": 0,
    "drain_ms": 0,
    "noise_pct": 0,
}
WITH_NOISE = {"noise_pct": GameSettings().noise_pct}
#: Checks happen only when a test calls `Game.check`, so that none depends on the machine's speed.
UNHURRIED = {"check_seconds": 3600, "resume_seconds": 0, "closing_seconds": PATIENCE_SECONDS}


@pytest.fixture
async def game(request, redis_url, database_url, league):
    """The mark `game` gives arguments to `open_game`, and may say `audited=False`.

    Otherwise, if it has a worker, the books must balance after the test.
    """
    mark = request.node.get_closest_marker("game")
    options = dict(mark.kwargs) if mark else {}
    is_audited = options.pop("audited", options.get("worker", True))
    async with open_game(redis_url, database_url, league, **options) as game:
        yield game
        if is_audited:
            assert await game.audit() == []


@asynccontextmanager
async def open_game(
    redis_url, database_url, league, *, worker=True, redis_cluster=False, rules=None, **actors
):
    """`rules` are game settings, and `actors` are as for `Game.working`."""
    rules = parse_settings({"FTL_ENV": "development"}).game.changed(QUICK_RULES | (rules or {}))
    settings = Settings(league=league, env="development", redis_cluster=redis_cluster, game=rules)
    async with open_stores(settings, redis_url, database_url) as stores:
        await migrate_or_reuse(stores.postgres)
        async with open_replica(stores.redis, rules) as replica:
            game = Game(settings, stores, replica)
            async with game.working(**actors) if worker else nullcontext():
                yield game


@cache
def signing_key():
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


class Game:
    """All that one process has of the game, in one place for tests to reach."""

    def __init__(self, settings, stores, replica):
        self.settings, self.stores, self.replica = settings, stores, replica
        self.redis, self.postgres = stores.redis, stores.postgres
        self.market, self.news = replica.market, replica.news
        self.config, self.commits = replica.config, replica.commits
        self.executor = OrderExecutor(stores, replica.commits)
        self._trio_token = trio.lowlevel.current_trio_token()

    # Its parts. Each runs for the length of a block.

    @asynccontextmanager
    async def working(self, *, with_matches=False, with_community=False):
        worker = partial(run_worker, with_matches=with_matches, with_community=with_community)
        async with trio.open_nursery() as nursery:
            await nursery.start(worker, self.settings, self.stores, self.replica)
            await self.replica.wait_in_step()
            yield
            nursery.cancel_scope.cancel()

    @asynccontextmanager
    async def flushing(self):
        """In place of a worker, so that nothing happens until the test asks for it."""

        async def flush():
            async with redis.lane() as lane:
                while True:
                    await Flusher(lane, lease).run()
                    await Reload(redis, lease).run(self.settings.game)

        async with hold_lease(self.postgres, on_standby=lambda: None) as lease:
            redis = self.redis.fenced(lease.number)
            await resume_or_reload(redis, lease, self.settings.game)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(flush)
                await self.replica.wait_in_step()
                yield
                nursery.cancel_scope.cancel()

    @asynccontextmanager
    async def following(self, vendor, polls_a_leap=0, **patience):
        """A worker that follows a stand-in vendor. The books must balance after it.

        Tests leap from minute to minute, so the waits that no setting shortens are cut down.
        """
        patience, configured = {"correction": 0.2} | patience, vendors.configured

        def hasty(settings):
            found = configured(settings)
            return [each._replace(patience=each.patience._replace(**patience)) for each in found]

        own = {
            vendor.key_setting: Secret(vendor.key),
            "url": vendor.url,
            "leagues": (vendor.league,),
            "poll_seconds": 0.05,
        }
        named = {f"{vendor.source}_{name}": value for name, value in own.items()}
        self.settings = replace(self.settings, **named)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(vendors, "configured", hasty)
            patch.setattr(fixture_poller, "POLLS_A_LEAP", polls_a_leap)
            patch.setattr(fixture_poller, "POLLS_A_SEARCH", 6)
            patch.setenv("NO_PROXY", "127.0.0.1")
            async with self.working(with_matches=True):
                await self.set(feed_stale_seconds=3_000)
                yield VendorMatch(self, vendor)
                assert await self.audit() == []

    @asynccontextmanager
    async def serving(self, port="gateway", clock=time.time, **limits):
        """Sockets on a real port. The "api" port has HTTP too."""
        self.tokens = tokens = Tokens(signing_key(), self.settings.league, clock)
        services = self.settings, self.stores, self.replica, self.executor, tokens
        with socket.create_server(("127.0.0.1", 0)) as listener:
            async with (
                open_hub(*services, Limits(**UNHURRIED | limits)) as hub,
                trio.open_nursery() as nursery,
            ):
                self.hub, self.port, self.streams = hub, listener.getsockname()[1], []
                if port == "gateway":
                    nursery.start_soon(hub.listen, listener)
                else:
                    serve = partial(serve_api, stopping=trio.Event())
                    await nursery.start(serve, *services, hub, [listener])
                try:
                    yield
                finally:
                    for stream in self.streams:
                        stream.socket.close()
                # However a socket ended, it must leave nothing behind.
                await wait_until(lambda: not (hub.connections.count or hub.users.actors))
                await hub.users.wait_until_gone()
                assert not hub.sessions
                nursery.cancel_scope.cancel()

    # Fans, players and matches.

    async def fan(self, name=None, district=None, code=None):
        """Signed up as by a development server. `code` is a referral code."""
        if not (name or district or code):
            return (await self.fans(1))[0]
        if district:
            listing = "INSERT INTO districts VALUES ($1, $1) ON CONFLICT DO NOTHING"
            await self.postgres.execute(listing, district)
        form = name or uuid.uuid4().hex, district, code
        user = await sign_up.development_user(
            self.stores, self.config, *form, role=None, admins_allowed=False
        )
        return Fan(self, user.id)

    async def fans(self, count, district=None):
        if district:
            return [await self.fan(district=district) for _ in range(count)]
        users = await sign_up.development_crowd(self.stores, self.config, count)
        return [Fan(self, user.id) for user in users]

    async def player(
        self, price=100, k_mod=0, k=None, name="Ada Okoro", team="Harbour", role="FWD"
    ):
        listing = (name, team, role, price, k, k_mod)
        return (await admin.create(self.redis, self.replica, *listing, namesake=True)).id

    async def squad(self, line_up=TRIO):
        """List its players. Returns their ids, by name."""
        return {
            name: await self.player(name=name, team=player.team, role=player.role)
            for name, player in line_up.players.items()
        }

    async def match(self, *players, live=False):
        """The id of a match that only the scripts know of, and no actor plays."""
        match = records.Match(
            id=str(uuid.uuid4()), source="test", home="A", away="B", instrument_ids=list(players)
        )
        match_id = (await matches.create(self.redis, match)).value.id
        if live:
            await self.set(feed_stale_seconds=3_600)
            await matches.start(self.redis, match_id)
        return match_id

    async def hand_run(self, line_up=TRIO, ids=None, *, begins=True, **fields):
        """As `Client.hand_run`. It needs the worker `with_matches`."""
        ids = ids or await self.squad(line_up)
        sides = line_up.ids(ids, starts=True), line_up.ids(ids, starts=False)
        new = manual.NewMatch(*line_up.teams, *sides, **{"lag_seconds": line_up.lag} | fields)
        made = await manual.create(self.stores, self.commits, self.config, new)
        match = Match(self, made.id, ids)
        if begins:
            await match.begin()
        return match

    # What an admin, a feed or an actor would do.

    async def view(self, player):
        return await views.get_instrument(self.redis, self.market, self.config, player)

    async def price(self, player, price):
        return await admin.set_price(self.redis, self.replica, player, price)

    async def gap(self, player, price):
        """Set a price, and wait for nothing that it sets off."""
        move = Move(instrument_id=player, price=to_pips(price))
        return await instruments.set_prices(self.redis, [PriceStep("admin", [move])])

    async def form(self, player, match_id, form, source="synthetic", news=None):
        steps = [PriceStep(source, [Move(instrument_id=player, form=form, news=news)])]
        match = await matches.read(self.redis, match_id)
        return await instruments.set_prices(self.redis, steps, match)

    async def sweep(self, *players):
        """As the instruments' actors would, in a game with no worker."""
        redis, unswept = self.redis, list(players)
        with trio.fail_after(60):
            while unswept := unswept or await redis.members("unswept"):
                found = (await instruments.sweep(redis, unswept[0])).unswept
                unswept = [one for one in dict.fromkeys([*players, *found]) if one in found]

    async def set(self, **settings):
        await self.config.change(settings)

    async def full_time(self, *players):
        match_id = await self.match(*players)
        await blow_whistle(self.redis, match_id)
        await self.settled(match_id)
        return match_id

    async def replay_margin(self, user_ids):
        await replay_margin(await self.fenced(), self.postgres, self.commits, user_ids)

    async def lose_redis(self, then=lambda: None):
        """Delete all of the league's keys at once, and wait until the game is loaded again."""
        wipe = "for _, key in ipairs(redis.call('KEYS', ARGV[1])) do redis.call('DEL', key) end"
        reloaded = trio.Event()
        with self.news.gap.listen(reloaded.set), expecting("the game to be loaded again"):
            await self.redis.command("EVAL", wipe, 0, self.redis.key("*"))
            then()
            await reloaded.wait()

    def run(self, function, *args):
        """For a test in another thread."""

        async def in_time():
            with expecting(function.__name__, 2 * PATIENCE_SECONDS):
                return await function(*args)

        return trio.from_thread.run(in_time, trio_token=self._trio_token)

    # Waiting, and looking at the books.

    async def settled(self, match_id):
        sql = "SELECT true FROM processed_fixtures WHERE id = $1"
        await until(lambda: self.postgres.fetchval(sql, match_id))

    async def committed(self):
        """Wait until Postgres has all that has happened."""
        receipt = (await league_calls.head(self.redis)).receipt
        assert await self.commits.wait(receipt, trio.current_time() + 30)

    async def derived(self):
        """Derive all that has happened, beside any deriver that is running."""
        await self.committed()
        while await projection.lag_seconds(self.postgres) is not None:
            await projection.advance(self.postgres)

    async def activity(self):
        """Oldest first."""
        await self.derived()
        page = await activity.read(self.postgres, limit=1000)
        return msgspec.to_builtins(page.activity, enc_hook=str)[::-1]

    async def check_ready(self):
        await check_ready(self.stores, self.replica)

    async def epoch(self):
        return await self.postgres.fetchval("SELECT epoch FROM league_state")

    async def fenced(self):
        """Redis as the present holder of the lease has it."""
        return self.redis.fenced(await self.postgres.fetchval("SELECT lease FROM league_state"))

    async def audit(self):
        return await audit(self.stores)

    # Sockets, while it is `serving`.

    async def dial(self):
        connection = trio.socket.socket()
        # So that a client that stops reading soon has nowhere to put more.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        await connection.connect(("127.0.0.1", self.port))
        self.streams.append(trio.SocketStream(connection))
        return self.streams[-1]

    async def request(self, target, headers=()):
        client = Socket(await self.dial())
        await client.upgrade(target, list(headers))
        return client

    async def knock(self, user_id, *, admin=False, login=None, headers=(), watch=()):
        token = self.tokens.issue_socket(Identity(user_id, admin, login))
        query = urlencode({"token": token, "watch": watch}, doseq=True)
        return await self.request(f"/ws/prices?{query}", headers)

    async def connect(self, fan, **options):
        """Returns once the first portfolio has come, which it keeps as `greeting`."""
        client = await self.knock(fan.id, **options)
        client.greeting = await client.expect("portfolio")
        return client

    async def rejoin(self, url, headers=()):
        """Connect to this game, whichever address `url` names."""
        return await self.request(f"/ws/prices?{urlsplit(url).query}", headers)

    def socket_of(self, fan):
        """The server's side of this fan's only socket."""
        sessions = self.hub.sessions.values()
        (client,) = [each.client for each in sessions if each.account.user_id == fan.id]
        return client

    def check(self, times):
        for _ in range(times):
            for session in self.hub.sessions.values():
                self.hub.check(session)
