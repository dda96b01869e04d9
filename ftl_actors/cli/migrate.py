"""`ftl migrate`."""

from ftl_actors.cli.connect import connect_and_run
from ftl_actors.store import migrations


def migrate() -> None:
    """Bring the database up to date. Safe to run twice, or at once."""
    applied = connect_and_run(lambda _settings, stores: migrations.migrate(stores.postgres))
    print(f"Applied {', '.join(applied)}." if applied else "The database is up to date.")
