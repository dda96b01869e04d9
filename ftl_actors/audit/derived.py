"""Check the rows that follow from the ledger against its entries up to the cursor.

A notification must have a cause, and a recent cause must have its notification. Their words are
not checked, and nor are the notifications of places in a round or a season.
"""

from ftl_actors.community import achievements, activity, counters, match_results, practice, wording
from ftl_actors.community.cursor import DERIVED, NOT_DELETED
from ftl_actors.community.notifications import KEPT_DAYS
from ftl_actors.community.rounds import keeping
from ftl_actors.store.postgres import NOW_MS, Postgres

#: Every `counters.counts` that `match_deeds` should hold.
COUNTS = counters.counts(DERIVED)

#: Every `counters.gains` that `deeds` should hold.
GAINS = f"""({counters.gains(COUNTS, from_scratch=True)} UNION ALL
    SELECT user_id, seq, at,
           {", ".join(name if name in counters.OF_PLAY else "0" for name in counters.TALLIES)}
    FROM deeds_carried)"""

#: Each award that was `reached`, or is `kept`. A correction can take a counter back below its goal,
#: and the award is then no longer `owed`, though a fan who has it keeps it. One from before
#: the fan's counters were carried counts as reached.
AWARDS = f"""(
    SELECT user_id, achievement_id, reached.at,
           reached.at IS NOT NULL OR (kept.at <= carried.at) IS TRUE AS reached,
           kept.at IS NOT NULL AS kept, owed IS NOT NULL AS owed
    FROM ({achievements.reached(GAINS)}) reached
    FULL JOIN achievements kept USING (user_id, achievement_id)
    FULL JOIN (SELECT user_id, {achievements.those_where("{counter} >= {goal}")} AS achievement_id,
                      true AS owed
               FROM (SELECT user_id, {counters.SUMS} FROM {GAINS} gain GROUP BY user_id) total
    ) goals USING (user_id, achievement_id)
    LEFT JOIN deeds_carried carried USING (user_id)
    WHERE {NOT_DELETED})"""

# A day's grace, so that one which is just being purged is not missed.
_RECENT = f"(SELECT {NOW_MS} - {KEPT_DAYS - 1} * 86400000::bigint)"

#: The kinds of notification that are not checked.
_NOT_OF_LEDGER = ("round_end", "season_end")
_NAMED = (*wording.FORCED_CLOSES, "referral", "achievement", "full_time")
# What tells a notification from the user's others of its kind. `turn` numbers those still alike.
_SUBJECT = f"""CASE
    WHEN kind = 'late_news' THEN coalesce({{1}}, 'a revision') || ' at ' || at
    WHEN kind IN ('order_filled', 'order_rejected') THEN instrument_id || ' at ' || at
    WHEN kind IN {_NAMED} THEN coalesce({{0}}, '')
    ELSE at::text END"""
_ABOUT = "position_id, about_id, achievement_id, match_id"
_PLAYER = "CASE WHEN event->>'revision' IS NULL THEN instrument_id END"

#: The ledger entries that cause a notification, with its `kind`, `subject` and `turn`.
TOLD_ENTRIES = f"""(
    SELECT *, dense_rank() OVER (
        PARTITION BY user_id, kind, subject
        ORDER BY {wording.IS_QUIET}, event->>'match_id',
                 CASE kind WHEN 'late_news' THEN coalesce((event->>'revision')::bigint, number)
                 ELSE seq END) AS turn
    FROM (SELECT *, {_SUBJECT.format("ref", _PLAYER)} AS subject
          FROM (SELECT *, {wording.KIND_OF_ENTRY} AS kind FROM {DERIVED} entry) entry
          WHERE kind IS NOT NULL) entry)"""

#: Each notification that has a cause, or an `id`, or both. One that is `owed` must have both.
NOTIFICATIONS = f"""(
    SELECT user_id, kind, subject, turn, id, cause.at, owed, cause.at IS NOT NULL AS has_cause
    FROM (SELECT DISTINCT user_id, kind, subject, turn, at,
                 at > {_RECENT} AND NOT {wording.IS_QUIET} AS owed
          FROM {TOLD_ENTRIES} entry
          UNION ALL
          SELECT user_id, 'achievement', achievement_id, 1, at, at > {_RECENT} FROM achievements
          UNION ALL
          SELECT user_id, 'full_time', match_id, 1, coalesce(fixture.settled_at, {NOW_MS}),
                 (payouts > 0 OR summarised) AND coalesce(fixture.settled_at, {NOW_MS}) > {_RECENT}
                 AND match_id NOT IN (SELECT id FROM matches WHERE outcome = 'void')
          FROM match_results LEFT JOIN processed_fixtures fixture ON fixture.id = match_id) cause
    FULL JOIN (
        SELECT *, row_number() OVER (PARTITION BY user_id, kind, subject, at ORDER BY id) AS turn
        FROM (SELECT user_id, id, kind, at, {_SUBJECT.format(_ABOUT, "instrument_id")} AS subject
              FROM notifications WHERE kind NOT IN {_NOT_OF_LEDGER}) named
    ) kept USING (user_id, kind, subject, turn)
    WHERE {NOT_DELETED})"""

#: The ids of the feed's items that tell of nothing, or of what another does.
STRAY_ITEMS = f"""(
    SELECT id FROM (
        SELECT *, row_number() OVER (
            PARTITION BY user_id, seq, achievement_id, at ORDER BY id) AS turn
        FROM activity WHERE {NOT_DELETED}) item
    WHERE turn > 1 OR coalesce(
        (SELECT true FROM {DERIVED} entry WHERE (user_id, seq) = (item.user_id, item.seq)),
        (SELECT true FROM achievements
         WHERE (user_id, achievement_id) = (item.user_id, item.achievement_id))) IS NULL)"""

#: A condition on `at`.
AFTER_THE_FEED = "at > (SELECT coalesce(max(at), 0) FROM activity)"

_RESULT = f"ROW(opening_balance, {match_results.FIGURES})::text AS figures"

_PRACTICE = practice.steps(DERIVED, from_scratch=True)

#: Each returns a line for every mismatch.
CHECKS = (
    f"""SELECT format('fan %s: the counters behind their XP differ from their ledger', user_id)
        FROM (SELECT user_id, {counters.COLUMNS} FROM {GAINS} gain
              UNION ALL
              SELECT user_id, {", ".join(f"-{name}" for name in counters.COUNTERS)} FROM deeds
        ) parts
        GROUP BY user_id HAVING {" OR ".join(f"sum({name}) <> 0" for name in counters.COUNTERS)}""",
    f"""SELECT format('fan %s: the counters behind their XP in match %s differ from their ledger',
                      user_id, match_id)
        FROM (SELECT user_id, match_id, {", ".join(counters.TALLIES)} FROM {COUNTS} counted
              WHERE match_id IS NOT NULL
              UNION ALL
              SELECT user_id, match_id, {", ".join(f"-{name}" for name in counters.TALLIES)}
              FROM match_deeds) parts
        GROUP BY user_id, match_id
        HAVING {" OR ".join(f"sum({name}) <> 0" for name in counters.TALLIES)}""",
    f"""SELECT format('fan %s: the achievement %s is %s', user_id, achievement_id,
                      CASE WHEN kept THEN 'not earned' ELSE 'missing' END)
        FROM {AWARDS} award WHERE kept AND NOT reached OR owed AND NOT kept""",
    f"""SELECT format('fan %s: their result in match %s differs from their ledger',
                      user_id, match_id)
        FROM (SELECT match_id, user_id, {_RESULT} FROM match_results) kept
        FULL JOIN (SELECT match_id, user_id, {_RESULT}
                   FROM ({match_results.totals(DERIVED)}) total) due USING (match_id, user_id)
        WHERE kept.figures IS DISTINCT FROM due.figures""",
    f"""SELECT format('fan %s: their simulated results in season %s differ from their ledger',
                      user_id, season_id)
        FROM practice_results kept FULL JOIN ({practice.totals(_PRACTICE)}) due
            USING (season_id, user_id)
        WHERE to_jsonb(kept) IS DISTINCT FROM to_jsonb(due)""",
    f"""SELECT format('fan %s: what simulated winnings made in match %s differs from their ledger',
                      user_id, match_id)
        FROM (SELECT user_id, match_id, boost FROM {_PRACTICE} step WHERE match_id IS NOT NULL
              UNION ALL SELECT user_id, match_id, -boost FROM match_results WHERE boost <> 0) parts
        GROUP BY user_id, match_id HAVING sum(boost) <> 0""",
    f"""SELECT format('fan %s: the %s notification of %s is %s', user_id, kind, subject,
                      CASE WHEN has_cause THEN 'missing' ELSE 'one too many' END)
        FROM {NOTIFICATIONS} each WHERE NOT has_cause OR owed AND id IS NULL""",
    f"SELECT format('activity: item %s is a repeat, or has no cause', id) FROM {STRAY_ITEMS} it",
    f"""SELECT 'activity: the latest trade is missing'
        FROM (SELECT user_id, at FROM {DERIVED} entry WHERE {activity.IS_SHOWN}
              ORDER BY at DESC, seq DESC LIMIT 1) latest
        WHERE {AFTER_THE_FEED} AND {NOT_DELETED}""",
    f"""SELECT format('referral of %s: their first trade is not noted', newcomer_id)
        FROM referrals
        WHERE state = 'joined' AND EXISTS (
            SELECT FROM {DERIVED} entry WHERE user_id = newcomer_id AND {counters.IS_TRADE})""",
    f"""SELECT format('referral of %s: its bonus is paid, but it is %s', newcomer_id, state)
        FROM referrals JOIN {DERIVED} entry ON ref = newcomer_id
        WHERE type = 'referral_bonus' AND state <> 'paid'""",
)


async def check_derived(postgres: Postgres) -> list[str]:
    async with postgres.transaction(snapshot=True) as snapshot:
        snapshot.timeout = None
        found = [row[0] for check in CHECKS for row in await snapshot.fetch(check)]
        found += await keeping.check(snapshot)
    return [f"{line}; `ftl rebuild` puts that right" for line in found]
