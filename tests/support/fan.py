"""A fan of a game in the test's own process."""

import uuid

import msgspec
import trio

from ftl_actors.community import achievements, levels, notifications, referrals
from ftl_actors.refusals import Refusal
from ftl_actors.trading import history, portfolio
from ftl_actors.trading.messages import PreviewOrder, parse_order


class Fan:
    """One account. Orders take the fields of the API; replies are as clients see them."""

    def __init__(self, game, user_id):
        self.game = game
        self.id = user_id

    async def send(self, action, **fields):
        message = {"action": action, "clientRequestId": uuid.uuid4().hex, **fields}
        reply = await self.game.executor.submit(self.id, parse_order(msgspec.json.encode(message)))
        return msgspec.to_builtins(reply)

    async def open(self, player, direction="long", lots=1, **fields):
        return await self.send(
            "open", instrumentId=player, direction=direction, lotSize=lots, **fields
        )

    async def close(self, opened, **fields):
        return await self.send("close", positionId=opened["positionId"], **fields)

    async def trade(self, player, side, shares, **fields):
        return await self.send("trade", instrumentId=player, side=side, shares=shares, **fields)

    async def preview(self, player, direction="long", lots=1, **fields):
        body = {"instrumentId": player, "direction": direction, "lotSize": lots, **fields}
        order = msgspec.convert(body, PreviewOrder)
        return msgspec.to_builtins(await portfolio.preview(self.game.stores, self.id, order))

    async def portfolio(self):
        return msgspec.to_builtins(
            await portfolio.portfolio(self.game.stores, self.game.commits, self.id)
        )

    async def closed(self):
        """Its closed positions, in the order that they closed."""
        page = await history.positions(
            self.game.stores, self.game.commits, self.id, "closed", limit=1000
        )
        return msgspec.to_builtins(page.positions)[::-1]

    async def orders(self):
        page = await history.entry_orders(self.game.postgres, self.id, limit=1000)
        return msgspec.to_builtins(page.orders)[::-1]

    async def ledger(self):
        page = await history.ledger(self.game.postgres, self.id, limit=1000)
        return msgspec.to_builtins(page.entries)

    async def notifications(self, kind=None):
        """Oldest first."""
        page = await notifications.read(self.game.postgres, self.id, limit=1000)
        found = msgspec.to_builtins(page.notifications, enc_hook=str)[::-1]
        return [one for one in found if kind in (None, one["kind"])]

    async def earned(self):
        listed = await achievements.read(self.game.postgres, self.id)
        return {one.id for one in listed.achievements if one.earned_at is not None}

    async def xp(self):
        return (await levels.read_level(self.game.postgres, self.id)).xp

    async def invite(self):
        return await referrals.invite(
            self.game.postgres, self.game.config, self.id, "http://pitch.test"
        )

    async def bonuses(self):
        return [one["amount"] for one in await self.ledger() if one["type"] == "referral_bonus"]


async def outcomes(calls):
    """Make the calls all at once. Returns what each returned, or the code of its refusal."""
    results = [None] * len(calls)

    async def make(place):
        try:
            results[place] = await calls[place]()
        except Refusal as refusal:
            results[place] = refusal.code

    async with trio.open_nursery() as nursery:
        for place in range(len(calls)):
            nursery.start_soon(make, place)
    return results
