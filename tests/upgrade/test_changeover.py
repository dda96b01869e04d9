"""The steps of any upgrade: a clean stop, `ftl migrate`, and a start."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from redis import Redis

from tests.support.stores import psql

ROOT = Path(__file__).parents[2]


@pytest.fixture
def next_release(tmp_path):
    """A copy of this one to change, and the command that runs it."""
    folder = tmp_path / "next"
    for name in ("ftl_actors", "sql"):
        shutil.copytree(ROOT / name, folder / name)
    return folder, ("env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m", "ftl_actors")


def epoch(database_url, league):
    return psql(database_url, "SELECT epoch FROM league_state", league)


def test_a_clean_stop_leaves_nothing_that_only_redis_has(
    deployment, redis_url, database_url, league
):
    server = deployment.serve()
    admin, fans = server.admin(), [server.sign_in() for _ in range(4)]
    players = [admin.add_instrument(team=team)["id"] for team in ("Harbour", "Hills")]
    match = admin.post("/api/admin/matches", home="Harbour", away="Hills", instrumentIds=players)
    admin.post(f"/api/admin/matches/{match['id']}/start")
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda fan: fan.open_position(players[0], trailingStop=50), fans))
    admin.set_price(players[0], 120)
    assert server.stop() == 0

    with Redis.from_url(redis_url, decode_responses=True) as redis:
        assert redis.keys(f"{{{league}}}:dirty:*") == []
        head = redis.hget(f"{{{league}}}:state", "head")
    assert psql(database_url, "SELECT entry FROM league_state", league) == head


def test_redis_is_kept_by_the_same_release_and_loaded_afresh_by_another(
    deployment, database_url, league, next_release
):
    server = deployment.serve()
    player = server.admin().add_instrument()["id"]
    opened = server.sign_in("Anju").open_position(player)
    assert server.stop() == deployment.serve().stop() == 0
    assert epoch(database_url, league) == "1"

    folder, deployment.ftl = next_release
    with (folder / "ftl_actors/lua/shared/books.lua").open("a") as script:
        script.write("-- Changed.\n")
    positions = deployment.serve().sign_in("Anju").positions()
    assert epoch(database_url, league) == "2"
    assert [each["positionId"] for each in positions] == [opened["positionId"]]


def test_nothing_is_migrated_under_a_running_worker(deployment, database_url, league, next_release):
    server = deployment.serve()
    folder, deployment.ftl = next_release
    (folder / "sql/9999_next.sql").write_text("CREATE TABLE next ()")
    refused = deployment.run("migrate")
    assert refused.returncode != 0
    assert "stop all its processes" in refused.stderr
    assert psql(database_url, "SELECT to_regclass('next')", league) == ""

    assert server.stop() == 0
    assert deployment.run("migrate").stdout == "Applied 9999_next.\n"
    deployment.serve()
    assert epoch(database_url, league) == "2"
