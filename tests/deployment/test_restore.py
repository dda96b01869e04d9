"""A `pg_dump` is a backup too."""

from ftl_actors.store.embedded.folder import provide_stores
from tests.support.processes import Deployment
from tests.support.stores import postgres_tool
from tests.support.traders import assert_promises_kept, crowd_trading
from tests.support.waiting import eventually


def standing(server, names):
    fans = [server.sign_in(name) for name in names]
    return {
        "portfolios": [fan.portfolio() for fan in fans],
        "closed": [fan.positions("closed") for fan in fans],
        "ledgers": [fan.ledger() for fan in fans],
        "instruments": fans[0].get("/api/instruments"),
        "roi": fans[0].get("/api/leaderboard", board="roi")["entries"],
        "pnl": fans[0].get("/api/leaderboard", board="pnl")["entries"],
    }


def test_a_dump_restored_beside_an_empty_redis_is_the_same_game(
    deployment, database_url, league, tmp_path
):
    server = deployment.serve()
    admin = server.admin()
    players = [admin.add_instrument(kMod=0.001)["id"] for _ in range(3)]
    with crowd_trading(server, players, size=5) as traders:
        for orders, price in enumerate([104, 97.5, 101.25], start=1):
            eventually(lambda n=orders: all(len(each.durable) > 5 * n for each in traders))
            admin.set_price(players[orders - 1], price)
    names = [trader.name for trader in traders]
    for shares, name in enumerate(names, start=1):
        fan = server.sign_in(name)
        bought = fan.order("/api/trades", instrumentId=players[0], side="BUY", shares=shares)
        assert bought["durable"]

    dump = tmp_path / "backup.dump"
    postgres_tool("pg_dump", "--format=custom", f"--schema={league}", "-f", dump, database_url)
    with (
        provide_stores(tmp_path / "new" / "data", fsync=False) as new,
        Deployment(tmp_path / "new", FTL_LEAGUE=league) as restored,
    ):
        postgres_tool("pg_restore", "--no-owner", "--exit-on-error", "-d", new.database, dump)
        twin = restored.serve()

        def agree():
            before = standing(server, names)
            assert standing(twin, names) == before
            return before

        before = eventually(agree)
        assert any(entry["score"] for entry in before["roi"])
        assert any(entry["score"] for entry in before["pnl"])
        assert_promises_kept(twin, traders)
        restored.assert_audit_is_clean()
