"""A game of several processes is upgraded under load and taken back, as docs/operations.md says.

With `-rP`, pytest shows how long fans waited each time.
"""

import re
import time
from contextlib import ExitStack

import pytest

from benchmarks import git_revision
from benchmarks.harness import Failed
from ftl_actors.store import migrations
from ftl_actors.store.downgrade import FIRST_UNDOABLE
from tests.chaos import checks
from tests.chaos.callers import SocketTrader, Trader
from tests.chaos.crowd import Fan
from tests.chaos.fleet import Routed, crashes_in
from tests.chaos.jobs import Jobs
from tests.chaos.records import Entry, Records, read
from tests.chaos.run import settle_doubts
from tests.chaos.scene import Plan, Scene
from tests.support.processes import FTL, free_port
from tests.support.production import new_signing_key
from tests.support.stores import postgres_tool, psql
from tests.support.waiting import PATIENCE_SECONDS

#: The last commit that lacks `FIRST_UNDOABLE`.
OLDER = "aad0be8b6439a4b0dd06c42a49122db60646e5f5"
#: Not forked from a warm process, since starting is most of the wait.
THIS = ("env", *FTL)


@pytest.fixture
def older():
    try:
        return git_revision.ftl(OLDER)
    except Failed as cause:
        pytest.skip(str(cause))


def schema(database_url, league):
    dump = postgres_tool("pg_dump", "--schema-only", f"--schema={league}", database_url)
    # Partitions are made by the day, and so may come about between two dumps.
    return [each for each in dump.split("\n\n") if not re.search(r"_\d{8}|restrict ", each)]


def succeeds(deployment, *arguments):
    done = deployment.run(*arguments)
    assert done.returncode == 0, done.stdout + done.stderr


def start(deployment):
    servers = [deployment.start("--role", role) for role in ("api", "ws", "worker")]
    return [server.wait_until_ready() for server in servers]


def stop(servers):
    *front, worker = servers
    for server in front:
        server.process.terminate()
    assert [server.process.wait(PATIENCE_SECONDS) for server in front] == [0, 0]
    assert worker.stop() == 0


def test_no_order_is_lost_on_the_way_up_or_back(deployment, older, database_url, league):
    port = free_port()
    deployment.env.update(PORT=port, FTL_JWT_PRIVATE_KEY=new_signing_key())
    deployment.ftl = older
    servers = start(deployment)
    web, jobs = servers[0].wait_until_trading(), Jobs()
    as_it_was = schema(database_url, league)
    admin = web.admin()
    players = [admin.add_instrument(team=team)["id"] for team in ("Harbour", "Hill")]
    teams = {"home": "Harbour", "away": "Hill", "instrumentIds": players, "lagSeconds": 30}
    match = f"/api/admin/matches/{admin.post('/api/admin/matches', **teams)['id']}"
    admin.post(f"{match}/start")

    with ExitStack() as stack:
        fleet = Routed(web.url, f"ws://127.0.0.1:{port + 1}")
        scene = Scene(Plan([]), stack, jobs, None, deployment, fleet)
        scene.prices.update(dict.fromkeys(players, 100))
        stack.callback(jobs.abandon)
        stack.callback(scene.closing.set)
        fans = [Fan(kind(scene, f"Fan {n}")) for n, kind in enumerate([Trader, SocketTrader] * 2)]
        trading = [jobs.start(fan.trade) for fan in fans]
        steady = Trader(scene, "Steady")
        share = {"action": "trade", "instrumentId": players[0], "side": "BUY", "shares": 1}

        def change_over(name, command, ftl):
            nonlocal servers
            scene.wait_for_trading()
            steady.place(share)
            began = time.monotonic()
            stop(servers)
            deployment.ftl = THIS
            succeeds(deployment, *command)
            deployment.ftl = ftl
            servers = start(deployment)
            assert steady.place(share)[0].promise
            print(f"{name}: fans waited {time.monotonic() - began:.1f} s for a durable order")

        change_over("Upgrading", ["migrate"], THIS)
        admin.order(f"{match}/events", instrumentId=players[0], action="goal")
        admin.patch(f"{match}/incidents/1", instrumentId=players[1])
        admin.call("PUT", f"/api/admin/users/{steady.id}/role", json={"role": "scorer"})
        change_over("Going back", ["downgrade", FIRST_UNDOABLE, "before.ftl"], older)
        assert schema(database_url, league) == as_it_was

        admin.post(f"{match}/finish")
        scene.closing.set()
        jobs.join(*trading)
        settle_doubts(scene)
        news = steady.insist("GET", "/api/notifications")["notifications"]
        changes = admin.get(f"{match.replace('/admin', '')}/incidents")
        assert "late_news" in {each["kind"] for each in news}
        assert "{" not in "".join(each["title"] + each["message"] for each in news)
        assert [each["instrumentId"] for each in changes["incidents"]] == [players[1]]

    records = Records(traders=scene.traders, ledger=read(Entry, database_url, league))
    assert [*checks.orders(records), *checks.pushes(records), *jobs.failures] == []
    deployment.assert_audit_is_clean()
    assert list(crashes_in(deployment.servers)) == []
    stop(servers)
    deployment.ftl = FTL
    deployment.serve()
    deployment.assert_audit_is_clean()


def test_what_cannot_be_undone_is_refused_and_left_as_it_is(deployment, database_url, league):
    def refusal(migration):
        done = deployment.run("downgrade", migration, "before.ftl")
        assert done.returncode == 1
        return done.stderr

    server = deployment.serve()
    path = f"/api/admin/users/{server.sign_in().id}/adjustments"
    server.admin().order(path, amount=5, reason="A prize")
    assert "the game is running" in refusal(FIRST_UNDOABLE)
    assert server.stop() == 0
    assert "no migration 24" in refusal("24")
    assert "restore a backup instead" in refusal("0023_counted_results")
    assert "once a wallet has been adjusted" in refusal(FIRST_UNDOABLE)
    names = psql(database_url, "SELECT name FROM migrations ORDER BY 1", league)
    assert names.split() == migrations.known()
