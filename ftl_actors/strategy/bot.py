"""Running a strategy against a live game: finding its matches, and calling it as they go on."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import trio

from ftl_actors.client import AsyncClient, Client, Stream, errors, replies
from ftl_actors.strategy.file import Strategy, when
from ftl_actors.strategy.live import LiveGame, LiveMarket

#: The stream tells of each kick-off. This is for one that came while it was reconnecting.
LOOK_SECONDS = 10


async def run_live(
    path: Path, url: str, key: str, match_id: str | None, say: Callable[[str], None]
) -> None:
    """Trade one match until it is settled, or without `match_id` every match, for ever."""
    strategy = Strategy(path, lambda game, error: say(f"Refused in {when(game)}: {error}"))
    # The strategy's calls block. Nothing else runs here, and the stream waits in its socket.
    with Client(url, key) as client:
        async with AsyncClient(url, key) as listener, listener.stream() as stream:
            await _Bot(strategy, client, stream, match_id, say).run()


class _Bot:
    def __init__(
        self,
        strategy: Strategy,
        client: Client,
        stream: Stream,
        only_match: str | None,
        say: Callable[[str], None],
    ) -> None:
        self._strategy, self._client, self._stream = strategy, client, stream
        self._only_match, self._say = only_match, say
        self._games: dict[str, tuple[LiveMarket, LiveGame]] = {}
        self._name_of = cache(lambda instrument_id: client.instrument(instrument_id).name)
        self._next_look = 0.0
        self._is_done = False

    async def run(self) -> None:
        self._say(f"Connected, with a balance of {self._client.portfolio().balance:,.2f}")
        await self._look()
        if not (self._games or self._is_done):
            self._say("Waiting for a kick-off")
        while not self._is_done:
            try:
                await self._take_next()
            except (errors.Unreachable, errors.Maintenance, errors.RateLimited) as error:
                self._say(f"Trying again. {error}")
        for entry in self._client.ledger(after=self._stream.seq or 0):
            self._tell_of(entry)

    async def _take_next(self) -> None:
        message = None
        with trio.move_on_at(self._next_look):
            message = await anext(self._stream)
        match message:
            case None:
                await self._look()
            case replies.MatchUpdate():
                await self._follow(message)
            case replies.LedgerEntry():
                self._tell_of(message)

    async def _look(self) -> None:
        client, only = self._client, self._only_match
        try:
            for match in [client.match(only)] if only else client.matches():
                await self._follow(replies.MatchUpdate(match, []))
        finally:
            self._next_look = trio.current_time() + LOOK_SECONDS

    async def _follow(self, update: replies.MatchUpdate) -> None:
        match = update.match
        if self._only_match not in (None, match.id):
            return
        if match.state in ("settled", "cancelled", "void"):
            await self._leave(match)
        elif match.id in self._games:
            market, game = self._games[match.id]
            if market.is_behind(update):
                minute, events = game.minute, market.catch_up()
                if market.match.phase not in ("ended", "called_off"):
                    self._strategy.advance(game, events, minute)
        elif match.state == "live":
            await self._join(match.id)

    async def _join(self, match_id: str) -> None:
        await self._stream.subscribe_match(match_id)
        market = LiveMarket(self._client, match_id)
        game = LiveGame(market)
        self._games[match_id] = market, game
        # The word of its kick-off may have waited in the socket until after its end.
        if market.match.state == "live":
            self._say(f"Trading {when(game)}")
            self._strategy.start(game)

    async def _leave(self, match: replies.MatchSummary) -> None:
        self._is_done = self._only_match is not None
        if self._games.pop(match.id, None) or self._is_done:
            await self._stream.unsubscribe_match(match.id)
            home, away = match.home, match.away
            ending = "Void" if match.state == "void" else "Over"
            self._say(f"{ending}: {home.name} {home.score}-{away.score} {away.name}")

    def _tell_of(self, entry: replies.LedgerEntry) -> None:
        words = [entry.type.replace("_", " ").capitalize() + ":"]
        if entry.instrument_id:
            words.append(self._name_of(entry.instrument_id))
        if entry.lot_size and entry.price:
            words.append(f"{entry.direction} {entry.lot_size:g} at {entry.price:.2f}")
        if entry.closed_by:
            words.append(f"({entry.closed_by})")
        if entry.result is not None and entry.result != entry.amount:
            words.append(f"[in all {entry.result:+,.2f}]")
        if entry.amount:
            words.append(f"{entry.amount:+,.2f}, leaving {entry.balance:,.2f}")
        self._say(" ".join(words).removesuffix(":"))
