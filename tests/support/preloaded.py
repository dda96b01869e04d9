"""Does once, before `warm_start` forks, what each `ftl serve` would do at its start.

The forks also hash passwords cheaply.
"""

import gc

import argon2

# Typer imports its adapters, and with them Pydantic, only when it reads its first option.
import typer._adapters  # noqa: F401

from ftl_actors import server
from ftl_actors.api import assets, page_words, serve
from ftl_actors.auth import passwords
from ftl_actors.lua.script import Script
from ftl_actors.process.page_release import BUILT_DIR
from tests.support import warmed

passwords._ARGON2 = argon2.PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
server.read_languages()
for development in (False, True):
    serve.describe(serve.route_groups(development=development))
for language in page_words.catalogues.files():
    page_words._script(language)
page_words._script.cache_clear()
for path in BUILT_DIR.iterdir():
    assets.Asset(path.name, path.read_bytes())
for script in gc.get_objects():
    if type(script) is Script:
        assert script.source
warmed.collect_less()
