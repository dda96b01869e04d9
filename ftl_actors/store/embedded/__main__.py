"""For `make`: fetch the programs that the settings call for, or with `--all`, both.

It exits with 1 only if one is nowhere to be had.
"""

import sys

from ftl_actors.process.settings import Settings, load_settings
from ftl_actors.refusals import UsageError
from ftl_actors.store.embedded.postgres import postgres_programs
from ftl_actors.store.embedded.valkey import valkey_program

try:
    settings = Settings() if "--all" in sys.argv else load_settings()
except UsageError:
    # `ftl serve` is about to report it.
    sys.exit(0)
try:
    if not settings.database_url:
        postgres_programs()
    if not settings.redis_url:
        valkey_program()
except UsageError as error:
    sys.exit(f"ftl: {error}")
