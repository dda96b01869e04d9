"""`ftl audit`."""

import typer

from ftl_actors.audit import audit as find_mismatches
from ftl_actors.cli.connect import run_on_stores


def audit() -> None:
    """Check Redis against Postgres, and every balance against its ledger."""
    mismatches = run_on_stores(find_mismatches)
    print("\n".join(mismatches) or "The audit found no mismatch.")
    if mismatches:
        raise typer.Exit(1)
