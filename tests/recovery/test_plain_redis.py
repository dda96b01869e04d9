import pytest

from tests.recovery.stores import PLAIN_REDIS
from tests.support.processes import Deployment
from tests.support.waiting import eventually


@pytest.mark.skipif(not PLAIN_REDIS, reason="Redis is not installed; Debian's redis-tools has it")
def test_a_match_is_played_reloaded_and_settled_on_plain_redis(own_stores, tmp_path):
    redis = own_stores.another_redis(PLAIN_REDIS)
    urls = {"REDIS_URL": f"unix://{redis.path}", "DATABASE_URL": own_stores.postgres.url}
    with Deployment(tmp_path, **urls) as deployment:
        server = deployment.serve()
        admin, fan = server.admin(), server.sign_in()
        player = admin.add_instrument()["id"]
        match = admin.post(
            "/api/admin/matches", home="Harbour", away="Hill", instrumentIds=[player]
        )
        path = f"/api/admin/matches/{match['id']}"
        admin.post(f"{path}/start")
        socket = fan.socket()
        opened = fan.open_position(player)
        fan.order("/api/trades", instrumentId=player, side="BUY", shares=5)
        socket.expect("account", lambda news: news["entry"]["type"] == "shares_bought")
        admin.order(f"{path}/events", instrumentId=player, action="goal")

        redis.restart_empty()
        eventually(lambda: admin.post(f"{path}/finish"))
        eventually(lambda: fan.get(f"/api/matches/{match['id']}")["state"] == "settled")

        (closed,) = fan.positions("closed")
        assert (closed["positionId"], closed["closedBy"]) == (opened["positionId"], "auto_exit_ft")
        assert closed["realizedPnl"] > 0
        assert fan.portfolio()["holdings"] == []
        deployment.assert_audit_is_clean()
