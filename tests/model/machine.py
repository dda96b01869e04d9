"""The state machine: any move at any time, in a game of several fans and players."""

from functools import partial

import hypothesis
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.model import moves
from tests.model.effort import DICE, SEED
from tests.model.twin import Twin


def play(game, seen, settings, seed=SEED):
    """Raises `Disagreement`. Counts in `seen` what happened in the games."""
    run_state_machine_as_test(hypothesis.seed(seed)(lambda: Match(game, seen)), settings=settings)


class Match(RuleBasedStateMachine):
    def __init__(self, game, seen):
        super().__init__()
        self.game, self.seen = game, seen

    @initialize(dice=DICE)
    def kick_off(self, dice):
        players = [moves.player(dice, f"player {number}") for number in range(dice.randint(1, 3))]
        self.twin = Twin(self.game, players, fans=dice.randint(2, 4))
        self.book = self.twin.book
        self.book.seen = self.seen
        self.fans_pile_in(dice)

    @rule(dice=DICE)
    def fans_trade(self, dice):
        for _ in range(dice.randint(3, 7)):
            self.twin.send(*moves.order(dice, self.book))
        dealer = dice.choice(self.book.accounts)
        for _ in range(3):
            self.twin.send(dealer, moves.trading(dice, self.book, dealer))

    @rule(dice=DICE)
    def fans_pile_in(self, dice):
        for account in self.book.accounts:
            order = dice.choice([moves.opening, moves.opening, moves.placing])
            self.twin.send(account, order(dice, self.book, account))

    @rule(dice=DICE)
    def price_jumps(self, dice):
        self._stock_up(dice)
        self.twin.set_price(*dice.choice([moves.jump, moves.jump_to_trigger])(dice, self.book))

    @rule(dice=DICE)
    def prices_outrun_the_sweep(self, dice):
        self._stock_up(dice)
        self.seen["outrun"] += 1
        with self.twin.outrunning_the_sweep():
            for _ in range(dice.randint(2, 5)):
                self.twin.set_price(
                    *dice.choice([moves.jump, moves.jump_to_trigger])(dice, self.book)
                )

    @rule(dice=DICE)
    def news_comes_late(self, dice):
        """Fans trade between an event and its news, and the event may then be struck off."""
        player, happened_at = dice.choice(self.book.players), self.twin.event_happens()
        for _ in range(3):
            self.twin.send(*moves.order(dice, self.book))
        before = player.base
        self.twin.tell(player, moves.news(dice, player), happened_at)
        if dice.random() < 0.5:
            self.twin.tell(player, before, happened_at)

    @rule(dice=DICE)
    def price_creeps_over_a_margin_level(self, dice):
        self._stock_up(dice)
        if self.book.positions:
            position = dice.choice(self.book.positions)
            has_crossed = dice.choice([self.book.is_low, self.book.is_washed_out])
            for base in moves.edge(position.player, partial(has_crossed, position.account)) or ():
                self.twin.set_price(position.player, base)

    @precondition(lambda self: any(account.requests for account in self.book.accounts))
    @rule(dice=DICE)
    def request_id_comes_again(self, dice):
        account = dice.choice([account for account in self.book.accounts if account.requests])
        request_id, (order, _) = dice.choice(list(account.requests.items()))
        if dice.random() < 0.3:
            account, order = moves.order(dice, self.book)
        self.twin.send(account, order, request_id)

    @rule(dice=DICE)
    def play_is_interrupted(self, dice):
        """A freeze, or the hold and the cooldown, with orders and a price jump meanwhile."""
        freeze = partial(self.twin.freeze, dice.choice(self.book.players))
        switch = dice.choice([freeze, self.twin.make_users_wait])
        self._stock_up(dice)
        switch(True)
        for _ in range(3):
            self.twin.send(*moves.order(dice, self.book))
        self.price_jumps(dice)
        switch(False)

    @precondition(lambda self: self.book.positions)
    @rule(dice=DICE)
    def whistle_blows(self, dice):
        players = dice.sample(self.book.players, dice.randint(1, len(self.book.players)))
        fair = dice.random() < 0.5
        self.seen["fair_full_time" if fair else "market_full_time"] += 1
        self.twin.replay_margin()
        self.twin.full_time(players, fair)

    def _stock_up(self, dice):
        if len(self.book.positions) < 2:
            self.fans_pile_in(dice)
