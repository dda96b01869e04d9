from functools import partial

from ftl_actors.outreach import alarms
from ftl_actors.words import t
from tests.support.fan import outcomes


async def test_trouble_that_is_seen_again_and_again_raises_one_alarm_in_six_hours(game):
    full = partial(alarms.raise_alarm, game.postgres, "disk", t("{count} MB left", count=1200))
    assert sorted(await outcomes([full] * 3)) == [False, False, True]
    assert await alarms.raise_alarm(game.postgres, "dis", "Other trouble")
    listed = await alarms.recent(game.postgres)
    assert [each.body for each in listed] == ["Other trouble", "1,200 MB left"]

    await game.postgres.execute("UPDATE bulletins SET at = at - $1", alarms.QUIET_MS)
    assert await full()
