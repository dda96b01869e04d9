"""`ftl run`: trade a live game with a strategy file."""

from pathlib import Path
from typing import Annotated

import trio
import typer

from ftl_actors.client import errors
from ftl_actors.refusals import UsageError
from ftl_actors.strategy.bot import run_live


def run(
    strategy: Annotated[Path, typer.Argument(metavar="BOT.py", help="The strategy.")],
    url: Annotated[str, typer.Option(envvar="FTL_URL", help="The game's address.")],
    key: Annotated[str, typer.Option(envvar="FTL_KEY", help="An API key that may trade.")],
    match: Annotated[
        str | None, typer.Option(metavar="ID", help="Trade only this match, and then stop.")
    ] = None,
) -> None:
    """Trade a live game with a strategy, in every match that comes on."""
    try:
        trio.run(run_live, strategy, url, key, match or None, typer.echo)
    except errors.Unauthorized:
        raise UsageError("the game does not know that key; it may have been revoked") from None
    except (errors.GameError, ValueError) as error:
        raise UsageError(str(error)) from None
