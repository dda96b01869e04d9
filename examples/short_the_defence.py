"""Short every defender at kick-off, and move the stop to the opening price once he is 3% down."""

from ftl_actors.strategy import Game


def on_start(game: Game) -> None:
    if not game.positions:
        for player in game.players:
            if player.role == "DEF" and player.on_pitch:
                game.open(player, "short", lots=3, stop_loss=player.price * 1.05)


def on_minute(game: Game) -> None:
    for position in game.positions:
        is_ahead = position.player.price < 0.97 * position.open_price
        if is_ahead and position.stop_loss != position.open_price:
            game.amend(position, stop_loss=position.open_price)
