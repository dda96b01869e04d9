"""Rows that the stored games lack, written by hand as earlier releases had them."""

import pytest

from ftl_actors.community import notification_texts as texts
from ftl_actors.community import notifications
from ftl_actors.feed.belief import GoalName
from ftl_actors.match.progress import progress_of
from ftl_actors.records import Match
from ftl_actors.rules.pricing import Work
from ftl_actors.store import downgrade, migrations
from ftl_actors.words import say

MIGRATION = migrations.text_of("0032_one_shape")

ENGLISH = [
    (
        "washout",
        "Washed out",
        "Your short on Bo: Jr closed at 1,095.00, with a loss of 2.50.",
        texts.forced_close("washout", "Bo: Jr", -250),
    ),
    (
        "stop_loss",
        "Loss cut",
        "Bo: your bet ended at -2.50.",
        texts.forced_close("stop_loss", "Bo", -250),
    ),
    (
        "full_time",
        "Full time: Hill 1-0 Harbour",
        "You won 0 of 2 trades, and finished with a loss of 2.50.",
        texts.full_time("Hill 1-0 Harbour", 0, 2, -250, is_abandoned=False),
    ),
    ("margin_warning", "Margin is low", "Your largest loser…", texts.MARGIN_WARNING),
    (
        "achievement",
        "Achievement: Kick-off",
        "Make your first trade. Done, for 25 XP.",
        texts.achievement("first_trade"),
    ),
    ("late_news", "Old {title}", 'Old "words".', ("Old {title}", 'Old "words".')),
]

PROGRESS = """{
    "pricing": {
        "points": {"GK": {"save": 3, "goal_conceded": -2}, "FWD": {"goal": 3, "key_pass": 1}},
        "ratings": {
            "keeper": ["GK", [0.08, -0.025], 0.015], "striker": ["FWD", [0.02, 0.03], 0.028]
        },
        "noise_pct": 0.0015, "seed": "c2VlZA=="
    },
    "belief": {"overruled": [["striker", 10]]}
}"""


async def test_a_notification_keeps_its_english_and_has_todays_sentences_elsewhere(game):
    postgres, fan = game.postgres, await game.fan()
    english = [(title, message) for _, title, message, _ in ENGLISH]
    for kind, title, message, _ in ENGLISH:
        await postgres.execute(
            """INSERT INTO notifications (user_id, kind, title, message, amount, at, read)
               VALUES ($1, $2, $3, $4, -250, $5, false)""",
            *(fan.id, kind, title, message, 2**42),
        )
    await postgres.execute(MIGRATION)
    shown = (await notifications.read(postgres, fan.id)).notifications[::-1]
    assert [(each.title, each.message) for each in shown] == english
    assert [[say(text, "de") for text in (each.title, each.message)] for each in shown] == [
        [say(text, "de") for text in today] for *_, today in ENGLISH
    ]

    await downgrade._convert_rows(postgres, MIGRATION)
    rows = await postgres.fetch("DELETE FROM notifications RETURNING title, message")
    assert sorted(map(tuple, rows)) == sorted(english)


async def test_a_match_in_play_keeps_its_prices_and_its_overruled_goal(game):
    await game.match(await game.player())
    await game.committed()
    async with game.postgres.transaction() as postgres:
        await postgres.execute("UPDATE matches SET progress = $1", PROGRESS)
        await postgres.execute(MIGRATION)
        (progress,) = map(progress_of, await postgres.rows(Match, "SELECT * FROM matches"))
    keeper = progress.pricing.form("keeper", Work(60, {"save": 5, "goal_conceded": 1}))
    striker = progress.pricing.form("striker", Work(75, {"goal": 1, "key_pass": 4}))
    assert (keeper, striker) == pytest.approx((1.1220769152912262, 1.078526002630119), abs=1e-12)
    assert progress.belief.overruled == [GoalName("striker", 10, 0)]
