"""A league's Postgres schema and Redis keys in one file, with notes on what was in the game.

Redis's keys are kept by type and value, since DUMP's format is tied to the server's version.
Their bytes are written as Latin-1 text.
"""

import gzip
import json
import lzma
import re
import tempfile
import time
from pathlib import Path

from redis import Redis

from tests.support.stores import postgres_tool

GAMES = Path(__file__).with_name("games")
LEAGUE = "stored_by_the_release"
FIRST_RELEASE, SECOND_RELEASE = "669180c", "6cd83cd"

#: Seconds or milliseconds since 1970 in digits, and milliseconds as a msgpack integer.
_IN_DIGITS = re.compile(r"(?<![0-9])([0-9]{10})(?=(?:[0-9]{3})?(?![0-9]))")
_PACKED = re.compile("(?<=\xcf)\0\0\x01.{5}", re.DOTALL)


def now_ms():
    return int(time.time() * 1000)


def dump(redis_url, database_url):
    options = ["--no-owner", "--no-privileges", "--load-via-partition-root"]
    sql = postgres_tool("pg_dump", f"--schema={LEAGUE}", *options, database_url)
    with _connect(redis_url) as redis:
        keys = {key: _read_key(redis, key) for key in sorted(redis.scan_iter(f"{{{LEAGUE}}}:*"))}
    # Only some versions of psql know these two commands.
    return {"sql": re.sub(r"(?m)^\\(un)?restrict .*", "", sql), "keys": keys, "ended": now_ms()}


def lasting_keys(redis_url, league):
    """Those that do not expire, with their values."""
    with _connect(redis_url) as redis:
        keys = [key for key in redis.scan_iter(f"{{{league}}}:*") if redis.pttl(key) == -1]
        return {key: _read_key(redis, key) for key in keys}


def backup_text(file):
    """Unzipped, so that `read` can move its times on."""
    return gzip.decompress(file.read_bytes()).decode()


def write_backup(game, file):
    file.write_bytes(gzip.compress(game["backup"].encode()))


def save(name, game):
    text = json.dumps(game, indent=1)
    (GAMES / f"{name}.json.xz").write_bytes(lzma.compress(text.encode()))


def read(name, seconds_ago=0):
    """The game, as if it had been stored a moment ago, or that long ago.

    Request ids, notifications and ticks all expire, so each time in it is moved on by its age.
    Nothing else is changed.
    """
    game = json.loads(lzma.decompress((GAMES / f"{name}.json.xz").read_bytes()))
    period = range(game["began"] // 1000, game["ended"] // 1000 + 1)
    return _moved_on(game, period, (now_ms() - game["ended"]) // 1000 - seconds_ago)


def load_postgres(game, database_url, league):
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as script:
        script.write(game["sql"].replace(LEAGUE, league))
        script.flush()
        postgres_tool("psql", "-Xq1", "-vON_ERROR_STOP=1", "-f", script.name, database_url)


def load_redis(game, redis_url, league):
    with _connect(redis_url) as redis:
        for key, stored in game["keys"].items():
            _write_key(redis, key.replace(LEAGUE, league), **stored)


def _connect(redis_url):
    return Redis.from_url(redis_url, encoding="latin-1", decode_responses=True)


def _read_key(redis, key):
    readers = {
        "string": lambda: redis.get(key),
        "hash": lambda: redis.hgetall(key),
        "list": lambda: redis.lrange(key, 0, -1),
        "set": lambda: sorted(redis.smembers(key)),
        "zset": lambda: dict(redis.zrange(key, 0, -1, withscores=True)),
        "stream": lambda: dict(redis.xrange(key)),
    }
    kind = redis.type(key)
    return {"kind": kind, "value": readers[kind](), "ttl_ms": redis.pttl(key)}


def _write_key(redis, key, kind, value, ttl_ms):
    writers = {
        "string": lambda: redis.set(key, value),
        "hash": lambda: redis.hset(key, mapping=value),
        "list": lambda: redis.rpush(key, *value),
        "set": lambda: redis.sadd(key, *value),
        "zset": lambda: redis.zadd(key, value),
        "stream": lambda: [redis.xadd(key, fields, id) for id, fields in value.items()],
    }
    writers[kind]()
    if ttl_ms > 0:
        redis.pexpire(key, ttl_ms)


def _moved_on(value, period, seconds):
    """`value`, with `seconds` added to every time in it that falls within `period`."""

    def in_ms(number):
        return number + seconds * 1000 if number // 1000 in period else number

    def in_digits(found):
        return str(int(found[0]) + seconds) if int(found[0]) in period else found[0]

    def packed(found):
        return in_ms(int.from_bytes(found[0].encode("latin-1"))).to_bytes(8).decode("latin-1")

    match value:
        case dict():
            return {name: _moved_on(each, period, seconds) for name, each in value.items()}
        case list():
            return [_moved_on(each, period, seconds) for each in value]
        case str():
            return _PACKED.sub(packed, _IN_DIGITS.sub(in_digits, value))
        case int() | float():
            return in_ms(value)
    return value
