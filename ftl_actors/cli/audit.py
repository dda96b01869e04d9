"""`ftl audit` and `ftl rebuild`."""

import typer

from ftl_actors.audit import audit as find_mismatches
from ftl_actors.audit.rebuild import rebuild as rebuild_derived
from ftl_actors.cli.connect import run_on_stores


def audit() -> None:
    """Check Redis against Postgres, and every balance and result against the ledger."""
    mismatches = run_on_stores(find_mismatches)
    print("\n".join(mismatches) or "The audit found no mismatch.")
    if mismatches:
        raise typer.Exit(1)


def rebuild() -> None:
    """Work out XP, results and notifications from the ledger again. Safe while the game runs."""
    run_on_stores(lambda stores: rebuild_derived(stores.postgres))
    print("Rebuilt all that follows from the ledger.")
