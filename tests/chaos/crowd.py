"""The load: fans who each send orders at a steady rate, and catch up after any wait."""

import time

#: Orders that one fan sends each second.
RATE_EACH = 6
#: A fan sends this many orders together, but now and then one alone.
BURST = 16


class Fan:
    def __init__(self, trader):
        self._trader = trader
        self._scene = trader.scene
        self._dice = trader.dice
        #: What it may yet close, cancel or sell, as a player and a message.
        self._exits = []
        self._full_times = 0

    def trade(self):
        due = time.monotonic() + self._dice.uniform(0, BURST / RATE_EACH)
        pause = 0
        while not self._scene.closing.wait(max(due - time.monotonic(), pause)):
            count = 1 if self._dice.random() < 0.1 else BURST
            self._forget_what_was_paid_out()
            orders = self._trader.place(*(self._invent() for _ in range(count)))
            durable = [order for order in orders if order.promise]
            for order in durable:
                self._remember(order.message, order.promise)
            # Refused orders are all made up for, after a pause so that a freeze is not a flood.
            due += len(durable) / RATE_EACH
            pause = max(count / 2 - len(durable), 0) / RATE_EACH

    def _forget_what_was_paid_out(self):
        if self._full_times != self._scene.full_times:
            self._full_times = self._scene.full_times
            self._exits = [each for each in self._exits if each[0] == self._scene.reserve]

    def _invent(self):
        dice = self._dice
        if len(self._exits) > dice.randint(0, 8):
            return self._exits.pop(dice.randrange(len(self._exits)))[1]
        player, price = dice.choice(list(self._scene.prices.items()))
        sign = dice.choice([1, -1])
        opening = {
            "action": "open",
            "instrumentId": player,
            "direction": "long" if sign > 0 else "short",
            # Now and then enough to be washed out by a goal.
            "lotSize": 60 if dice.random() < 0.002 else dice.randint(5, 100) / 100,
        }
        match dice.choices(["open", "stops", "trail", "place", "buy"], [8, 2, 1, 1, 6])[0]:
            case "stops":
                loss, profit = (round(price * (1 + side * 0.04), 2) for side in (-sign, sign))
                return {**opening, "stopLoss": loss, "takeProfit": profit}
            case "trail":
                return {**opening, "trailingStop": dice.randint(1, 6)}
            case "place":
                level = round(price * dice.uniform(0.95, 1.05), 2)
                kind = "limit" if (level - price) * sign < 0 else "stop"
                return {**opening, "action": "place", "type": kind, "triggerPrice": level}
            case "buy":
                return {"action": "trade", "instrumentId": player, "side": "BUY", "shares": 1}
        return opening

    def _remember(self, message, reply):
        player, exits = message.get("instrumentId"), []
        if message["action"] == "open":
            self._scene.prices[player] = reply["openPrice"]
            position = {"positionId": reply["positionId"]}
            if "stopLoss" not in message and "trailingStop" not in message:
                # Unlike a whole close, these would not be refused if they were applied twice.
                part = {"action": "close", **position, "lotSize": 0.01}
                amend = {"action": "amend", **position, "trailingStop": 8}
                whole = {"action": "close", **position}
                exits = self._dice.choices([whole, part, amend], [8, 1, 1])
        elif message["action"] == "place" and self._dice.random() < 0.5:
            exits = [{"action": "cancel", "orderId": reply["orderId"]}]
        elif message.get("side") == "BUY":
            exits = [{**message, "side": "SELL"}]
        self._exits += [(player, each) for each in exits]
