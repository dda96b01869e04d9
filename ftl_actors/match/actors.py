"""One supervised actor for each match that is on, or is waiting for its feed to start it."""

from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import trio
from msgspec.structs import replace

from ftl_actors.feed.recording import Recording
from ftl_actors.feed.snapshot import Snapshot
from ftl_actors.lua import matches
from ftl_actors.match import fixture_updates, learning, manual, recorded
from ftl_actors.match.fixture_poller import Scout
from ftl_actors.match.kick_off import has_busy_players, kick_off
from ftl_actors.match.pricer import Referee
from ftl_actors.match.progress import Progress, progress_of
from ftl_actors.records import Match
from ftl_actors.refusals import Refusal
from ftl_actors.supervisor import GaveUp, every, supervise
from ftl_actors.worker.worker import Shift

#: How often prices drift. An operator's change is taken up at once.
TICK_SECONDS = 0.5
#: News starts a match's actor. This is for when news is lost.
ROLL_CALL_SECONDS = 1
LEARN_SECONDS = 60
#: An actor that keeps crashing is left for this long. Its match is halted meanwhile.
REST_SECONDS = 60
#: What a match's actor meets when someone else got in first. It reads the match again.
RACES = ("conflict", "frozen", "players_busy")


async def run_matches(shift: Shift) -> None:
    """Play every match until cancelled, each from where it stands."""
    game, scout, roll_call = shift.game, Scout(shift.game, shift.lease), Bell()
    actors: dict[str, MatchActor] = {}

    def on_news(match: Match, _: object) -> None:
        (actors[match.id].bell if match.id in actors else roll_call).ring()

    async def play(match_id: str) -> None:
        await _persevere("match", actors[match_id].run, match_id)
        del actors[match_id]

    async def start_actors() -> None:
        while True:
            for match in await matches.read_open(game.redis):
                if match.id not in actors and _needs_actor(match):
                    actors[match.id] = MatchActor(match.id, Referee(shift), scout)
                    nursery.start_soon(play, match.id)
            await roll_call.wait(ROLL_CALL_SECONDS)

    learn = partial(every, LEARN_SECONDS, partial(learning.learn_from_finished, game.postgres))
    with game.news.match.listen(on_news):
        async with trio.open_nursery() as nursery:
            nursery.start_soon(supervise, "matches", start_actors)
            nursery.start_soon(_persevere, "learning", learn)
            if token := game.settings.sportmonks_token:
                nursery.start_soon(
                    _persevere, "scout", partial(scout.run, token.get_secret_value())
                )


class MatchActor:
    def __init__(self, match_id: str, referee: Referee, scout: Scout) -> None:
        self._referee = referee
        self.bell = Bell()
        self._match_id = match_id
        self._game = referee.game
        self._scout = scout
        self._recording: Recording | None = None

    async def run(self) -> None:
        """Play the match from where it stands until its whistle."""
        while (match := await matches.read(self._game.redis, self._match_id)) and _is_on(match):
            with _racing():
                if match.source == "sportmonks":
                    await self._follow(match)
                else:
                    await self._tick(match)
            if match.source != "sportmonks":
                # Ticking is what keeps it fed, so it must tick well within the limit.
                stale_seconds = self._game.config.settings.feed_stale_seconds
                await self.bell.wait(min(TICK_SECONDS, stale_seconds / 3))

    async def _tick(self, match: Match) -> None:
        if match.state == "scheduled":
            if not await has_busy_players(self._game, match):
                await kick_off(self._game, match, self._referee.lease)
            return
        progress = progress_of(match)
        *moments, now = (await self._feed(match))(progress)
        if progress.whistled:
            now = replace(now, phase="ended")
        elif progress.clock.running_since is None and now.phase != "ended":
            now = replace(now, phase="break")
        await self._referee.advance(match, replace(progress, pending=[]), [*moments, now])

    async def _feed(self, match: Match) -> Callable[[Progress], Iterable[Snapshot]]:
        if match.source == "hand":
            return manual.snapshots
        recording = self._recording or await recorded.load(self._game.postgres, match.id)
        self._recording = recording
        return lambda progress: recording.play(progress.priced, progress.clock.played())

    async def _follow(self, match: Match) -> None:
        if progress_of(match).whistled:
            await self._referee.whistle(match)
            return
        with trio.move_on_after(TICK_SECONDS) as waiting:
            fixture = await self._scout.news_of(int(match.external_id or 0))
        if not waiting.cancelled_caught:
            await fixture_updates.follow(self._referee, match, fixture)


class Bell:
    """Ends a wait early. A ring while nobody waits ends the next wait."""

    def __init__(self) -> None:
        self._rung = trio.Event()

    def ring(self) -> None:
        self._rung.set()

    async def wait(self, seconds: float) -> None:
        with trio.move_on_after(seconds):
            await self._rung.wait()
        self._rung = trio.Event()


async def _persevere(kind: str, actor: Callable[[], Awaitable[None]], name: str = "") -> None:
    """One bad match, or a vendor's surprise, must not end the worker and every other match."""
    while True:
        with suppress(GaveUp):
            return await supervise(kind, actor, name)
        await trio.sleep(REST_SECONDS)


def _is_on(match: Match) -> bool:
    return match.state in ("scheduled", "live")


def _needs_actor(match: Match) -> bool:
    return match.state == "live" or (match.state == "scheduled" and match.source != "hand")


@contextmanager
def _racing() -> Iterator[None]:
    try:
        yield
    except* Refusal as group:
        _, rest = group.split(lambda error: isinstance(error, Refusal) and error.code in RACES)
        if rest:
            raise rest from None
