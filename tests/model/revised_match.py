"""A match whose news is in several parts, and which is changed after its whistle or made void."""

from fractions import Fraction

import trio

from ftl_actors.lua import instruments, matches
from ftl_actors.lua.instruments import Move, PriceStep
from ftl_actors.match import dues
from ftl_actors.match import revisions as product
from ftl_actors.match.pricer import Update
from ftl_actors.match.progress import Progress
from ftl_actors.match.views import find, unabridged
from tests.model import late_news, moves, revisions
from tests.model.late_news import Part
from tests.model.market import PIP, Player
from tests.model.twin import Twin
from tests.support.waiting import until

FIRST_PRICE, KICK_OFF = Fraction(100), 1


class RevisedTwin(Twin):
    """Of one match. Its news moves forms, as a match's does, so that base prices stay."""

    def kick_off(self):
        assert self.event_happens() == KICK_OFF
        self._played = self._match_id
        self._ended_before = {bet for account in self.book.accounts for bet in account.exits}

    def whistle(self, fair):
        self.full_time(self.book.players, fair)
        self._fills = list(self.book.fills)
        self._bets = {bet for one in self.book.accounts for bet in one.exits} - self._ended_before
        #: What the match has made of each player, and those who have played in none since.
        self._last_prices = {player: player.base for player in self.book.players}
        self._following = list(self.book.players)

    def play_again(self, player):
        self.book.seen["played_since"] += 1
        self._following.remove(player)
        self.full_time([player], fair=True)

    def revise(self, parts):
        self._move(f"after full time: {parts}", self._revise, parts)

    def pay_for(self, parts):
        self._move("its corrections are paid", self._pay_for, parts)

    def void_in_play(self, fair):
        self._move("the match is made void", self._rule_void)
        self.whistle(fair)
        self._move("its corrections are paid", self._pay_for_void_in_play)

    def void(self):
        self._move("the match is made void after full time", self._void)

    def _move_to(self, player, price, news):
        return Move(instrument_id=self._ids[player], form=float(price / FIRST_PRICE), news=news)

    async def _revise(self, parts):
        stood = [self._move_to(player, last, None) for player, last in self._last_prices.items()]
        step = PriceStep("event", stood + self._step(parts, self._last_prices).moves)
        await self._rule([step], parts)

    async def _pay_for(self, parts):
        late_news.correct_fills(self.book, self._fills, parts)
        await self._pay()

    async def _void(self):
        first_prices = dict.fromkeys(self.book.players, FIRST_PRICE)
        parts = revisions.taking_back(first_prices, self._last_prices, KICK_OFF)
        await self._rule([], parts, is_void=True)
        revisions.void(self.book, self._bets, KICK_OFF)
        await self._pay()

    async def _rule_void(self):
        match, redis = await find(self._game.redis, self._played), self._game.redis
        revision = product.in_play(match, Update(Progress(), [], []), self._ruling(is_void=True))
        await matches.save(redis, match, revision=revision)

    async def _pay_for_void_in_play(self):
        for player in self.book.players:
            player.base = FIRST_PRICE
        revisions.void(self.book, self._bets, KICK_OFF)
        await self._pay()

    def _ruling(self, is_void):
        return product.Ruling("It is put right.", "", self._game.config.terms, is_void)

    async def _rule(self, steps, parts, is_void=False):
        await self._game.committed()
        match = await unabridged(self._game.postgres, await find(self._game.redis, self._played))
        update = Update(Progress(), [], steps)
        await product.revise(self._game.stores, match, update, self._ruling(is_void), None)
        revisions.move_bases(self.book, [part for part in parts if part.player in self._following])
        await self._sweep(*self.book.players)

    async def _pay(self):
        game = self._game

        async def is_paid():
            match = await find(game.redis, self._played)
            return match.revised == match.revisions

        async with trio.open_nursery() as nursery:
            nursery.start_soon(dues.run, await game.fenced(), game.postgres, game.replica)
            await until(is_paid)
            nursery.cancel_scope.cancel()
        for player in self.book.players:
            (listed,) = await instruments.read(game.redis, [self._ids[player]])
            self._check(listed.base_price, int(player.base / PIP), f"{player}'s base price")
        await self._sweep(*self.book.players)


def play(game, dice, seen):
    """Raises `Disagreement`. Counts in `seen` what happened."""
    k_mod, fair = Fraction(dice.choice(["0", "0.0001"])), dice.random() < 0.5
    players = [Player(f"player {n}", FIRST_PRICE, Fraction("0.0001"), k_mod) for n in (1, 2)]
    twin = RevisedTwin(game, players, fans=4)
    book, told = twin.book, []
    book.seen = seen

    def trade(count):
        for _ in range(count):
            twin.send(*moves.order(dice, book))

    def pile_in():
        for account in book.accounts:
            twin.send(account, moves.opening(dice, book, account))
        for _ in range(2):
            account = dice.choice(book.accounts)
            twin.send(account, moves.trading(dice, book, account))

    def news():
        """Some of what was told is taken back, and some more is told, from any times."""
        struck = [told.pop(dice.randrange(len(told))) for _ in range(min(len(told), 2))]
        parts = [part._replace(move=-part.move) for part in struck]
        for player in dice.choices(players, k=2 if parts else 3):
            move = dice.choice([-1, 1]) * moves.between(dice, 2, 15)
            told.append(Part(player, move, dice.choice(times)))
            parts.append(told[-1])
        return parts

    with twin.comparing_only_replies():
        trade(3)
    twin.kick_off()
    times = [KICK_OFF]
    for _ in range(2):
        with twin.comparing_only_replies():
            pile_in()
        times.append(twin.event_happens())
        trade(3)
        twin.tell_at_once(news())

    ending = dice.choice(["void_in_play", "void_afterwards", "void_afterwards", "stands"])
    seen[ending] += 1
    if ending == "void_in_play":
        twin.void_in_play(fair)
        return
    twin.whistle(fair)
    for turn in range(2):
        with twin.comparing_only_replies():
            pile_in()
        if turn and dice.random() < 0.4 and not twin.has_parted:
            twin.play_again(dice.choice(players))
        twin.revise(parts := news())
        twin.pay_for(parts)
    if ending == "void_afterwards":
        seen["void_after_market_prices"] += bool(k_mod) and not fair
        twin.void()
