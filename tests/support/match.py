"""A match of a game in the test's own process. `Game.hand_run` and `Game.following` make them."""

import uuid

from ftl_actors.match import endings, hand_events, manual, views
from ftl_actors.match.edits import Asker
from tests.support.waiting import until


class Match:
    """The id of each player of its line-up is in `ids`, and is an attribute too."""

    def __init__(self, game, match_id, ids):
        self.game, self.id, self.ids = game, match_id, ids
        vars(self).update(ids)

    @property
    def asker(self):
        return Asker("admin", self.game.config.terms)

    async def call(self, function, *arguments):
        return await function(self.game.stores, self.game.commits, self.id, *arguments)

    async def start(self):
        return await manual.start(self.game.stores, self.game.commits, self.game.config, self.id)

    async def begin(self):
        """Kick off and stop the clock, so that only news moves a price."""
        await self.start()
        await self.call(manual.pause)

    async def enter(self, player, action, count=1, request_id=None, **fields):
        event = hand_events.NewEvent(
            player, action, request_id or uuid.uuid4().hex, count, **fields
        )
        return await self.call(hand_events.add_event, self.asker, event)

    async def finish(self):
        return await self.call(endings.finish)

    async def view(self):
        return await self.call(views.view_match)

    async def sees(self, condition):
        """Wait until its view is so. That view is returned, and kept as `seen`."""

        async def is_so():
            self.seen = await self.view()
            return self.seen and condition(self.seen) and self.seen

        return await until(is_so)

    async def price(self, player):
        return (await self.game.view(player)).price

    def player(self, name):
        return next(player for player in self.seen.players if player.name == name)

    async def instrument(self, name, state):
        async def found():
            instrument = await self.game.view(self.player(name).instrument_id)
            return instrument.state == state and instrument

        return await until(found)

    async def events(self, *actions):
        await self.sees(lambda _: True)
        return [(e.name, e.action, e.count) for e in self.seen.events if e.action in actions]


class VendorMatch(Match):
    """Whichever match is the newest, in a game that follows a stand-in vendor."""

    def __init__(self, game, vendor):
        super().__init__(game, None, {})
        self.vendor = vendor

    async def view(self):
        for newest in await views.list_matches(self.game.redis, self.game.commits, 1):
            self.id = newest.id
            return await super().view()
        return None

    async def plays_to(self, state, minute, **changes):
        self.vendor.show(state, minute, **changes)
        await self.sees(lambda match: match.minute == minute)

    async def polled(self, times):
        enough = len(self.vendor.requests) + times

        async def done():
            return len(self.vendor.requests) >= enough

        await until(done)
