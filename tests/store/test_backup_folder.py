"""The backups that a game makes by itself: which are kept, and when one is taken."""

import shutil
import stat
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
import trio

from ftl_actors.outreach import alarms
from ftl_actors.refusals import UsageError
from ftl_actors.store import migrations
from ftl_actors.store.backup import folder as folders
from ftl_actors.store.backup.file import Writer, open_backup
from ftl_actors.store.backup.folder import BackupFolder
from ftl_actors.store.backup.upgrade import back_up_and_migrate
from ftl_actors.store.stores import open_stores
from ftl_actors.worker import backups
from tests.support.waiting import until


@pytest.fixture
def settings(game, tmp_path):
    return replace(game.settings, data_dir=tmp_path, backup_keep=2)


@pytest.fixture
async def folder(settings, game):
    return await BackupFolder.of(settings, game.postgres)


async def take(folder, postgres):
    async with folder.locked():
        return await folder.take(postgres)


def plant(folder, days_ago, ending=""):
    at = datetime.now(UTC) - timedelta(days_ago)
    path = folder.path / f"{folder.league}-{at:%Y-%m-%dT%H%M%SZ}-{folder.game}{ending}.ftl"
    folder.path.mkdir(exist_ok=True)
    path.write_text("older")
    return path


async def test_only_this_games_oldest_files_and_drafts_are_deleted(folder, game):
    older, oldest = plant(folder, 1), plant(folder, 2)
    kept = {
        older,
        plant(folder, 9, "-before-0002"),
        plant(folder, 9, " (copy)"),
        plant(replace(folder, game="0" * 8), 9),
        folder.path / ".game.ftl.abc.part",
    }
    for path in (*kept, oldest.with_name(f".{oldest.name}.abc.part")):
        path.touch()
    made = await take(folder, game.postgres)
    assert set(folder.path.iterdir()) == {made, *kept}


async def test_a_new_backup_outlives_those_that_a_wrong_clock_dated_later(folder, game):
    plant(folder, -2), plant(folder, -3)
    assert folder.newest(24) is None
    made = await take(folder, game.postgres)
    assert (folder.newest(24).path, len(folder.backups())) == (made, 2)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ((Writer, "end_table", lambda _: None), "could not be read back"),
        ((folders, "RESERVE_BYTES", 2**60), "MB is free"),
    ],
)
async def test_a_backup_that_fails_deletes_nothing(folder, game, monkeypatch, fault, cause):
    before = {plant(folder, days) for days in (1, 2, 3)}
    monkeypatch.setattr(*fault)
    with pytest.raises(UsageError, match=cause):
        await take(folder, game.postgres)
    assert set(folder.path.iterdir()) == before


async def test_a_migration_waits_for_its_backup_and_its_retries_push_out_no_other(
    settings, redis_url, database_url, tmp_path, monkeypatch
):
    settings = replace(settings, league=f"{settings.league}_old")
    (sql := tmp_path / "sql").mkdir()
    shutil.copy(migrations.SQL_DIR / "0001_game.sql", sql)
    monkeypatch.setattr(migrations, "SQL_DIR", sql)
    async with open_stores(settings, redis_url, database_url) as stores:
        postgres = stores.postgres
        await back_up_and_migrate(settings, postgres)
        folder = await BackupFolder.of(settings, postgres)
        assert not folder.path.exists()

        (sql / "0002_next.sql").write_text("SELECT 1 / 0")
        with pytest.raises(UsageError, match="nothing was changed"):
            await back_up_and_migrate(replace(settings, backup_dir=sql / "0002_next.sql"), postgres)
        others = {plant(folder, 1), plant(folder, 2), plant(folder, 9, "-before-0001")}
        plant(folder, 0.5, "-before-0002")
        with pytest.raises(Exception, match="division by zero"):
            await back_up_and_migrate(settings, postgres)
        (sql / "0002_next.sql").write_text("SELECT 1")
        assert await back_up_and_migrate(settings, postgres) == ["0002_next"]

    (made,) = set(folder.path.iterdir()) - others
    assert all(path.exists() for path in others)
    with open_backup(made) as saved:
        assert saved.header.catalogue.migrations == ["0001_game"]


async def test_the_worker_backs_up_once_a_day_and_tells_of_trouble(
    settings, folder, game, monkeypatch
):
    monkeypatch.setattr(backups, "LOOK_SECONDS", 0.05)
    monkeypatch.setattr(backups, "RETRY_SECONDS", 0)

    async def status_once(condition):
        async def is_met():
            status = await backups.read_status(game.redis)
            return status and condition(status)

        await until(is_met, 120)
        return await backups.read_status(game.redis)

    folder.path.write_text("in the way")
    monkeypatch.setattr(backups, "LOW_DISK_BYTES", 2**60)
    actor = backups.Backups(settings, game.redis, game.postgres)
    async with trio.open_nursery() as first:
        first.start_soon(actor.run)
        disk, failure = (await status_once(lambda it: len(it.problems) == 2)).problems
        assert ("nearly full" in disk, f"cannot write in {folder.path}" in failure) == (True, True)
        monkeypatch.setattr(backups, "LOW_DISK_BYTES", 0)
        folder.path.unlink()
        last = (await status_once(lambda it: it.last and not it.problems)).last
        first.cancel_scope.cancel()
    raised = await alarms.recent(game.postgres)
    assert {each.subject for each in raised} == {"alarm/disk", "alarm/backup"}
    made = folder.path / last.name
    assert [stat.S_IMODE(path.stat().st_mode) for path in (folder.path, made)] == [0o700, 0o600]

    # A worker that starts again reads the last backup, and makes another only if it is damaged.
    before, again = folder.backups(), backups.Backups(settings, game.redis, game.postgres)
    await again._back_up_if_due(folder)
    assert folder.backups() == before
    made.write_bytes(made.read_bytes()[:-9])
    await again._back_up_if_due(folder)
    assert folder.newest().is_readable()
