"""What must hold after a run. Each check gives a line for every breach.

They work out what is owed from the rules, and share no code with the game or its audit.
"""

import json
from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import combinations, pairwise, takewhile
from math import inf
from operator import attrgetter

from tests.chaos.records import grouped

#: A price in pips, times lots in hundredths, over this, is cents. A share is 20 such lots.
PIP_LOTS_PER_CENT, SHARE = 2000, 20
FILLS = ("position_opened", "position_closed", "shares_bought", "shares_sold")
ORDERED = (*FILLS, "order_placed", "order_cancelled", "stops_changed", "restart")
#: More than one script carries out.
CROWD = 200


def orders(records):
    """The entries that orders make must be exactly those that durable replies promised."""
    booked = _booked(records.ledger)
    for trader in records.traders:
        promised = Counter(_promised(order) for order in trader.orders if order.promise)
        for effect in (promised - booked[trader.id]).elements():
            yield f"a durable order is lost: {trader.name}, {effect}"
        for effect in (booked[trader.id] - promised).elements():
            yield f"an order was applied twice, or though refused: {trader.name}, {effect}"


def repeats(records):
    for first, last in records.repeats:
        if last != {**first, "replayed": True}:
            yield f"a repeat got another reply: first {first}, and then {last}"


def pushes(records):
    booked = {(e.user_id, e.seq): (e.type, e.at, e.balance) for e in records.ledger}
    for trader in records.traders:
        for seq, kind, at, balance in trader.heard:
            if booked.get((trader.id, seq)) != (kind, at, _cents(balance)):
                yield f"an entry was pushed and then taken back: {trader.name}, {seq}, {kind}"


def goals(records):
    kept = Counter((goal.match_id, goal.instrument_id, goal.count) for goal in records.goals)
    for goal in (records.goals_told - kept).elements():
        yield f"a goal is lost: {goal}"
    for goal in (kept - records.goals_told).elements():
        yield f"a goal was counted twice: {goal}"


def corrections(records):
    """Each piece of news must correct, once, every position and holding that traded since it."""
    spells = _Spells(records)
    later = {(each.match_id, each.number) for each in records.revisions if json.loads(each.news)}
    corrected = (e for e in records.ledger if e.type == "late_news")
    made = grouped((e for e in corrected if (e.match_id, e.revision) not in later), spells.of)

    for spell, entries in made.items():
        for number, news in grouped(entries, attrgetter("number")).items():
            owed = spells.owed(spell, json.loads(news[0].parts or "[]"), number)
            yield from _differences(owed, news, f"news {number}")

    # Above, news is known by its corrections. A goal must not go without any, nor be news twice.
    for spell, scored in grouped(records.goals, spells.of).items():
        numbers = {e.number for e in made.get(spell, ()) if e.action == "goal" and e.match_id}
        for last, goal in zip([0, *(each.number for each in scored)], scored, strict=False):
            news = [number for number in numbers if last < number < goal.number]
            large_move = [(goal.at - records.lag_ms, PIP_LOTS_PER_CENT)]
            if len(news) > 1:
                yield f"a correction was made twice, as news {news}: {goal}"
            elif not news and spells.owed(spell, large_move, goal.number):
                yield f"a correction is lost, with all the others of its news: {goal}"


def revisions(records):
    """A change after full time must correct every fill since, once. A void must undo every bet."""
    kept = Counter(revision.match_id for revision in records.revisions)
    if kept != records.revisions_told:
        yield f"a change to a match is lost, or was made twice: {kept}, {records.revisions_told}"
    spells, made = _Spells(records), grouped(records.ledger, attrgetter("match_id", "revision"))
    bets = grouped(records.ledger, attrgetter("ref"))
    for revision in records.revisions:
        match_id, name = revision.match_id, f"revision {revision.number} of {revision.match_id}"
        entries = made[match_id, revision.number]
        if not revision.is_done:
            yield f"a change to a match is left unpaid: {name}"
        if revision.is_void:
            closed = {e.ref for e in made[match_id, None] if e.type == "position_closed"}
            undone = Counter(entry.ref for entry in entries if entry.ref)
            for bet in closed | undone.keys():
                if undone[bet] != 1 or sum(entry.profit or 0 for entry in bets[bet]):
                    yield f"a bet in a void match has not come to nothing, once: {name}, {bet}"
            continue
        for news in json.loads(revision.news):
            player = news["instrument_id"]
            owed = spells.owed(spells.of_match(match_id, player), news["event"]["parts"])
            yield from _differences(owed, [e for e in entries if e.instrument_id == player], name)


class _Spells:
    """A spell is a player, and how many full times he has had. A payout ends the one before it."""

    def __init__(self, records):
        self._whistles = grouped(records.whistles, attrgetter("instrument_id"))
        self._matches = sorted(records.matches, key=lambda match: match.settled_at or inf)
        self._fills = grouped((e for e in records.ledger if e.type in FILLS), self.of)

    def of(self, row):
        whistles = self._whistles[row.instrument_id]
        passed = bisect_left(whistles, row.number, key=attrgetter("number"))
        return row.instrument_id, passed - (getattr(row, "reason", None) == "auto_exit_ft")

    def of_match(self, match_id, player):
        earlier = takewhile(lambda match: match.id != match_id, self._matches)
        return player, sum(player in match.instrument_ids for match in earlier)

    def owed(self, spell, parts, before=inf):
        gained = Counter()
        for fill in self._fills[spell]:
            if fill.number < before:
                moved = sum(move for since, move in parts if fill.at >= since)
                gained[_holder(fill)] += _bought(fill) * moved
        profits = ((who, -gain // PIP_LOTS_PER_CENT) for who, gain in gained.items())
        return Counter((who, profit) for who, profit in profits if profit)


def _differences(owed, entries, news):
    paid = Counter((_holder(entry), entry.profit) for entry in entries)
    for each in (owed - paid).elements():
        yield f"a correction is lost: {news}, {each}"
    for each in (paid - owed).elements():
        yield f"a correction was made twice, or was not owed: {news}, {each}"


def payouts(records):
    """Full time must close all that was held at the whistle, once, at the whistle's prices."""
    whistles = grouped(records.whistles, attrgetter("instrument_id"))
    numbers = {player: [each.number for each in blown] for player, blown in whistles.items()}
    played = Counter(player for match in records.matches for player in match.instrument_ids)
    for player, matches in played.items():
        if len(whistles[player]) != matches:
            yield f"{len(whistles[player])} full times for {matches} matches: player {player}"

    opened = {e.ref: e.price for e in records.ledger if e.type == "position_opened"}
    held = Counter()
    for entry in records.ledger:
        if entry.type not in FILLS or entry.instrument_id not in numbers:
            continue
        player, is_payout = entry.instrument_id, entry.reason == "auto_exit_ft"
        # Which of the player's full times must clear it.
        turn = bisect_left(numbers[player], entry.number) - is_payout
        if turn < len(numbers[player]):
            held[_holder(entry), player, turn] += _bought(entry) * _sign(entry)
        if is_payout:
            whistle = whistles[player][turn]
            gain = whistle.live_base if entry.shares else whistle.settle_price - opened[entry.ref]
            owed = -_bought(entry) * gain // PIP_LOTS_PER_CENT
            if entry.amount != owed:
                yield f"a payout is of the wrong amount: {owed} was owed, {entry}"
    for what, lots in held.items():
        if lots:
            yield f"a payout {'is lost' if lots > 0 else 'was made twice'}: {what}, {lots} lots"


def seasons(records):
    """A new season must find an account with nothing open, and start it again once."""
    starts = [season.started_at for season in records.seasons]
    for user_id, entries in grouped(records.ledger, attrgetter("user_id")).items():
        lots, begun, last_fill = 0, set(), None
        for entry in entries:
            if entry.type == "season_start":
                if entry.ref in begun:
                    yield f"a wallet was started twice for season {entry.ref}: {user_id}"
                if lots or entry.balance != entries[0].balance:
                    yield f"a wallet did not start season {entry.ref} as new: {user_id}"
                begun.add(entry.ref)
                last_fill = None
            elif entry.action == "void" and not lots and entry.balance == entries[0].balance:
                # A wallet that is as new need not be started again.
                last_fill = None
            elif entry.type in FILLS:
                lots += _bought(entry) * _sign(entry)
                last_fill = last_fill or entry.at
                if any(last_fill < start <= entry.at for start in starts):
                    yield f"a wallet missed a change of season: {user_id}"
                    last_fill = entry.at
        if last_fill and last_fill < starts[-1]:
            yield f"a wallet missed a change of season: {user_id}"


def stops(records):
    stopped = _stopped(records)
    for crowd in records.crowds:
        for position in set(crowd) - stopped:
            yield f"a stop is lost: position {position}"


def deletions(records):
    for account in records.accounts:
        if account.id in records.deleted and (not account.is_deleted or "Leaver" in account.name):
            yield f"a deleted account is still there: {account}"


def backup(records):
    """It must be the game as it once stood, with every order that was durable by then."""
    if not records.restored:
        return
    for entry in set(records.restored) - set(records.ledger):
        yield f"the backup has an entry that the game does not: {entry}"
    booked = _booked(records.restored)
    for trader in records.traders:
        durable = (order for order in trader.orders if order.promise)
        early = Counter(_promised(o) for o in durable if o.promised_at < records.backup_began_at)
        for effect in (early - booked[trader.id]).elements():
            yield f"the backup lacks a durable order: {trader.name}, {effect}"


def left_frozen(records):
    for match in records.matches:
        if match.state != "settled":
            yield f"a match is left {match.state}: {match.id}"
    for player in records.players:
        if player["state"] != "open":
            yield f"a player is left {player['state']}: {player['name']}"


def audits(records):
    for league, lines in records.audits.items():
        for line in lines:
            yield f"the audit objects: {league}, {line}"


def goings_on(records):
    """How often each happened, by what Postgres holds."""
    goals = (e for e in records.ledger if e.action == "goal" and e.revision is None)
    news = {(e.instrument_id, e.number, e.count) for e in goals}
    stopped = _stopped(records)
    paid = {(e.match_id, e.revision) for e in records.ledger}
    changes = Counter(
        (each.is_void, bool(json.loads(each.news)))
        for each in records.revisions
        if (each.match_id, each.number) in paid
    )
    return {
        "crowds of stops": sum(len(stopped & set(crowd)) >= CROWD for crowd in records.crowds),
        "late goals": sum(count > 0 for *_, count in news),
        "struck-off goals": sum(count < 0 for *_, count in news),
        "edits in play": changes[False, False],
        "edits after full time": changes[False, True],
        "voids": changes[True, True],
        "payouts": sum(entry.reason == "auto_exit_ft" for entry in records.ledger),
        "overlapping full times": overlaps(records.matches, records.whistles),
        "changes of season": len({e.ref for e in records.ledger if e.type == "season_start"}),
        "restarts from bust": sum(entry.type == "restart" for entry in records.ledger),
        "deletions": sum(account.is_deleted for account in records.accounts),
        "restored backups": int(any(entry.type in ORDERED for entry in records.restored)),
    }


def never_happened(records):
    for name, times in goings_on(records).items():
        if not times:
            yield f"never happened: {name}"


def overlaps(matches, whistles):
    """Pairs of matches that were being paid out at the same time."""
    times = grouped(whistles, attrgetter("instrument_id"))
    spans = [
        (max(blown), match.settled_at)
        for match in matches
        if match.settled_at
        and (blown := [w.at for w in times[match.instrument_ids[0]] if w.at <= match.settled_at])
    ]
    return sum(one[0] < other[1] and other[0] < one[1] for one, other in combinations(spans, 2))


CHECKS = (
    *(orders, repeats, pushes, goals, corrections, payouts, seasons, stops, deletions, backup),
    *(revisions, left_frozen, audits, never_happened),
)


def breaches(records):
    return [line for check in CHECKS for line in check(records)]


def _promised(order):
    message, reply = order.message, order.promise
    match message["action"]:
        case "open":
            return "position_opened", reply["positionId"], _pips(reply["openPrice"]), 0
        case "close":
            profit = _cents(reply["realizedPnl"])
            return "position_closed", reply["positionId"], _pips(reply["closePrice"]), profit
        case "amend":
            return "stops_changed", reply["positionId"], None, 0
        case "place":
            return "order_placed", reply["orderId"], _pips(reply["triggerPrice"]), 0
        case "cancel":
            return "order_cancelled", reply["orderId"], _pips(reply["triggerPrice"]), 0
        case "restart":
            return "restart", None, None, _cents(reply["amount"])
    kind, sign = ("shares_bought", -1) if message["side"] == "BUY" else ("shares_sold", 1)
    return kind, reply["tradeId"], _pips(reply["avgPrice"]), sign * _cents(reply["total"])


def _booked(ledger):
    """By user, the entries that only an order makes. An entry order opens just before it ends."""
    booked = defaultdict(Counter)
    for entry, following in pairwise([*ledger, None]):
        is_triggered = following and following.type == "order_filled"
        if entry.type in ORDERED and entry.reason in (None, "user") and not is_triggered:
            booked[entry.user_id][entry.type, entry.ref, entry.price, entry.amount] += 1
    return booked


def _stopped(records):
    return {entry.ref for entry in records.ledger if entry.reason == "stop_loss"}


def _holder(entry):
    """The user, and the position unless it is about shares."""
    return entry.user_id, None if entry.shares else entry.ref


def _sign(entry):
    return -1 if entry.direction == "short" else 1


def _bought(fill):
    lots = SHARE * fill.shares if fill.shares else fill.lots * _sign(fill)
    return lots if fill.type in ("position_opened", "shares_bought") else -lots


def _cents(money):
    return round(money * 100)


def _pips(price):
    return round(price * 10_000)
