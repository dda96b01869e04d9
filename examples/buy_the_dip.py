"""Buy a player who is 3% down, once a match, and sell when he is back or has left the pitch."""

from contextlib import suppress

from ftl_actors.strategy import Game, Player, errors

bought: set[Player] = set()


def on_start(game: Game) -> None:
    bought.difference_update(game.players)
    bought.update(position.player for position in game.positions)


def on_minute(game: Game) -> None:
    for player in game.players:
        if player.on_pitch and player not in bought and player.price < 0.97 * player.base_price:
            game.open(player, "long", lots=2, take_profit=player.base_price)
            bought.add(player)

    for position in game.positions:
        if not position.player.on_pitch:
            with suppress(errors.MinHold):
                game.close(position)
