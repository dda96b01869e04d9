"""A user's notifications: keeping them, reading them, and marking them as read."""

from collections.abc import Mapping, Sequence
from typing import Literal

import msgspec

from ftl_actors.community import cursor
from ftl_actors.records import Row
from ftl_actors.replica.news import Notice
from ftl_actors.rules.units import as_money
from ftl_actors.store.postgres import NOW_MS, Queries, as_json
from ftl_actors.trading.views import View
from ftl_actors.words import Sentence, restored, stored, t

Kind = Literal[
    "stop_loss",
    "take_profit",
    "washout",
    "margin_warning",
    "order_filled",
    "order_rejected",
    "full_time",
    "achievement",
    "referral",
    "late_news",
    "adjustment",
    "round_end",
    "season_end",
]

KEPT_DAYS = 30
PURGE_ROWS = 10_000
MOST_MISSED = 50
#: In a message, this stands for the user `about_id`. Their name is looked up when it is read.
NAME = "{name}"


class Notification(Row, kw_only=True):
    user_id: str
    #: Postgres gives it.
    id: int = 0
    kind: Kind
    title: str
    message: str
    amount: int | None = None
    instrument_id: str | None = None
    position_id: str | None = None
    match_id: str | None = None
    achievement_id: str | None = None
    season_id: int | None = None
    round_id: int | None = None
    about_id: str | None = None
    #: Postgres gives it, unless that user is suspended or deleted.
    about_name: str | None = None
    at: int
    read: bool = False


class NotificationView(View, kw_only=True):
    id: int
    kind: Kind
    #: Plain text, which can hold names that people typed.
    title: str
    message: str
    #: The profit or bonus that it tells of.
    amount: float | None
    instrument_id: str | None
    position_id: str | None
    match_id: str | None
    achievement_id: str | None
    season_id: int | None
    round_id: int | None
    at: int
    read: bool


class NotificationMessage(View, tag="notification"):
    """A new notification."""

    notification: NotificationView


class Unread(View, kw_only=True):
    unread: int


class Notifications(Unread, kw_only=True):
    notifications: list[NotificationView]
    next: int | None


class Missed(View, kw_only=True):
    unread: int
    #: The id of the user's latest notification, or 0.
    last_id: int
    #: Newest first.
    notifications: list[NotificationView]


_GIVEN = ", ".join(
    name for name in Notification.__struct_fields__ if name not in ("id", "about_name")
)
_READ = "*, (SELECT name FROM visible_users WHERE visible_users.id = about_id) AS about_name"

# A later summary of a match takes the place of an earlier one.
_ADD = f"""
    INSERT INTO notifications ({_GIVEN})
    SELECT {_GIVEN} FROM json_populate_recordset(NULL::notifications, $1) WHERE {cursor.NOT_DELETED}
    ON CONFLICT (user_id, match_id) WHERE kind = 'full_time'
    DO UPDATE SET message = excluded.message, amount = excluded.amount
    RETURNING {_READ}"""

_MISSED = f"""
    SELECT wanted, unread, coalesce(last_id, 0), CASE WHEN last_id > after THEN (
        SELECT json_agg(missed) FROM (
            SELECT {_READ} FROM notifications WHERE user_id = wanted AND id > after
            ORDER BY id DESC LIMIT {MOST_MISSED}) missed) END
    FROM unnest($1::text[], $2::bigint[]) asked (wanted, after), LATERAL (
        SELECT count(*) FILTER (WHERE NOT read) AS unread, max(id) AS last_id
        FROM notifications WHERE user_id = wanted) counted"""

_decode = msgspec.json.Decoder(list[Notification]).decode


def view(notification: Notification) -> NotificationView:
    return _view(notification, *_texts(notification))


def _view(notification: Notification, title: str, message: str) -> NotificationView:
    fields = msgspec.structs.asdict(notification)
    fields["title"], fields["message"] = title, message
    del fields["user_id"], fields["about_id"], fields["about_name"]
    if notification.amount is not None:
        fields["amount"] = as_money(notification.amount)
    return NotificationView(**fields)


def _texts(told: Notification) -> tuple[str, str]:
    title, message = restored(told.title), restored(told.message)
    if told.kind == "referral" and isinstance(message, Sentence):
        name = told.about_name or t("A newcomer")
        message = Sentence(message.key, message.many, {**message.values, "name": name})
    return title, message


def _unworded(told: Notification) -> Notification:
    return msgspec.structs.replace(told, title=stored(told.title), message=stored(told.message))


async def add(transaction: Queries, news: Sequence[Notification]) -> list[Notification]:
    """Returns those that were kept, with their ids, which follow the order of their times."""
    if not news:
        return []
    in_order = sorted(map(_unworded, news), key=lambda each: each.at)
    return [Notification(**row) for row in await transaction.fetch(_ADD, as_json(in_order))]


def notice(kept: Notification) -> Notice:
    """Its sentences go as they were stored, and each socket words them in its own language."""
    title, message = kept.title, kept.message
    if kept.kind == "referral":
        title, message = map(stored, _texts(kept))
    return Notice(kept.user_id, as_json(NotificationMessage(_view(kept, title, message))))


async def read(
    postgres: Queries, user_id: str, after: int | None = None, limit: int = 100
) -> Notifications:
    """Newest first."""
    await cursor.wait_for(postgres, user_id)
    rows = await postgres.rows(
        Notification,
        f"""SELECT {_READ} FROM notifications
            WHERE user_id = $1 AND id < $2 ORDER BY id DESC LIMIT $3""",
        *(user_id, after or 2**62, limit + 1),
    )
    return Notifications(
        notifications=[view(row) for row in rows[:limit]],
        unread=await _count_unread(postgres, user_id),
        next=rows[limit - 1].id if len(rows) > limit else None,
    )


async def read_missed(postgres: Queries, after: Mapping[str, int | None]) -> dict[str, Missed]:
    """By user, the latest of those with an id above `after[user]`, or none if that is None."""
    rows = await postgres.fetch(_MISSED, list(after), list(after.values()))
    return {
        user_id: Missed(
            unread=unread,
            last_id=last_id,
            notifications=[view(each) for each in _decode(missed)] if missed else [],
        )
        for user_id, unread, last_id, missed in rows
    }


async def mark_read(
    postgres: Queries, user_id: str, ids: Sequence[int] | None = None, up_to: int | None = None
) -> Unread:
    """With neither `ids` nor `up_to`, all of the user's. Another user's id matches nothing."""
    if ids is None and up_to is None:
        await cursor.wait_for(postgres, user_id)
    await postgres.execute(
        """UPDATE notifications SET read = true
           WHERE user_id = $1 AND NOT read
             AND ($2::bigint[] IS NULL OR id = ANY($2)) AND id <= coalesce($3, id)""",
        *(user_id, ids, up_to),
    )
    return Unread(unread=await _count_unread(postgres, user_id))


async def drop_old(postgres: Queries) -> None:
    before = await postgres.fetchval(f"SELECT {NOW_MS}") - KEPT_DAYS * 86_400_000
    while await postgres.fetchval(
        f"""WITH purged AS (
                DELETE FROM notifications WHERE ctid = ANY(ARRAY(
                    SELECT ctid FROM notifications WHERE at < $1 LIMIT {PURGE_ROWS})) RETURNING 1)
            SELECT count(*) = {PURGE_ROWS} FROM purged""",
        before,
    ):
        pass


async def _count_unread(postgres: Queries, user_id: str) -> int:
    sql = "SELECT count(*) FROM notifications WHERE user_id = $1 AND NOT read"
    return int(await postgres.fetchval(sql, user_id))
