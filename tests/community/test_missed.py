"""The notifications that a page missed while it was away."""

import pytest

from ftl_actors.community import notifications

pytestmark = pytest.mark.game(with_community=True)


async def test_each_fan_gets_their_own_latest_after_the_id_that_they_have(game):
    busy, quiet, new, idle = ids = [fan.id for fan in await game.fans(4)]
    await game.postgres.execute(
        """INSERT INTO notifications (user_id, kind, title, message, amount, at, read)
           SELECT user_id, 'stop_loss', n::text, '', 150, 9e15, n <= 2
           FROM unnest($1::text[]) user_id, generate_series(1, 60) n ORDER BY n""",
        ids[:3],
    )
    kept = {one: (await notifications.read(game.postgres, one)).notifications for one in ids}

    after = {busy: 0, quiet: kept[quiet][2].id, new: None, idle: 0}
    missed = await notifications.read_missed(game.postgres, after)

    assert {
        one: (each.unread, each.last_id, each.notifications) for one, each in missed.items()
    } == {
        busy: (58, kept[busy][0].id, kept[busy][:50]),
        quiet: (58, kept[quiet][0].id, kept[quiet][:2]),
        new: (58, kept[new][0].id, []),
        idle: (0, 0, []),
    }
    # The audit would find that nothing caused them.
    await game.postgres.execute("DELETE FROM notifications")
