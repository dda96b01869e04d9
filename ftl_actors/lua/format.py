"""The name of the form in which this release keeps a game in Redis.

It is a digest of all that decides that form, so nobody has to remember to raise a version. The
scripts take a game in any other form for an empty Redis, which the worker loads from Postgres.
"""

import hashlib
from functools import cache
from pathlib import Path

from ftl_actors.store import migrations

_PACKAGE = Path(__file__).parent.parent
_SOURCES = ("lua/**/*.lua", "lua/*.py", "records.py", "rules/*.py")


@cache
def redis_format() -> str:
    # A migration may change rows of which Redis has a copy.
    digest = hashlib.blake2b(" ".join(migrations.known()).encode(), digest_size=6)
    for pattern in _SOURCES:
        for path in sorted(_PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()
