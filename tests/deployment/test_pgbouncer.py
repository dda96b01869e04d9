"""A real PgBouncer, with its default settings, between the game and Postgres."""

import os
import signal
import sys
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlsplit

import pytest

from ftl_actors.store.embedded import nobody
from tests.support.game import open_game
from tests.support.processes import free_port, listening, system_program
from tests.support.stores import psql
from tests.support.waiting import eventually

PGBOUNCER = system_program("pgbouncer")
#: Like Postgres, it will not run as root.
UNPRIVILEGED = [sys.executable, nobody.__file__] if os.geteuid() == 0 else []

pytestmark = pytest.mark.skipif(not PGBOUNCER, reason="install Debian's pgbouncer")


@contextmanager
def pgbouncer(folder, database_url, **options):
    server, port = dict(parse_qsl(urlsplit(database_url).query)), free_port()
    options = {
        "listen_addr": "127.0.0.1",
        "listen_port": port,
        "unix_socket_dir": "",
        "auth_type": "any",
        **options,
    }
    lines = [
        "[databases]",
        f"game = dbname=postgres host={server['host']} port={server['port']} user={server['user']}",
        "[pgbouncer]",
        *(f"{name} = {value}" for name, value in options.items()),
    ]
    (folder / "pgbouncer.ini").write_text("\n".join(lines))
    with listening([*UNPRIVILEGED, PGBOUNCER, "pgbouncer.ini"], port, folder):
        yield f"postgres://game@127.0.0.1:{port}/game"


def test_the_game_and_a_takeover_work_in_session_mode(deployment, database_url, league, tmp_path):
    with pgbouncer(tmp_path, database_url, pool_mode="session") as url:
        deployment.env.update(DATABASE_URL=url, FTL_POSTGRES_POOL_SIZE=2)
        worker = deployment.serve("--role", "worker")
        server = deployment.serve()
        player, fan = server.admin().add_instrument(), server.sign_in()
        assert fan.open_position(player["id"])["durable"]

        first_lease = psql(database_url, "SELECT lease FROM league_state", league)
        worker.send(signal.SIGKILL)
        taken = f"SELECT lease > {first_lease} FROM league_state"
        eventually(lambda: psql(database_url, taken, league) == "t")
        eventually(lambda: fan.open_position(player["id"], clientRequestId="after")["durable"])
        assert len(fan.positions()) == 2
        deployment.assert_audit_is_clean()


async def test_a_session_has_its_settings_through_it(redis_url, database_url, league, tmp_path):
    wanted = {
        "search_path": league,
        "synchronous_commit": "on",
        "idle_in_transaction_session_timeout": "30s",
        "jit": "off",
    }
    with pgbouncer(tmp_path, database_url, pool_mode="session") as url:
        async with open_game(redis_url, url, league, worker=False) as game:
            for name, value in wanted.items():
                found = await game.postgres.fetchrow(
                    "SELECT current_setting(name), source FROM pg_settings WHERE name = $1", name
                )
                assert tuple(found) == (value, "session")


@pytest.mark.parametrize("round_robin", [0, 1])
def test_transaction_mode_is_refused_before_anything_is_written(
    deployment, database_url, league, tmp_path, round_robin
):
    options = {"pool_mode": "transaction", "server_round_robin": round_robin, "min_pool_size": 3}
    with pgbouncer(tmp_path, database_url, **options) as url:
        done = deployment.run("migrate", DATABASE_URL=url)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "a pooler in transaction mode" in line
    assert (
        psql(database_url, f"SELECT to_regnamespace('{league}'), to_regclass('migrations')") == "|"
    )
