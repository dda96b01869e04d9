"""`ftl replay`: play a recorded match into the running game."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import trio
import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from ftl_actors.cli.connect import run_in_game
from ftl_actors.feed.files import read_recording
from ftl_actors.feed.recording import Recording, result
from ftl_actors.lua import instruments, matches
from ftl_actors.match import recorded
from ftl_actors.match.progress import progress_of
from ftl_actors.records import Match
from ftl_actors.refusals import Unavailable, UsageError
from ftl_actors.replica.replica import Replica
from ftl_actors.rules.config import MAX_LAG_SECONDS
from ftl_actors.store.postgres import Postgres
from ftl_actors.store.redis import Redis
from ftl_actors.store.stores import Stores

SLOWEST, FASTEST = 0.01, 1_000_000
POLL_SECONDS = 0.2


def replay(
    file: Annotated[Path, typer.Argument(help="A Wyscout, Sportmonks or API-Football match.")],
    speed: Annotated[float, typer.Option(help="How many times faster than real time.")] = 10,
    lag: Annotated[
        float, typer.Option(metavar="SECONDS", help="Deliver its news this late, in match time.")
    ] = 0,
    fixture: Annotated[
        str | None, typer.Option(metavar="ID", help="Which to play, if the file has several.")
    ] = None,
) -> None:
    """Play a recorded match into the running game, and wait until it is settled."""
    if not SLOWEST <= speed <= FASTEST:
        raise UsageError(f"--speed must be from {SLOWEST} to {FASTEST:,}")
    if not 0 <= lag <= MAX_LAG_SECONDS:
        raise UsageError(f"--lag must be from 0 to {MAX_LAG_SECONDS}")
    recording = read_recording(file, fixture, warn=lambda doubt: _say(f"{file}: {doubt}"))
    scheduled: list[Match] = []
    try:
        match = run_in_game(partial(_play, recording, speed, lag, scheduled.append))
    except* KeyboardInterrupt:
        for each in scheduled:
            _say(f"the match plays on; to end it, POST /api/admin/matches/{each.id}/finish")
        raise
    typer.echo(_score(match))


def _say(line: str) -> None:
    typer.echo(f"ftl: {line}", err=True)


async def _play(
    recording: Recording,
    speed: float,
    lag: float,
    on_scheduled: Callable[[Match], None],
    stores: Stores,
    _replica: Replica,
) -> Match:
    match = await recorded.schedule(stores, recording, "replay", speed, lag)
    on_scheduled(match)
    for other in await _holding_its_players(stores.redis, match):
        _say(f"it will start after {other.home} v {other.away}, which has some of its players")
    console = Console(stderr=True)
    # A team's name is text, not markup.
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=recording.minutes)
        while not await _is_settled(stores.postgres, match):
            try:
                match = await _reread(stores.redis, match)
                status = _status(match)
            except Unavailable:
                status = "waiting for the server"
            played = progress_of(match).priced.played
            bar.update(task, completed=played, description=f"{_score(match)}, {status}")
            await trio.sleep(POLL_SECONDS)
    return match


async def _holding_its_players(redis: Redis, match: Match) -> list[Match]:
    holders = {each.busy_in for each in await instruments.read(redis, match.instrument_ids)}
    return [other for other in await matches.read_open(redis) if other.id in holders - {match.id}]


async def _reread(redis: Redis, match: Match) -> Match:
    if found := await matches.read(redis, match.id):
        return found
    raise UsageError("Redis was lost before the match was stored; replay it again")


async def _is_settled(postgres: Postgres, match: Match) -> bool:
    query = "SELECT true FROM processed_fixtures WHERE id = $1"
    try:
        return match.state == "settled" and bool(await postgres.fetchval(query, match.id))
    except Unavailable:
        return False


def _status(match: Match) -> str:
    if match.state == "scheduled":
        return "waiting for its players"
    return f"minute {match.minute}" if match.state == "live" else "full time"


def _score(match: Match) -> str:
    return result(match.home, match.home_score, match.away_score, match.away)
