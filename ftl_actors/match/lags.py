"""Where news may be later than the lag that corrects it, in sentences for the admin page."""

import math
from collections.abc import Iterator, Sequence

from ftl_actors.feed import tallies
from ftl_actors.feed.belief import Belief
from ftl_actors.feed.snapshot import Happening, MatchSnapshot, Part
from ftl_actors.feed.vendor import Lag
from ftl_actors.feed.vendors import SOURCES
from ftl_actors.lua import matches
from ftl_actors.match.feed_problems import FeedProblem
from ftl_actors.match.progress import Progress, progress_of
from ftl_actors.records import Match
from ftl_actors.rules.config import DAY_SECONDS, MAX_LAG_SECONDS, GameSettings
from ftl_actors.store.redis import Redis
from ftl_actors.store.stores import Stores
from ftl_actors.words import t, tn

#: What moves a price so far that it pays to trade ahead of it.
BIG_NEWS: tuple[Happening, ...] = ("goal", "own_goal", "red_card")
#: A console adds the time that its operator took over an entry to the lag, which is not lateness.
ENTRY_SECONDS = 30
_DEFAULTS = GameSettings()
_SHORT_TO_COME = """
    SELECT count(*) FROM matches WHERE state = 'scheduled' AND source = 'hand'
    AND coalesce((progress::json->>'lag_seconds')::float8, 0) < $1"""


HAND = Lag("hand", "hand_lag_seconds", t("the events that are entered by hand"))
OF_EVENTS = {"hand": HAND} | {source: vendor.lag for source, vendor in SOURCES.items()}
OF_STATISTICS = {source: vendor.statistics_lag or vendor.lag for source, vendor in SOURCES.items()}
_ALL = list(dict.fromkeys((*OF_EVENTS.values(), *OF_STATISTICS.values())))


class LatenessWatch:
    """Times a vendor's match by the feed itself, so each figure is the least that it can be."""

    def __init__(self) -> None:
        #: When each goal or card was first listed that the statistics have yet to count.
        self._listed_at: dict[Part, float] = {}

    def seen(
        self, progress: Progress, belief: Belief, snapshot: MatchSnapshot, now: float
    ) -> Iterator[tuple[Lag, float]]:
        """How late each thing was that one report brings. `progress` is from before it."""
        big = [each for each in snapshot.listed if each.parts[0].what in BIG_NEWS]
        if big and _big_news(snapshot) > _big_news(progress.as_fed):
            minutes = progress.priced.played - (big[-1].played + 0.5)
            yield OF_EVENTS[progress.vendor], minutes * 60
        uncounted = {
            Part(id, what)
            for id in belief.events
            for what, count in tallies.merged(id, belief.events).items()
            if what in ("goal", "yellow_card") and count > _counted(belief, Part(id, what))
        }
        for part in self._listed_at.keys() - uncounted:
            since = self._listed_at.pop(part)
            if _counted(belief, part) > _counted(progress.belief, part):
                yield OF_STATISTICS[progress.vendor], now - since
        self._listed_at = dict.fromkeys(uncounted, now) | self._listed_at


async def note(redis: Redis, lag: Lag, seconds: float) -> None:
    """The latest that news has been is remembered for a day."""
    if seconds > await _latest(redis, lag):
        await redis.command("SET", _key(redis, lag), math.ceil(seconds), "EX", DAY_SECONDS)


async def note_entry(redis: Redis, action: Happening, seconds_ago: float | None) -> None:
    if action in BIG_NEWS and seconds_ago:
        await note(redis, HAND, seconds_ago)


async def warnings(
    stores: Stores, settings: GameSettings, sources: Sequence[str]
) -> list[FeedProblem]:
    """The settings of `sources` are checked, and every match that is on or to come."""
    found = []
    for lag in _ALL:
        seconds, usual = lag.seconds(settings), lag.seconds(_DEFAULTS)
        latest = await _latest(stores.redis, lag)
        if latest > seconds + ENTRY_SECONDS * (lag is HAND) and seconds < MAX_LAG_SECONDS:
            enough = max(min(latest, MAX_LAG_SECONDS), usual)
            found.append(FeedProblem(lag.source, _came_late(lag, latest, seconds, enough)))
        elif seconds < usual and lag.source in sources:
            message = t(
                "The lag for {news} is {seconds} seconds, so a fan who sees the play first "
                "can keep the gain: set {setting} to {usual}.",
                news=lag.news,
                seconds=seconds,
                setting=lag.setting,
                usual=usual,
            )
            found.append(FeedProblem(lag.source, message))
    live = [match for match in await matches.read_open(stores.redis) if match.state == "live"]
    found += [problem for match in live if (problem := _of_match(match, settings))]
    least = min(settings.hand_lag_seconds, _DEFAULTS.hand_lag_seconds)
    if count := await stores.postgres.fetchval(_SHORT_TO_COME, least):
        message = tn(
            "A match still to come has a lag of under {seconds} seconds, so a fan who "
            "sees the play first can keep the gain: give lagSeconds with the line-ups.",
            "{count} matches still to come have a lag of under {seconds} seconds, so a fan who "
            "sees the play first can keep the gain: give lagSeconds with the line-ups.",
            count,
            seconds=least,
        )
        found.append(FeedProblem("hand", message))
    return found


def _came_late(lag: Lag, latest: float, seconds: float, enough: float) -> str:
    return t(
        "Some of {news} came {latest} seconds late or more, so a fan who sees the play "
        "first can keep the gain: raise {setting} from {seconds} to {enough}.",
        news=lag.news,
        latest=latest,
        setting=lag.setting,
        seconds=seconds,
        enough=enough,
    )


def _of_match(match: Match, settings: GameSettings) -> FeedProblem | None:
    """A match keeps the lag that it began with, whatever the setting has become."""
    if not (lag := OF_EVENTS.get(match.source)):
        return None
    seconds, enough = progress_of(match).lag_seconds, lag.seconds(_DEFAULTS)
    advice = t("say how long ago each goal and red card was")
    if lag is not HAND:
        enough = min(enough, lag.seconds(settings))
        advice = t("give a goal or red card that came late its true time")
    if seconds >= enough:
        return None
    message = t(
        "{home} v {away} has a lag of {seconds} seconds, so a fan who sees the play first "
        "can keep the gain: {advice}.",
        home=match.home,
        away=match.away,
        seconds=seconds,
        advice=advice,
    )
    return FeedProblem(match.source, message)


def _big_news(snapshot: MatchSnapshot) -> int:
    counts = (each for line in snapshot.lines.values() for each in line.counts.items())
    return sum(count for action, count in counts if action in BIG_NEWS)


def _counted(belief: Belief, part: Part) -> int:
    return tallies.merged(part.player_id, belief.statistics).get(part.what, 0)


async def _latest(redis: Redis, lag: Lag) -> int:
    return int(await redis.command("GET", _key(redis, lag)) or 0)


def _key(redis: Redis, lag: Lag) -> str:
    return redis.key(f"latest_news:{lag.setting}")
