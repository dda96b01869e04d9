"""A game in this process that follows a stand-in vendor, and what is seen of its newest match."""

from contextlib import asynccontextmanager
from dataclasses import replace

from ftl_actors.feed import vendors
from ftl_actors.match import fixture_poller, views
from ftl_actors.process.settings import Secret
from tests.game_fixtures import until


@asynccontextmanager
async def following(vendor, ground, playing, monkeypatch, polls_a_leap=0, **patience):
    """Tests leap from minute to minute, so the waits that no setting shortens are cut down."""
    patience, configured = {"correction": 0.2} | patience, vendors.configured

    def hasty(settings):
        return [v._replace(patience=v.patience._replace(**patience)) for v in configured(settings)]

    monkeypatch.setattr(vendors, "configured", hasty)
    monkeypatch.setattr(fixture_poller, "POLLS_A_LEAP", polls_a_leap)
    monkeypatch.setattr(fixture_poller, "POLLS_A_SEARCH", 6)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    own = {
        vendor.key_setting: Secret(vendor.key),
        "url": vendor.url,
        "leagues": (vendor.league,),
        "poll_seconds": 0.05,
    }
    named = {f"{vendor.source}_{name}": value for name, value in own.items()}
    ground.game.settings = replace(ground.game.settings, **named)
    async with playing():
        await ground.set(noise_pct=0, feed_stale_seconds=3_000)
        yield Stand(ground, vendor)
        assert await ground.audit() == []


class Stand:
    def __init__(self, pitch, vendor):
        self.pitch, self.vendor = pitch, vendor

    async def sees(self, condition):
        """Wait until the newest match is so."""

        async def seen():
            for summary in await views.list_matches(
                self.pitch.game.redis, self.pitch.game.commits, 1
            ):
                self.match = await views.view_match(
                    self.pitch.game.stores, self.pitch.game.commits, summary.id
                )
                return condition(self.match)
            return False

        await until(seen)

    async def plays_to(self, state, minute, **changes):
        self.vendor.show(state, minute, **changes)
        await self.sees(lambda match: match.minute == minute)

    async def polled(self, times):
        enough = len(self.vendor.requests) + times

        async def done():
            return len(self.vendor.requests) >= enough

        await until(done)

    async def events(self, *actions):
        await self.sees(lambda match: True)
        return [(e.name, e.action, e.count) for e in self.match.events if e.action in actions]

    def player(self, name):
        return next(player for player in self.match.players if player.name == name)

    async def instrument(self, name, state):
        async def found():
            instrument = await self.pitch.view(self.player(name).instrument_id)
            return instrument.state == state and instrument

        return await until(found)
