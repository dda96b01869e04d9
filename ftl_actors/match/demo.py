"""`ftl serve --demo`: simulated matches one after another, and a few bots who trade them."""

import secrets
from functools import partial

import trio

from ftl_actors.auth.sign_up import sign_up_bots
from ftl_actors.feed.simulated import simulate
from ftl_actors.game import Game
from ftl_actors.lua import matches
from ftl_actors.match import bots, recorded
from ftl_actors.supervisor import supervise

#: About nine minutes a match.
SPEED = 11
#: Long enough to see what full time paid.
INTERVAL_SECONDS = 15
LOOK_SECONDS = 1


async def run_demo(game: Game) -> None:
    """Runs until cancelled. A restarted demo carries on with the match that was in play."""
    await game.wait_ready()
    async with trio.open_nursery() as nursery:
        nursery.start_soon(supervise, "demo matches", partial(_keep_one_on, game))
        for bot, hunch in zip(
            await sign_up_bots(game, [*bots.BOTS]), bots.BOTS.values(), strict=True
        ):
            nursery.start_soon(supervise, "bot", partial(bots.trade, game, bot.id, hunch), bot.name)


async def _keep_one_on(game: Game) -> None:
    while True:
        if not await _is_one_on(game):
            await recorded.schedule(game, simulate(secrets.randbits(128)), "simulated", SPEED)
        while await _is_one_on(game):
            await trio.sleep(LOOK_SECONDS)
        await trio.sleep(INTERVAL_SECONDS)


async def _is_one_on(game: Game) -> bool:
    return any(match.source == "simulated" for match in await matches.read_open(game.redis))
