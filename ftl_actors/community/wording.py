"""What each notification says."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ftl_actors.community.achievements import BY_ID, Award
from ftl_actors.community.match_results import Summary
from ftl_actors.community.notifications import NAME, Kind, Notification
from ftl_actors.records import LedgerEntry
from ftl_actors.rules.units import as_money, as_price

#: The closes that each get a notification of their own, keyed by `closedBy`.
FORCED_CLOSES: dict[str | None, tuple[Kind, str]] = {
    "stop_loss": ("stop_loss", "Stop loss reached"),
    "take_profit": ("take_profit", "Take profit reached"),
    "washout": ("washout", "Washed out"),
}

#: Why a waiting order was rejected, keyed by its `reason`.
_REJECTIONS: dict[str | None, str] = {
    "insufficient_free_margin": "you had too little money to stake",
    "limit_reached": "it would have taken you over a limit on open bets",
    "forbidden": "your account was suspended",
}

#: SQL for the kind of notification that a ledger entry causes, or null. An order that ended before
#: the ledger had batches is owed none.
KIND_OF_ENTRY = f"""CASE
    WHEN type = 'position_closed' AND reason IN {tuple(FORCED_CLOSES)} THEN reason
    WHEN type IN ('late_news', 'margin_warning') THEN type
    WHEN type IN ('order_filled', 'order_rejected') AND batch > 0 THEN type
    WHEN type = 'referral_bonus' THEN 'referral' END"""


class NamedEntry(LedgerEntry, kw_only=True):
    #: The name of its instrument, if it has one.
    player: str


def of_entries(entries: Iterable[NamedEntry]) -> list[Notification]:
    """Each of the entries must have a `KIND_OF_ENTRY`."""
    news = []
    corrections: dict[tuple[object, ...], list[NamedEntry]] = defaultdict(list)
    for entry in entries:
        if entry.type == "late_news":
            corrections[entry.user_id, entry.instrument_id, entry.number, entry.at].append(entry)
        elif entry.type == "margin_warning":
            news.append(margin_warning(entry))
        elif entry.type == "referral_bonus":
            news.append(referral(entry))
        elif entry.type in ("order_filled", "order_rejected"):
            news.append(ended_order(entry, entry.player))
        else:
            news.append(forced_close(entry, entry.player))
    return news + [correction(parts, parts[0].player) for parts in corrections.values()]


def forced_close(entry: LedgerEntry, player: str) -> Notification:
    kind, title = FORCED_CLOSES[entry.reason]
    if kind == "stop_loss" and entry.amount >= 0:
        title = "Stop reached"
    price = as_price(entry.price or 0)
    return Notification(
        user_id=entry.user_id,
        kind=kind,
        title=title,
        message=f"Your {entry.direction} on {player} closed at {price:,.2f}, "
        f"{_outcome(entry.amount)}.",
        amount=entry.amount,
        instrument_id=entry.instrument_id,
        position_id=entry.ref,
        match_id=entry.match_id,
        at=entry.at,
    )


def ended_order(entry: LedgerEntry, player: str) -> Notification:
    order = f"Your order to {'back' if entry.direction == 'long' else 'bet against'} {player}"
    price = f"{as_price(entry.price or 0):,.2f}"
    is_filled = entry.type == "order_filled"
    why = _REJECTIONS.get(entry.reason, "it could not be filled")
    return Notification(
        user_id=entry.user_id,
        kind="order_filled" if is_filled else "order_rejected",
        title="Order filled" if is_filled else "Order rejected",
        message=f"{order} was filled at {price}."
        if is_filled
        else f"{order} at {price} was rejected: {why}.",
        instrument_id=entry.instrument_id,
        match_id=entry.match_id,
        at=entry.at,
    )


def correction(entries: Sequence[LedgerEntry], player: str) -> Notification:
    """Of one account's corrections for one piece of late news."""
    first, amount = entries[0], sum(entry.amount for entry in entries)
    assert first.event is not None
    what = first.event.action.replace("_", " ")
    if first.event.action == "clock":
        why = f"The feed's clock was behind when you traded {player}"
    elif first.event.count < 0:
        why = f"You traded {player} after his {what}, which has since been struck off"
    else:
        why = f"You traded {player} after his {what}, before the price knew of it"
    outcome = "paid back to you" if amount >= 0 else "taken back"
    message = f"{why}, so {as_money(abs(amount)):,.2f} is {outcome}."
    if relieved := sum(entry.profit or 0 for entry in entries) - amount:
        message += f" Another {as_money(relieved):,.2f} had been made up to you already."
    return Notification(
        user_id=first.user_id,
        kind="late_news",
        title="Trade corrected for late news",
        message=message,
        amount=amount,
        instrument_id=first.instrument_id,
        position_id=first.ref if len(entries) == 1 else None,
        match_id=first.match_id,
        at=first.at,
    )


def margin_warning(entry: LedgerEntry) -> Notification:
    return Notification(
        user_id=entry.user_id,
        kind="margin_warning",
        title="Margin is low",
        message="If prices keep going against you, your largest loser will be closed.",
        at=entry.at,
    )


def full_time(summary: Summary) -> Notification:
    trades = "1 trade" if summary.exits == 1 else f"{summary.exits} trades"
    return Notification(
        user_id=summary.user_id,
        kind="full_time",
        title=f"Full time: {summary.result}",
        message=f"You won {summary.wins} of {trades}, and finished {_outcome(summary.realized)}.",
        amount=summary.realized,
        match_id=summary.match_id,
        at=summary.at,
    )


def achievement(award: Award) -> Notification:
    earned = BY_ID[award.achievement_id]
    return Notification(
        user_id=award.user_id,
        kind="achievement",
        title=f"Achievement: {earned.name}",
        message=f"{earned.description} Done, for {earned.xp} XP.",
        achievement_id=earned.id,
        at=award.at,
    )


def referral(entry: LedgerEntry) -> Notification:
    return Notification(
        user_id=entry.user_id,
        kind="referral",
        title="Referral bonus",
        message=f"{NAME} made a first trade, which earns you {as_money(entry.amount):,.2f}.",
        about_id=entry.ref,
        amount=entry.amount,
        at=entry.at,
    )


def _outcome(cents: int) -> str:
    if cents == 0:
        return "with no gain or loss"
    return f"with a {'profit' if cents > 0 else 'loss'} of {as_money(abs(cents)):,.2f}"
