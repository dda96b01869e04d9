"""What is wrong with each vendor's feed. The worker keeps it in Redis for any process to show."""

import msgspec
from msgspec import Struct

from ftl_actors.feed import vendors
from ftl_actors.store.redis import Redis
from ftl_actors.words import restored, stored

#: Unless they are told again, problems are forgotten: their vendor may have been turned off.
KEPT_SECONDS = 60


class FeedProblem(Struct):
    source: str
    #: One plain sentence.
    message: str


async def publish(redis: Redis, source: str, sentences: list[str]) -> None:
    text = msgspec.json.encode([*map(stored, sentences)])
    await redis.command("SET", _key(redis, source), text, "EX", KEPT_SECONDS)


async def read(redis: Redis) -> list[FeedProblem]:
    return [
        FeedProblem(source, restored(sentence))
        for source in vendors.SOURCES
        for sentence in msgspec.json.decode(await redis.command("GET", _key(redis, source)) or "[]")
    ]


async def polled(redis: Redis) -> list[str]:
    """The sources that a worker is polling, which it shows by publishing."""
    return [each for each in vendors.SOURCES if await redis.command("EXISTS", _key(redis, each))]


def _key(redis: Redis, source: str) -> str:
    return redis.key(f"feed_problems:{source}")
