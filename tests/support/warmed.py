"""Remembers what each game would work out afresh, in test workers and in `warm_start`'s forks.

None of it changes what a game does. A server that is started cold has none of it.
"""

import gc
import gzip
from functools import cache, partial
from types import SimpleNamespace

import asyncpg
from cryptography.hazmat.primitives import serialization
from werkzeug.routing import Rule

from ftl_actors.api import assets, serve
from ftl_actors.api.openapi import describe

#: Postgres's own types have ids below this, and are the same in every database.
FIRST_USER_TYPE = 16_384

# The game never builds a route's URL.
Rule._compile_builder = lambda *_: lambda *_, **__: None

assets.gzip = SimpleNamespace(compress=cache(gzip.compress))

# Proving a key's primes takes as long as finding them.
serialization.load_pem_private_key = partial(
    serialization.load_pem_private_key, unsafe_skip_rsa_key_validation=True
)

_introspect, _types, _descriptions = asyncpg.Connection._introspect_types, {}, {}


def _describe_once(groups):
    if (key := tuple(group.name for group in groups)) not in _descriptions:
        _descriptions[key] = describe(groups)
    return _descriptions[key]


async def _introspect_once(connection, type_ids, timeout):
    """Each new connection would ask what `bigint[]` is, by the dearest query of most tests."""
    key = frozenset(type_ids)
    if key not in _types or max(key) >= FIRST_USER_TYPE:
        rows, _ = await _introspect(connection, type_ids, timeout)
        _types[key] = rows, SimpleNamespace(name="asked once")
    return _types[key]


serve.describe = _describe_once
asyncpg.Connection._introspect_types = _introspect_once


def collect_less():
    """What is loaded by now stays, so no collection need look at it."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
