"""`ftl backup` and `ftl restore`."""

import gzip
import json
import random
import shutil
import stat
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from ftl_actors.refusals import UsageError
from ftl_actors.store import migrations
from ftl_actors.store.backup.file import CHUNK_BYTES, open_backup
from tests.support.processes import FTL, Deployment
from tests.support.stores import psql
from tests.support.waiting import eventually
from tests.upgrade import stored_game
from tests.upgrade.conftest import AS_BEFORE
from tests.upgrade.test_upgrade import assert_stands_as

#: Each means something to COPY. The last is split by the reader just before its `\.`.
AWKWARD = ["tab\there", "a\n\\.\nb", "\\N", "മലപ്പുറം", "x" * (CHUNK_BYTES - 5) + "\\."]


def succeeds(done):
    assert done.returncode == 0, done.stderr
    return done.stdout


def refused(done):
    assert (done.returncode, done.stdout) == (1, "")
    (line,) = done.stderr.splitlines()
    return line


def contents(database_url, league):
    """A digest of each table and partition, and each sequence's place and constraint's name."""
    return psql(
        database_url,
        """SELECT relname, query_to_xml(format(
               'SELECT count(*), md5(string_agg(t::text, '''' ORDER BY t::text)) FROM %I t',
               relname), false, true, '')::text
           FROM pg_class WHERE relnamespace = current_schema()::regnamespace AND relkind = 'r'
             AND relname NOT IN ('migrations', 'league_state')
           UNION ALL SELECT sequencename, last_value::text FROM pg_sequences
           WHERE schemaname = current_schema()
           UNION ALL SELECT conname, convalidated::text FROM pg_constraint
           WHERE connamespace = current_schema()::regnamespace AND contype = 'f' ORDER BY 1""",
        league,
    ).splitlines()


def schemas_like(database_url, league):
    return psql(
        database_url, f"SELECT nspname FROM pg_namespace WHERE nspname ~ '{league}|^restore_'"
    )


def edited(file, folder, edit):
    """A copy with a right checksum, after `edit(catalogue, rows)` has returned its rows."""
    first, header, rows = gzip.decompress(file.read_bytes()).split(b"\n", 2)
    header = json.loads(header)
    rows = edit(header["catalogue"], rows) or rows
    copy = folder / "edited.ftl"
    copy.write_bytes(gzip.compress(b"\n".join([first, json.dumps(header).encode(), rows]), 1))
    return copy


@pytest.fixture(scope="module")
def saved(module_deployment, database_url):
    """The backup of a stopped game that has a match in play, and what its tables hold."""
    league = module_deployment.env["FTL_LEAGUE"]
    stored_game.load_postgres(
        stored_game.read(f"{stored_game.FIRST_RELEASE}_in_play_stopped"), database_url, league
    )
    succeeds(module_deployment.run("migrate"))
    psql(database_url, "SELECT add_day_partition('trades', '2020-02-29')", league)
    # A restore makes the partitions of its own day, which a running game has too.
    psql(
        database_url,
        """SELECT add_day_partition(parent, (now() AT TIME ZONE 'UTC')::date + ahead)
           FROM unnest(ARRAY['price_ticks', 'trades']) parent, generate_series(0, 1) ahead""",
        league,
    )
    for number, name in enumerate(AWKWARD):
        psql(database_url, f"INSERT INTO districts VALUES ('d_{number}', '{name}')", league)
    file = module_deployment.folder / "game.ftl"
    succeeds(module_deployment.run("backup", file))
    return file, contents(database_url, league)


def test_every_row_partition_and_sequence_is_restored_once(saved, ftl, database_url, league):
    file, before = saved
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert succeeds(ftl("restore", file)).startswith("Restored")
    assert contents(database_url, league) == before

    psql(database_url, "UPDATE wallets SET last_seen = 1", league)
    played_on = contents(database_url, league)
    assert "is not empty: it has accounts" in refused(ftl("restore", file))
    assert contents(database_url, league) == played_on != before


def test_a_game_moves_under_load_to_embedded_stores_and_back_to_a_running_server(
    ftl, deployment, tmp_path, redis_url, database_url
):
    server = deployment.serve()
    player, fan = server.admin().add_instrument()["id"], server.sign_in("Anju")
    durable, enough = [], threading.Event()

    def trade():
        while not enough.is_set():
            opened = fan.open_position(player, lots=0.01)
            if fan.close_position(opened["positionId"])["durable"]:
                durable.append(opened["positionId"])

    with ThreadPoolExecutor() as pool:
        trading = pool.submit(trade)
        try:
            promised = eventually(durable.copy)
            succeeds(ftl("backup", tmp_path / "outside.ftl"))
        finally:
            enough.set()
        trading.result()
    assert len(durable) > len(promised)

    with Deployment(tmp_path / "laptop") as laptop:
        succeeds(laptop.run("restore", tmp_path / "outside.ftl"))
        succeeds(laptop.run("backup", tmp_path / "embedded.ftl"))

    with Deployment(tmp_path / "host", REDIS_URL=redis_url, DATABASE_URL=database_url) as host:
        unused = host.serve()
        succeeds(host.run("restore", tmp_path / "embedded.ftl"))
        visitor = unused.visitor()
        eventually(lambda: player in visitor.http.get("/api/instruments").text)
        moved = unused.wait_until_trading().sign_in("Anju")
        ledger = moved.ledger()
        assert moved.id == fan.id
        assert ledger == fan.ledger()[: len(ledger)]
        assert {*promised} <= {each.get("positionId") for each in ledger}
        assert moved.open_position(player)["durable"]
        host.assert_audit_is_clean()
        assert "Traceback" not in unused.log


def test_a_backup_of_the_release_restores_here_and_the_old_redis_is_forgotten(
    ftl, deployment, redis_url, database_url, league
):
    game = stored_game.read(f"{stored_game.FIRST_RELEASE}_in_play_stopped")
    stored_game.load_postgres(game, database_url, league)
    stored_game.load_redis(game, redis_url, league)
    succeeds(ftl("backup", "old.ftl"))
    assert psql(database_url, "SELECT count(*) FROM migrations", league) == "4"

    psql(database_url, f"DROP SCHEMA {league} CASCADE")
    succeeds(ftl("restore", "old.ftl"))
    assert (
        psql(database_url, "SELECT name FROM migrations ORDER BY 1", league).split()
        == migrations.known()
    )
    server = deployment.serve(**AS_BEFORE).wait_until_trading()
    assert_stands_as(game["said"], server, game)
    deployment.assert_audit_is_clean()


def unzipped(data):
    try:
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        return None


def test_a_file_that_is_cut_or_damaged_anywhere_is_refused(saved, tmp_path):
    whole, copy, dice = saved[0].read_bytes(), tmp_path / "copy.ftl", random.Random(15)
    # Gzip's first ten bytes hold nothing of the backup.
    places = [*dice.sample(range(10, len(whole) - 9), 30), *range(len(whole) - 8, len(whole))]
    cut = [whole[:at] for at in [0, 1, 5, *places]]
    flipped = [whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :] for at in places]
    # Now and then a flipped byte only points at another copy of the same text.
    flipped = [data for data in flipped if unzipped(data) != unzipped(whole)]
    for data in [*cut, *flipped, whole + whole, whole + b"more"]:
        copy.write_bytes(data)
        with pytest.raises(UsageError, match="nothing was changed"), open_backup(copy):
            pass


@pytest.mark.parametrize(
    ("data", "naming"),
    [
        (b"DROP SCHEMA main CASCADE;\n", "not a file that `ftl backup` made"),
        (gzip.compress(b"name,team\n"), "not a file that `ftl backup` made"),
        (gzip.compress(b"ftl-actors backup 2\n"), "newer release"),
        (gzip.compress(b"ftl-actors backup 1\n[]\n"), "damaged"),
    ],
    ids=["sql", "other gzip", "later format", "no header"],
)
def test_a_foreign_file_is_refused_before_any_store_starts(ftl, deployment, data, naming):
    (deployment.folder / "file").write_bytes(data)
    assert naming in refused(ftl("restore", "file", REDIS_URL=None, DATABASE_URL=None))
    assert not (deployment.folder / "data").exists()


@pytest.mark.parametrize(
    ("edit", "naming"),
    [
        (lambda saved, _: saved["migrations"].append("9999_later"), "newer release"),
        (lambda saved, _: saved["tables"][0].update(name='x"; SELECT 1; --'), "not as the game"),
        (lambda saved, _: saved["tables"][0]["columns"].append('x") FROM'), "not as the game"),
        (lambda _, rows: rows[:-3] + b"SELECT 1;\n\\.\n", "Postgres refused it"),
    ],
    ids=["migration", "table", "column", "last row"],
)
def test_a_whole_file_that_does_not_fit_leaves_nothing_behind(
    saved, ftl, deployment, database_url, league, edit, naming
):
    assert naming in refused(ftl("restore", edited(saved[0], deployment.folder, edit)))
    assert schemas_like(database_url, league) == ""


def test_tables_that_are_not_the_games_are_left_alone(ftl, database_url, league):
    succeeds(ftl("migrate"))
    psql(database_url, "CREATE TABLE notes AS SELECT 'old' AS note", league)
    succeeds(ftl("backup", "game.ftl"))
    psql(database_url, "UPDATE notes SET note = 'new'", league)
    assert "Left out the table 'notes'" in succeeds(ftl("restore", "game.ftl"))
    assert psql(database_url, "TABLE notes", league) == "new"


def test_a_backup_that_fails_keeps_the_older_one(saved, ftl, deployment, module_deployment):
    folder = deployment.folder / "backups"
    folder.mkdir()
    file = shutil.copy(saved[0], folder)
    assert "there is no league" in refused(ftl("backup", file))
    assert "name a file" in refused(ftl("backup", folder))
    assert "cannot write" in refused(ftl("backup", folder / "absent" / "game.ftl"))

    # As on a full disk.
    deployment.ftl = ("sh", "-c", 'ulimit -f 2 && exec "$@"', "sh", FTL[0], "-B", *FTL[1:])
    done = deployment.run("backup", file, FTL_LEAGUE=module_deployment.env["FTL_LEAGUE"])
    assert f"cannot write {file}: File too large" in refused(done)
    assert [each.read_bytes() for each in folder.iterdir()] == [saved[0].read_bytes()]
