"""`ftl serve` as a process: how it starts, stops, dies and comes back."""

import signal

import httpx
import psutil
import pytest
from websockets.exceptions import ConnectionClosed

from tests.support.processes import free_port
from tests.support.stores import is_alive, kill_all, psql, servers_in
from tests.support.traders import assert_promises_kept, crowd_trading
from tests.support.waiting import PATIENCE_SECONDS, eventually

SERVICE_RESTART = 1012


def wait_for_durable_orders(traders, each):
    eventually(lambda: all(len(trader.durable) >= each for trader in traders))


def forks_of(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if is_alive(child)]


@pytest.mark.parametrize("stop_signal", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_under_load_exits_0_keeps_every_order_and_stops_the_stores(
    embedded_deployment, stop_signal
):
    server = embedded_deployment.serve(FTL_WS_PORT=0)
    player = server.admin().add_instrument(kMod=0.001)
    watchers = [server.sign_in().socket(url) for url in (server.url, server.gateway_url)]
    with crowd_trading(server, [player["id"]], size=4) as traders:
        wait_for_durable_orders(traders, 5)
        server.send(stop_signal)
        assert server.process.wait(PATIENCE_SECONDS) == 0
    for watcher in watchers:
        with pytest.raises(ConnectionClosed) as closed:
            watcher.expect("never sent")
        assert closed.value.rcvd.code == SERVICE_RESTART
    assert servers_in(embedded_deployment.folder) == []
    assert "Traceback" not in server.log
    assert "before everything was done" not in server.log

    assert_promises_kept(embedded_deployment.serve(), traders)


@pytest.mark.parametrize("stores_die_too", [True, False])
def test_kill_9_under_load_loses_no_durable_order(embedded_deployment, stores_die_too):
    server = embedded_deployment.serve()
    players = [server.admin().add_instrument(kMod=0.001)["id"] for _ in range(3)]
    with crowd_trading(server, players, size=8) as traders:
        wait_for_durable_orders(traders, 15)
        server.kill()
    if stores_die_too:
        kill_all(servers_in(embedded_deployment.folder))

    server = embedded_deployment.serve()
    assert_promises_kept(server, traders)
    embedded_deployment.assert_audit_is_clean()
    assert server.stop() == 0
    assert servers_in(embedded_deployment.folder) == []


def test_the_game_goes_on_after_its_embedded_stores_are_killed(embedded_deployment):
    server = embedded_deployment.serve()
    player, fan = server.admin().add_instrument(), server.sign_in()
    opened = fan.open_position(player["id"])
    assert opened["durable"]
    kill_all(servers_in(embedded_deployment.folder))
    eventually(lambda: fan.close_position(opened["positionId"], clientRequestId="c")["durable"])
    embedded_deployment.assert_audit_is_clean()


def test_audit_names_a_corrupted_balance_whether_or_not_the_game_runs(deployment, database_url):
    server = deployment.serve()
    honest, tampered = server.sign_in(), server.sign_in()
    deployment.assert_audit_is_clean()
    corrupt = f"UPDATE wallets SET balance = balance + 1 WHERE user_id = '{tampered.id}'"
    psql(database_url, corrupt, deployment.env["FTL_LEAGUE"])

    live = deployment.run("audit")
    assert server.stop() == 0
    for audit in (live, deployment.run("audit", REDIS_URL=None)):
        assert audit.returncode == 1
        assert tampered.id in audit.stdout
        assert honest.id not in audit.stdout


def test_roles_on_one_data_folder_play_one_game_and_outlive_each_other(embedded_deployment):
    api = embedded_deployment.serve("--role", "api")
    assert api.visitor().http.get("/readyz").status_code == 503
    gateway, worker = (embedded_deployment.start("--role", role) for role in ("ws", "worker"))
    gateway.wait_until_ready()
    api.wait_until_trading()
    player, fan = api.admin().add_instrument(), api.sign_in()
    socket = fan.socket(gateway.gateway_url)
    socket.expect("portfolio")

    assert api.stop() == 0
    order = socket.order("open", instrumentId=player["id"], direction="long", lotSize=1)
    assert order["status"] == 200
    assert (gateway.stop(), worker.stop()) == (0, 0)
    assert servers_in(embedded_deployment.folder) == []


def test_a_fork_that_dies_is_replaced_and_all_stop_with_their_parent(deployment):
    server = deployment.serve("--workers", 2)
    assert server.gateway_url is None, "a second port is open, though nothing asked for it"
    player = server.admin().add_instrument()
    first_forks = forks_of(server)
    assert len(first_forks) == 2
    kill_all(first_forks)
    with crowd_trading(server, [player["id"]], size=6) as traders:
        wait_for_durable_orders(traders, 2)
        forks = eventually(lambda: len(forks_of(server)) == 2 and forks_of(server))
        assert server.stop() == 0
    assert not any(map(is_alive, forks))
    deployment.assert_audit_is_clean()


def test_forks_do_not_outlive_a_parent_that_was_killed(deployment):
    server = deployment.serve("--role", "ws", "--workers", 2)
    forks = forks_of(server)
    assert len(forks) == 2
    server.process.kill()
    eventually(lambda: not any(map(is_alive, forks)))


def test_a_stop_while_starting_exits_0_and_leaves_no_store_running(embedded_deployment):
    server = embedded_deployment.start()
    eventually((embedded_deployment.folder / "data" / "stores" / "postgres.log").exists)
    assert server.stop() == 0
    assert "Traceback" not in server.log
    eventually(lambda: not servers_in(embedded_deployment.folder))


def test_a_worker_gives_its_metrics_only_for_the_token(deployment):
    port = free_port()
    deployment.serve("--role", "worker", FTL_METRICS_PORT=port, FTL_METRICS_TOKEN="s3cret")
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as prometheus:
        assert prometheus.get("/metrics").status_code == 401
        scraped = prometheus.get("/metrics", headers={"Authorization": "Bearer s3cret"})
    assert "ftl_holds_lease 1.0" in scraped.text
