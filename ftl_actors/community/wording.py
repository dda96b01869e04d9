"""What each notification says. Each is stored as keys and values, and worded when it is read."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from ftl_actors.community import notification_texts as texts
from ftl_actors.community.achievements import Award
from ftl_actors.community.match_results import Summary
from ftl_actors.community.notifications import NAME, Kind, Notification
from ftl_actors.records import LedgerEntry
from ftl_actors.rules.units import as_price
from ftl_actors.words import Figure, Money, Sentence, joined, restored, t

#: The closes that each get a notification of their own, keyed by `closedBy`.
FORCED_CLOSES: dict[str | None, Kind] = {
    "stop_loss": "stop_loss",
    "take_profit": "take_profit",
    "washout": "washout",
}

#: Why a waiting order was rejected, keyed by its `reason`.
_REJECTIONS: dict[str | None, str] = {
    "insufficient_free_margin": t("you had too little money to stake"),
    "limit_reached": t("it would have taken you over a limit on open bets"),
    "forbidden": t("your account was suspended"),
}

#: When a bet opened or closed, by what the late news was of.
_DEEDS = {
    "goal": t("after his goal"),
    "own_goal": t("after his own goal"),
    "assist": t("after his assist"),
    "goal_conceded": t("after his goal conceded"),
    "red_card": t("after his red card"),
}

#: SQL for the kind of notification that a ledger entry causes, or null. An order that ended before
#: the ledger had batches is owed none.
KIND_OF_ENTRY = f"""CASE
    WHEN type = 'position_closed' AND reason IN {tuple(FORCED_CLOSES)} THEN reason
    WHEN type IN ('late_news', 'margin_warning', 'adjustment') THEN type
    WHEN type IN ('order_filled', 'order_rejected') AND batch > 0 THEN type
    WHEN type = 'referral_bonus' THEN 'referral' END"""


#: A condition on a ledger entry. A correction is a part of its bet, and is told of only if an admin
#: made it, or if it is for a goal or a sending-off and comes to 1.00 or more.
IS_QUIET = """(type = 'late_news' AND event->>'revision' IS NULL AND (abs(profit) < 100
    OR event->>'action' NOT IN ('goal', 'own_goal', 'assist', 'goal_conceded', 'red_card')))"""


class NamedEntry(LedgerEntry, kw_only=True):
    #: The name of its instrument, if it has one.
    player: str
    #: Of a correction that an admin made: what changed, and why.
    revision: str | None
    revision_reason: str | None


def of_entries(entries: Iterable[NamedEntry]) -> list[Notification]:
    """Each of the entries must have a `KIND_OF_ENTRY`."""
    news = []
    corrections: dict[tuple[object, ...], list[NamedEntry]] = defaultdict(list)
    for entry in entries:
        if event := entry.event:
            is_revision = event.revision is not None
            news_id = (
                (event.match_id, event.revision)
                if is_revision
                else (entry.instrument_id, entry.number)
            )
            corrections[entry.user_id, news_id, entry.at].append(entry)
        else:
            news.append(_BY_TYPE[entry.type](entry))
    return [*news, *map(correction, corrections.values())]


def forced_close(entry: NamedEntry) -> Notification:
    kind, result = FORCED_CLOSES[entry.reason], entry.amount - (entry.carried or 0)
    title, message = texts.forced_close(kind, entry.player, result)
    return Notification(
        user_id=entry.user_id,
        kind=kind,
        title=title,
        message=message,
        amount=result,
        instrument_id=entry.instrument_id,
        position_id=entry.ref,
        match_id=entry.match_id,
        at=entry.at,
    )


def ended_order(entry: NamedEntry) -> Notification:
    is_filled, is_long = entry.type == "order_filled", entry.direction == "long"
    price = Figure(as_price(entry.price or 0))
    values: dict[str, object] = {"player": entry.player, "price": price}
    if not is_filled:
        values["why"] = _REJECTIONS.get(entry.reason) or t("it could not be filled")
    if is_filled and is_long:
        message = t("Your order to back {player} was filled at {price}.", **values)
    elif is_filled:
        message = t("Your order to bet against {player} was filled at {price}.", **values)
    elif is_long:
        message = t("Your order to back {player} at {price} was rejected: {why}.", **values)
    else:
        message = t("Your order to bet against {player} at {price} was rejected: {why}.", **values)
    return Notification(
        user_id=entry.user_id,
        kind="order_filled" if is_filled else "order_rejected",
        title=t("Order filled") if is_filled else t("Order rejected"),
        message=message,
        instrument_id=entry.instrument_id,
        match_id=entry.match_id,
        at=entry.at,
    )


def correction(entries: Sequence[NamedEntry]) -> Notification:
    """Of one account's corrections for one piece of late news, or for one revision."""
    first, amount = entries[0], sum(entry.amount for entry in entries)
    assert first.event is not None
    if all(entry.carried == entry.amount for entry in entries):
        outcome = t("So your bet's price is corrected, and you neither gain nor lose by that.")
    elif amount >= 0:
        outcome = t("So {amount} is paid to you.", amount=Money(amount))
    else:
        outcome = t("So {amount} is taken back.", amount=Money(-amount))
    if first.revision:
        title = t("Match void") if first.event.action == "void" else t("Match corrected")
        why = _reason(restored(first.revision_reason or ""))
        message = joined([restored(first.revision), why, outcome])
    else:
        title = t("Trade corrected for late news")
        message = joined([_late_news(first.player, first.event.action, first.event.count), outcome])
    if relieved := sum(entry.profit or 0 for entry in entries) - amount:
        more = t("Another {amount} had been made up to you already.", amount=Money(relieved))
        message = joined([message, more])
    return Notification(
        user_id=first.user_id,
        kind="late_news",
        title=title,
        message=message,
        amount=amount,
        instrument_id=None if first.revision else first.instrument_id,
        position_id=first.ref if len(entries) == 1 else None,
        match_id=first.event.match_id or first.match_id,
        at=first.at,
    )


def _reason(reason: str) -> str:
    stop = "" if reason.endswith(".") else "."
    return reason and joined([t("The reason: {reason}", reason=reason), stop], between="")


def _late_news(player: str, action: str, count: int) -> Sentence:
    values = {"player": player, "after": _DEEDS.get(action, action)}
    if count < 0:
        return t(
            "A bet of yours on {player} opened or closed {after}, which has since been struck off.",
            **values,
        )
    return t(
        "A bet of yours on {player} opened or closed {after}, before the price knew of it.",
        **values,
    )


def adjustment(entry: LedgerEntry) -> Notification:
    values = {"amount": Money(abs(entry.amount)), "reason": entry.reason}
    return Notification(
        user_id=entry.user_id,
        kind="adjustment",
        title=t("Wallet adjusted"),
        message=t("The organiser added {amount} to your wallet. The reason: {reason}", **values)
        if entry.amount > 0
        else t("The organiser took {amount} from your wallet. The reason: {reason}", **values),
        amount=entry.amount,
        at=entry.at,
    )


def margin_warning(entry: LedgerEntry) -> Notification:
    title, message = texts.MARGIN_WARNING
    return Notification(
        user_id=entry.user_id, kind="margin_warning", title=title, message=message, at=entry.at
    )


def full_times(summaries: Iterable[Summary]) -> list[Notification]:
    """Those who traded a void match are told of that instead."""
    return [full_time(each) for each in summaries if each.outcome != "void"]


def full_time(summary: Summary) -> Notification:
    title, message = texts.full_time(
        summary.result,
        summary.wins,
        summary.exits,
        summary.realized,
        is_abandoned=bool(summary.outcome),
    )
    return Notification(
        user_id=summary.user_id,
        kind="full_time",
        title=title,
        message=message,
        amount=summary.realized,
        match_id=summary.match_id,
        at=summary.at,
    )


def achievement(award: Award) -> Notification:
    title, message = texts.achievement(award.achievement_id)
    return Notification(
        user_id=award.user_id,
        kind="achievement",
        title=title,
        message=message,
        achievement_id=award.achievement_id,
        at=award.at,
    )


def referral(entry: LedgerEntry) -> Notification:
    title, message = texts.referral(NAME, entry.amount)
    return Notification(
        user_id=entry.user_id,
        kind="referral",
        title=title,
        message=message,
        about_id=entry.ref,
        amount=entry.amount,
        at=entry.at,
    )


#: What words each type of ledger entry, apart from corrections.
_BY_TYPE: dict[str, Callable[[NamedEntry], Notification]] = {
    "position_closed": forced_close,
    "order_filled": ended_order,
    "order_rejected": ended_order,
    "margin_warning": margin_warning,
    "adjustment": adjustment,
    "referral_bonus": referral,
}
