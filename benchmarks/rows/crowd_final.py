"""The 2018 World Cup final, replayed under a crowd that holds five players each.

The match is paused just after kick-off while the crowd takes its positions. It runs once, whatever
--repeats says.
"""

import asyncio
import os
import time
from functools import partial
from pathlib import Path

from msgspec import Struct

from benchmarks.harness import Failed, Figures, compare, console
from benchmarks.outside import crowd
from benchmarks.outside.league import Json, League, in_league
from benchmarks.outside.meter import metered
from benchmarks.outside.screen import FROZEN, watching
from tests.support.processes import FTL

BY_DEFAULT = False
RECORDING, STAR, RESULT = "wyscout/2058017.json", "K. Mbappé", "France 4-2 Croatia"


class Sizes(Struct):
    fans: int = 50_000
    speed: float = 30
    #: The game's `feed_stale_seconds`. Lower it to ask more of "never halted".
    stale_seconds: float = 30


SMALL = Sizes(fans=1_000, speed=200)


async def measure(recording: Path, speed: float, league: League) -> Figures:
    deployment = league.deployment
    replay = await asyncio.create_subprocess_exec(
        *(*deployment.ftl, "replay", str(recording), "--speed", str(speed)),
        env=deployment.environment(),
        cwd=deployment.folder,
        stdout=asyncio.subprocess.PIPE,
    )
    try:
        return await _play(league, replay)
    finally:
        if replay.returncode is None:
            replay.kill()
            await replay.wait()


async def _play(league: League, replay: asyncio.subprocess.Process) -> Figures:
    match = await _pause_at_kick_off(league, replay)
    starters = {each["name"]: each["instrumentId"] for each in match["players"] if each["starter"]}
    prices = await crowd.read_prices(league, starters.values())
    await crowd.send(league, crowd.five_each(league.fans, starters[STAR], prices))
    console.print(f"The crowd is in, at minute {match['minute']}.")

    async with watching(league, starters[STAR]) as screen, metered(league) as cost:
        started = time.monotonic()
        await league.call("POST", f"/api/admin/matches/{match['id']}/start", await league.admin())
        said, _ = await replay.communicate()
        ended = time.monotonic()
    if said.decode().strip() != RESULT:
        raise Failed(f"ftl replay exited with {replay.returncode}, and said {said.decode()!r}")
    if screen.was_halted:
        raise Failed("the match was halted")
    count = crowd.HELD * len(league.fans)
    await league.expect_rows(count, "cfd_positions WHERE closed_at IS NOT NULL")
    await league.expect_rows(count, "ledger WHERE type = 'position_closed'")
    closes = await league.postgres.fetch("SELECT reason, count(*) FROM margin_events GROUP BY 1")
    whistle = next((each.at for each in screen.shown if each.state == FROZEN), ended)
    return {
        "play, s": whistle - started,
        "full time, s": ended - whistle,
        **{f"closed by {reason}": closed for reason, closed in sorted(map(tuple, closes))},
        **cost.figures("match"),
    }


async def _pause_at_kick_off(league: League, replay: asyncio.subprocess.Process) -> Json:
    admin, live = await league.admin(), "SELECT id FROM matches WHERE state = 'live'"
    while (match_id := await league.postgres.fetchval(live)) is None:
        if replay.returncode is not None:
            raise Failed(f"ftl replay exited with {replay.returncode} before kick-off")
        await asyncio.sleep(0.01)
    return await league.call("POST", f"/api/admin/matches/{match_id}/pause", admin)


def run(sizes: Sizes, repeats: int) -> None:
    recording = Path(os.environ.get("FTL_MATCH_DIR", ""), RECORDING).resolve()
    if not recording.is_file():
        raise Failed(f"there is no {recording}; set FTL_MATCH_DIR")
    play = partial(in_league, FTL, sizes.fans, feed_stale_seconds=sizes.stale_seconds)
    compare({"checkout": partial(play, partial(measure, recording, sizes.speed))}, 1)
    console.print(f"{RESULT}; everyone was paid, it was never halted, and ftl audit is clean.")
