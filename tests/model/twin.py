"""One game played twice, by the scripts and by the model, and compared after every move."""

from collections import Counter
from contextlib import contextmanager
from fractions import Fraction
from itertools import count, groupby

import msgspec
import trio

from ftl_actors.instrument import admin, full_time
from ftl_actors.lua import accounts, instruments, league, matches
from ftl_actors.lua.instruments import Move, PriceStep
from ftl_actors.records import LateNews
from ftl_actors.refusals import Refusal
from ftl_actors.trading import history
from tests.model import late_news, orders, triggers
from tests.model.book import Account, Book, Entry, Position, Refused
from tests.model.market import CENT, PIP, Player, clamp, down

DAY_SECONDS = 86_400

#: The model can take seconds over a crowd. On the game's thread, the stores would time out.
_aside = trio.to_thread.run_sync


class Disagreement(AssertionError):
    pass


class Twin:
    def __init__(self, game, players, fans):
        self.book = Book(players, [Account(f"fan {number}") for number in range(fans)])
        self.story = [f"{one}: price {one.base}, k {one.k}, kMod {one.k_mod}" for one in players]
        #: Set once the two have gone different ways at a point where the rules allow either.
        self.has_parted = False
        self._game = game
        self._compares_accounts = True
        self._is_outrunning, self._is_fixed = False, True
        self._request_ids = count()
        #: The product's id for each of the model's players, positions and entry orders.
        self._ids = {}
        #: The match that all the players are in, and Redis's time at each of the model's.
        self._match_id, self._times = None, {}
        self._compared = dict.fromkeys(self.book.accounts, 0)
        game.run(self._start)

    async def _start(self):
        fans = await self._game.fans(len(self.book.accounts))
        self._fans = dict(zip(self.book.accounts, fans, strict=True))
        for one in self.book.players:
            self._ids[one] = await self._game.player(*map(float, (one.base, one.k_mod, one.k)))
        await self._wait(False)

    def send(self, account, order, request_id=None):
        """Returns the model's reply, which the product's has been checked against."""
        request_id = request_id or f"request {next(self._request_ids)}"
        return self._move(
            f"{account}, {request_id}: {_readable(order)}", self._send, account, order, request_id
        )

    def set_price(self, player, price):
        self._move(f"{player} moves to {float(price)}", self._set_price, player, price)

    def event_happens(self):
        """Returns its time, for `tell`. The first since a full time kicks a match off."""
        assert not self._is_outrunning, "a trigger's fill is dated by when it is carried out"
        self._move(f"event {self.book.now + 1} happens", self._event_happens)
        return self.book.now

    def tell(self, player, price, happened_at):
        self.tell_at_once([late_news.Part(player, clamp(price) - player.base, happened_at)])

    def tell_at_once(self, parts):
        self._move(f"news: {_readable([*map(list, parts)])}", self._tell, parts)

    def lose_redis(self):
        self._move("Redis is lost, and loaded again", self._lose_redis)

    def freeze(self, player, frozen):
        self._move(f"{player} frozen: {frozen}", self._freeze, player, frozen)

    def full_time(self, players, fair):
        self._move(f"full time for {players}, fair: {fair}", self._full_time, players, fair)

    def make_users_wait(self, must_wait):
        self._move(f"hold and cooldown: {must_wait}", self._wait, must_wait)

    def replay_margin(self):
        self._move("margin replay", self._replay_margin)

    def knows(self, position):
        return position is None or position in self._ids

    def preview(self, account, order):
        fields = self._as_sent(order)
        del fields["action"]
        player, direction, lots = map(fields.pop, ("instrumentId", "direction", "lotSize"))
        self.story.append(f"{account} previews {_readable(order)}")
        return self._game.run(
            lambda: self._fans[account].preview(player, direction, lots, **fields)
        )

    @contextmanager
    def comparing_only_replies(self):
        """To set up a crowd quickly. The next move's comparison catches up."""
        self._compares_accounts = False
        yield
        self._compares_accounts = True

    @contextmanager
    def outrunning_the_sweep(self):
        """The scripts sweep only at the end. The model does after every move, as the rules say."""
        self.story.append("the sweep falls behind")
        self._is_outrunning = True
        yield
        self._is_outrunning = False
        self._move("the sweep catches up", self._sweep, self.book.players[0])

    def _move(self, line, move, *args):
        if self.has_parted:
            return None
        self.story.append(line)
        self.book.seen["moves"] += 1
        try:
            return self._game.run(move, *args)
        except Disagreement as disagreement:
            disagreement.add_note("\n".join(self.story))
            raise

    async def _send(self, account, order, request_id):
        try:
            expected = orders.send(self.book, account, request_id, order)
        except Refused as refusal:
            expected = {"error": str(refusal)}
            self.book.seen[str(refusal)] += 1
        try:
            reply = await self._fans[account].send(
                clientRequestId=request_id, **self._as_sent(order)
            )
        except Refusal as refusal:
            reply = refusal.body()
        if not self._is_fixed:
            self.has_parted = True
            return None
        self._check(reply, expected, "the reply")
        row = order.get("positionId") or order.get("orderId")
        await self._sweep(row.player if row else order["instrumentId"])
        return expected

    async def _set_price(self, player, price):
        player.base = clamp(price)
        await self._game.gap(self._ids[player], float(price))
        await self._sweep(player)

    async def _event_happens(self):
        if not self._match_id:
            self._match_id = await self._game.match(*map(self._ids.get, self.book.players))
            await matches.start(self._game.redis, self._match_id)
        # So that no earlier fill has the same millisecond.
        await trio.sleep(0.002)
        self.book.now += 1
        self._times[self.book.now] = (await league.ping(self._game.redis)).now

    async def _tell(self, parts):
        step = self._step(parts, {player: player.base for player in self.book.players})
        late_news.tell(self.book, parts)
        await instruments.set_prices(self._game.redis, [step])
        await self._sweep(*dict.fromkeys(part.player for part in parts))

    def _step(self, parts, prices):
        moves = []
        for player, move, happened_at in parts:
            prices[player] += move
            news = LateNews(self._times[happened_at], "goal", 1, minute=7)
            moves.append(self._move_to(player, prices[player], news))
        return PriceStep("event", moves)

    def _move_to(self, player, price, news):
        return Move(instrument_id=self._ids[player], price=int(price / PIP), news=news)

    async def _lose_redis(self):
        await self._game.committed()
        await self._game.lose_redis()
        await matches.mark_feed(self._game.redis, self._match_id, fed=True)

    async def _freeze(self, player, frozen):
        player.frozen = frozen
        await admin.switch(self._game.redis, self._game.replica, self._ids[player], frozen=frozen)
        await self._sweep(player)

    async def _full_time(self, players, fair):
        await self._game.set(settle_price="fair" if fair else "market")
        players = self.book.players if self._match_id else players
        ids = [self._ids[player] for player in players]
        match_id, self._match_id = self._match_id or await self._game.match(*ids), None
        await full_time.blow_whistle(self._game.redis, match_id)
        game = self._game
        payout = full_time.FullTime(await game.fenced(), game.config, game.replay_margin)
        await payout.settle(match_id)
        await self._game.sweep(*(self._ids[one] for one in self.book.players))
        await self._compare(await _aside(triggers.full_time, self.book, players, fair))

    async def _wait(self, must_wait):
        self.book.must_wait, seconds = must_wait, DAY_SECONDS * must_wait
        if self._game.config.settings.min_hold_seconds != seconds:
            await self._game.set(min_hold_seconds=seconds, sell_cooldown_seconds=seconds)
            # The sampler finds the stops whose hold has ended.
            await instruments.sample_prices(await self._game.fenced())
            await self._sweep(self.book.players[0])

    async def _replay_margin(self):
        """Nothing was missed, so it must find nothing."""
        await instruments.sample_prices(self._game.redis)
        user_ids = [fan.id for fan in self._fans.values()]
        await self._game.replay_margin(user_ids)
        await self._compare(is_fixed=True)

    async def _sweep(self, *players):
        is_fixed = await _aside(triggers.sweep, self.book, players, self._is_outrunning)
        is_fixed &= self._is_fixed
        self._is_fixed = is_fixed or not self._is_outrunning
        if not self._is_outrunning:
            await self._game.sweep(*(self._ids[one] for one in (*players, *self.book.players)))
            await self._compare(is_fixed)

    async def _compare(self, is_fixed):
        if not self._compares_accounts:
            return
        found = {}

        async def read(account, fan):
            found[account] = await fan.portfolio()

        async with trio.open_nursery() as nursery:
            for account, fan in self._fans.items():
                nursery.start_soon(read, account, fan)
        await self._check_books(found)
        try:
            for account, portfolio in found.items():
                await self._compare_ledger(account, portfolio["seq"])
                self._check(portfolio, self._portfolio(account), f"{account}'s portfolio")
            await self._compare_wallets()
        except Disagreement:
            if is_fixed:
                raise
            self.has_parted = True
            self.book.seen["parted"] += 1

    async def _check_books(self, portfolios):
        """What holds whatever the model says: no money is made, and no washout is left undone."""
        rows = await self._game.postgres.fetch(
            """SELECT user_id, sum(amount) FROM ledger WHERE user_id = ANY($1) GROUP BY user_id
               UNION ALL SELECT 'everyone', (SELECT sum(balance) FROM wallets) + sum(balance)
               FROM house_accounts""",
            [fan.id for fan in self._fans.values()],
        )
        sums = {name: int(cents) * CENT for name, cents in rows}
        self._check(sums["everyone"], 0, "the sum of all accounts")
        for account, portfolio in portfolios.items():
            self._check(portfolio["balance"], sums[self._fans[account].id], f"{account}'s books")
            if portfolio["positions"] and 2 * portfolio["equity"] <= portfolio["usedMargin"]:
                raise Disagreement(f"{account} was not washed out: {portfolio}")

    async def _compare_ledger(self, account, seq):
        done, entries = self._compared[account], []
        # The product's first entry is the opening balance.
        if seq > done + 1:
            page = await history.ledger(self._game.postgres, self._fans[account].id, done + 1, 1000)
            entries = msgspec.to_builtins(page.entries)
        found, expected = _join_corrections(entries), _join_corrections(account.ledger[done:])
        self._check(found, expected, f"{account}'s new ledger entries")
        self._compared[account] = len(account.ledger)

    async def _compare_wallets(self):
        user_ids, found = [fan.id for fan in self._fans.values()], []
        while len(found) < len(user_ids):
            page = (await accounts.read(self._game.redis, user_ids[len(found) :])).value.accounts
            assert page, "Redis lacks an account"
            found += page
        for account, real in zip(self.book.accounts, found, strict=True):
            expected = {
                "grace_used": account.grace / CENT,
                "warned": account.warned,
                "realized": account.realized / CENT,
                "invested": account.invested / CENT,
                "exits": len(account.exits),
                "wins": sum(map(late_news.is_win, account.exits)),
            }
            self._check(msgspec.structs.asdict(real.wallet), expected, f"{account}'s wallet")

    def _portfolio(self, account):
        book = self.book
        return {
            "balance": account.balance,
            "equity": book.equity(account),
            "usedMargin": book.used_margin(account),
            "freeMargin": book.free_margin(account),
            "positions": [
                orders.position_view(position)
                | {
                    "price": book.closing_quote(position),
                    "unrealizedPnl": book.unrealized(position),
                }
                for position in book.held(account)
            ],
            "holdings": [
                self._holding(player, account.holdings[player])
                for player in book.players
                if player in account.holdings
            ],
        }

    def _holding(self, player, holding):
        first = self.book.net_shares(player) - holding.shares
        value = down(player.walk(first, holding.shares), CENT)
        return {
            "instrumentId": player,
            "shares": holding.shares,
            "avgPrice": holding.average,
            "value": value,
            "unrealizedPnl": value - holding.cost + holding.carried,
        }

    def _as_sent(self, order):
        def convert(value):
            if isinstance(value, Player | Position | Entry):
                return self._ids[value]
            return float(value) if isinstance(value, Fraction) else value

        return {name: convert(value) for name, value in order.items()}

    def _check(self, found, expected, what):
        if not self._agrees(found, expected):
            raise Disagreement(f"{what}\nscripts: {found}\nmodel:   {_readable(expected)}")

    def _agrees(self, found, expected):
        """Exactly, in every field that the model knows of."""
        match expected:
            case Counter():
                named = Counter(
                    {(self._ids.get(of), gain): n for (of, gain), n in expected.items()}
                )
                return found == named
            case dict():
                return all(self._agrees(found.get(name), one) for name, one in expected.items())
            case list():
                return len(found) == len(expected) and all(map(self._agrees, found, expected))
            case Player() | Position() | Entry():
                return found is not None and self._ids.setdefault(expected, found) == found
            case Fraction():
                return found is not None and Fraction(str(found)) == expected
        return found == expected


def _join_corrections(entries):
    """Each run of corrections as one entry, since the rules do not put them in any order."""
    joined = []
    for kind, run in groupby(entries, lambda entry: entry["type"]):
        run = list(run)
        if kind == "late_news":
            parts = Counter(
                (one.get("positionId"), Fraction(str(one["realizedPnl"]))) for one in run
            )
            amount = sum(Fraction(str(one["amount"])) for one in run)
            run = [{"type": kind, "amount": amount, "balance": run[-1]["balance"], "parts": parts}]
        joined += run
    return joined


def _readable(value):
    match value:
        case dict():
            return {name: _readable(one) for name, one in value.items()}
        case list():
            return [_readable(one) for one in value]
    return float(value) if isinstance(value, Fraction) else value
