"""A match whose every event is told late, and whose fans trade all the while."""

from contextlib import nullcontext
from fractions import Fraction

from tests.model import moves
from tests.model.market import Player
from tests.model.twin import Twin


def play(game, dice, seen, *, is_behind=False, loses_redis=False):
    """Raises `Disagreement`. Counts in `seen` what happened."""
    # With impact, it would matter whose overdue triggers are carried out first.
    k_mod = Fraction(0 if is_behind else "0.0001")
    players = [Player(f"player {n}", Fraction(100), Fraction("0.001"), k_mod) for n in (1, 2)]
    twin = Twin(game, players, fans=4)
    book, events = twin.book, []
    book.seen = seen

    def trade(count):
        for _ in range(count):
            account, order = moves.order(dice, book)
            # The scripts may not yet have opened what an entry order opened in the model.
            if twin.knows(order.get("positionId")):
                twin.send(account, order)
            if is_behind:
                # Taken again, so that whatever the order set off is owed at a past price.
                for player in players:
                    twin.set_price(player, player.base)

    def tell(player, move, happened_at):
        twin.tell(player, player.base + move, happened_at)
        if is_behind:
            twin.set_price(player, player.base)

    with twin.comparing_only_replies():
        for account in book.accounts:
            shares = {"instrumentId": players[0], "side": "BUY", "shares": dice.randint(1, 9)}
            twin.send(account, {"action": "trade", **shares})
            twin.send(account, moves.opening(dice, book, account))
    for turn in range(3):
        player, happened_at = dice.choice(players), twin.event_happens()
        with twin.outrunning_the_sweep() if is_behind else nullcontext():
            trade(5)
            move = moves.news(dice, player) - player.base
            events.append((player, -move, happened_at))
            tell(player, move, happened_at)
            trade(3)
            if loses_redis and turn == 1:
                twin.lose_redis()
            while events and dice.random() < 0.6:
                seen["struck_off"] += 1
                tell(*events.pop(dice.randrange(len(events))))
                trade(1)
    twin.full_time(players, fair=False)
