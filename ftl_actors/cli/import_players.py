"""`ftl import players`: add or update instruments from a squad list."""

from pathlib import Path
from typing import Annotated

import typer

from ftl_actors.cli.connect import run_with_worker
from ftl_actors.feed.squad.players import read_squad
from ftl_actors.match.squads import Imported, import_squad
from ftl_actors.refusals import UsageError
from ftl_actors.replica.replica import Replica
from ftl_actors.store.stores import Stores


def import_players(
    file: Annotated[Path, typer.Argument(help="CSV or JSON: name, team, role, base_price.")],
    encoding: Annotated[
        str | None, typer.Option(help="The file's encoding, such as cp1250, if it is ambiguous.")
    ] = None,
) -> None:
    """Add or update players from a squad list. All or nothing."""
    players = read_squad(file, encoding)

    async def job(stores: Stores, replica: Replica) -> Imported:
        try:
            return await import_squad(stores.redis, replica.commits, replica.config, players)
        except UsageError as error:
            raise UsageError(f"{file}: {error}") from None

    added, updated = run_with_worker(job)
    typer.echo(f"Players added: {added}. Updated: {updated}.")
