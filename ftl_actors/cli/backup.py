"""`ftl backup` and `ftl restore`."""

from pathlib import Path
from typing import Annotated

import typer

from ftl_actors.cli.connect import connect_and_run
from ftl_actors.store.backup.dump import back_up
from ftl_actors.store.backup.file import create_backup, open_backup
from ftl_actors.store.backup.restore import restore as restore_league


def backup(
    file: Annotated[Path, typer.Argument(help="Replaced only once the new backup is whole.")],
) -> None:
    """Save the league to a file. Safe while the game runs."""
    with create_backup(file) as writer:
        connect_and_run(lambda _settings, stores: back_up(stores.postgres, writer))
    print(f"Saved {file}. It holds the fans' accounts, so keep it private.")


def restore(file: Annotated[Path, typer.Argument(help="A file that `ftl backup` made.")]) -> None:
    """Load a backup into a league that has no accounts, players or matches."""
    with open_backup(file) as saved:
        left_out = connect_and_run(lambda _settings, stores: restore_league(stores, saved))
    for table in left_out:
        print(f"Left out the table {table!r}, which is not one of the game's.")
    print(f"Restored the game as it stood at {saved.header.taken_at:%Y-%m-%d %H:%M:%S %Z}.")
