"""A match that is entered with mistakes and put right at random, while fans trade. It is seeded."""

import time
from dataclasses import dataclass, replace

from tests.support.clients import request_id
from tests.support.line_ups import DERBY, Player

SQUAD = DERBY.players | {
    "wing": Player("Harbour", "MID"),
    "seven": Player("Harbour", "MID"),
    "striker": Player("Hill"),
    "two": Player("Hill", "DEF"),
    "three": Player("Hill", "DEF"),
}
#: Nobody who leaves the pitch is among these, so a goal can be put right in any order.
SCORERS = "nine", "ten", "back", "striker"
MATE = {"nine": "ten", "ten": "nine", "back": "striker", "striker": "back"}
OTHER_KIND = {"goal": "own_goal", "own_goal": "goal", "yellow_card": "red_card"}
OTHER_KIND["red_card"] = "yellow_card"
MISTAKES = "player", "team", "assist", "kind", "time", "invented", "missed"
#: What a fan may be told, who does not know that a stop or a washout has just gone off.
REFUSALS = {"already_closed", "insufficient_free_margin", "insufficient_balance", "conflict"}
REFUSALS |= {"invalid_stops", "limit_reached", "frozen"}


@dataclass(frozen=True)
class Event:
    player: str
    action: str
    partner: str | None = None

    def parts(self):
        """All that comes with it, as the console enters it."""
        if self.action == "sub_off":
            return [(self.partner, "sub_on")]
        if self.action not in ("goal", "own_goal"):
            return []
        is_for_harbour = (SQUAD[self.player].team == "Harbour") == (self.action == "goal")
        parts = [("keeper" if is_for_harbour else "own_keeper", "goal_conceded")]
        parts += [(self.player, "shot_on_target")] * (self.action == "goal")
        return parts + [(self.partner, "assist")] * bool(self.partner)


@dataclass
class Entered:
    #: None if nothing happened.
    truth: Event | None
    at: int
    mistake: str | None
    #: None while it is missed.
    id: str | None = None


def new_derby(admin):
    line_up = DERBY._replace(players=SQUAD)
    return admin.hand_run(line_up, admin.squad(line_up, k=0))


def now():
    """A millisecond that nothing before it or after it shares."""
    time.sleep(0.002)
    at = round(time.time() * 1000)
    time.sleep(0.002)
    return at


def events(dice):
    def goal():
        scorer = dice.choice(SCORERS)
        scored = [Event(scorer, "goal"), *[Event(scorer, "goal", MATE[scorer])] * 3]
        return dice.choice([*scored, Event(scorer, "own_goal")])

    card = Event(dice.choice(["two", "three"]), dice.choice(["yellow_card", "red_card"]))
    change = Event(dice.choice(["wing", "seven"]), "sub_off", "sub")
    return dice.sample([*(goal() for _ in range(5)), card, change], 7)


def mistaken(event, mistake):
    """As it is entered. Of a mistake that it cannot have, it gets the wrong player."""
    others = MATE | {"two": "three", "three": "two", "wing": "seven", "seven": "wing"}
    if mistake in (None, "time", "invented"):
        return event
    if mistake == "assist" and event.action == "goal":
        return replace(event, partner=None if event.partner else MATE[event.player])
    if mistake == "kind" and event.action in OTHER_KIND:
        return Event(event.player, OTHER_KIND[event.action])
    if mistake == "team" and event.player in SCORERS:
        return Event(SCORERS[SCORERS.index(event.player) - 2], event.action)
    partner = event.player if event.partner in SCORERS else event.partner
    return Event(others[event.player], event.action, partner)


class Crowd:
    """Holders only hold, traders do anything, and each gambler stakes all on two players."""

    def __init__(self, server, match, dice):
        self._match, self._dice = match, dice
        self.holders, self.traders, self.gamblers = (
            [server.sign_in() for _ in range(count)] for count in (2, 3, 4)
        )
        self.everyone = [*self.holders, *self.traders, *self.gamblers]
        self._yet_to_bet = list(self.gamblers)
        #: What each holder holds: a player, and a direction or shares.
        self.held = [
            [(name, dice.choice(["long", "short", "shares"])) for name in dice.sample([*SQUAD], 6)]
            for _ in self.holders
        ]
        for holder, held in zip(self.holders, self.held, strict=True):
            hold(holder, match, held)

    def trade(self):
        for fan in self._dice.choices(self.traders, k=2):
            self._dice.choice([self._open, self._open, self._close, self._deal])(fan)

    def gamble(self, name):
        if self._yet_to_bet:
            fan, other = self._yet_to_bet.pop(), self._dice.choice([*SQUAD])
            for player, direction, share in ((name, "short", 0.93), (other, "long", 0.05)):
                lots = round(share * 20_000 / self._match.price(player), 2)
                self._send(fan, "positions/open", player, direction=direction, lotSize=lots)

    def restart(self):
        for fan in (*self.gamblers, *self.traders):
            if self._dice.random() < 0.5:
                self._send(fan, "me/restart")

    def close_all(self):
        for fan in self.traders:
            portfolio = fan.portfolio()
            for each in portfolio["positions"]:
                self._send(fan, f"positions/{each['positionId']}/close")
            for each in portfolio["holdings"]:
                sale = {"instrumentId": each["instrumentId"], "shares": each["shares"]}
                fan.order("/api/trades", **sale, side="SELL")

    def _open(self, fan):
        dice = self._dice
        name, side = dice.choice([*SCORERS, *SCORERS, *SQUAD]), dice.choice([1, -1])
        price = self._match.price(name)
        stops = {
            "stopLoss": round(price - side * dice.uniform(0.2, 2), 2),
            "takeProfit": round(price + side * dice.uniform(1, 8), 2),
            "trailingStop": round(dice.uniform(1, 8), 2),
        }
        order = {stop: level for stop, level in stops.items() if dice.random() < 0.4}
        order |= {"direction": "long" if side > 0 else "short", "lotSize": dice.randint(2, 70)}
        self._send(fan, "positions/open", name, **order)

    def _close(self, fan):
        place, share = self._dice.random(), self._dice.choice([0.3, 0.5, 1])
        if positions := fan.portfolio()["positions"]:
            position = positions[int(place * len(positions))]
            lots = max(round(position["lotSize"] * share, 2), 0.01)
            self._send(fan, f"positions/{position['positionId']}/close", lotSize=lots)

    def _deal(self, fan):
        name, shares = self._dice.choice(["nine", "keeper"]), self._dice.choice([5, 10])
        held = {each["instrumentId"]: each["shares"] for each in fan.portfolio()["holdings"]}
        side = "SELL" if held.get(self._match.ids[name], 0) >= shares else "BUY"
        self._send(fan, "trades", name, side=side, shares=shares)

    def _send(self, fan, path, name=None, **order):
        order |= {"instrumentId": self._match.ids[name]} if name else {}
        reply = fan.http.post(f"/api/{path}", json={"clientRequestId": request_id(), **order})
        assert reply.status_code == 200 or reply.json()["error"] in REFUSALS, reply.text


def hold(fan, match, held):
    for name, how in held:
        if how == "shares":
            fan.order("/api/trades", instrumentId=match.ids[name], side="BUY", shares=5)
        else:
            fan.open_position(match.ids[name], how, lots=4)


def play(match, crowd, dice, void):
    """Returns all that was entered or missed. `void` is "in play", "afterwards" or None."""
    entered, wrong = [], []

    def put_some_right(chance):
        while wrong and dice.random() < chance:
            _put_right(match, wrong.pop(dice.randrange(len(wrong))))
            crowd.trade()
            crowd.restart()

    for event, mistake in zip(events(dice), dice.sample([None, *MISTAKES], 7), strict=True):
        told = None if mistake == "missed" else mistaken(event, mistake)
        if event.action == "goal":
            crowd.gamble((told or event).player)
        too_early = now()
        crowd.trade()
        entry = Entered(None if mistake == "invented" else event, now(), mistake)
        crowd.trade()
        if told:
            said = dice.choice([too_early, now()]) if mistake == "time" else entry.at
            entry.id = _enter(match, told, secondsAgo=time.time() - said / 1000)
        if not mistake:
            # The request's own delay is part of the time that it gives.
            entry.at = next(e["happenedAt"] for e in match.incidents() if e["id"] == entry.id)
        entered.append(entry)
        wrong += [entry] * bool(mistake)
        crowd.restart()
        put_some_right(0.3)
    match.finish("void" if void == "in play" else "finish")
    crowd.trade()
    crowd.restart()
    if void != "in play":
        put_some_right(0.6 if void else 1)
    if void == "afterwards":
        match.finish("void")
    crowd.close_all()
    return entered


def _enter(match, event, **fields):
    return match.enter(event.player, event.action, *event.parts(), **fields)


def _put_right(match, entry):
    if not (truth := entry.truth):
        match.edit(entry.id, struckOff=True)
    else:
        entry.id = entry.id or _enter(match, truth, minute=1)
        fields = {"instrumentId": truth.player, "action": truth.action, "assistId": truth.partner}
        match.edit(entry.id, **fields, happenedAt=entry.at)
    if match.view()["state"] != "live":
        match.over()
