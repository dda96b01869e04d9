"""A whole match on a server that is told only its stores, its key and its port."""

import sys

import msgspec
import pytest

from ftl_actors.rules.config import GameSettings
from tests.support.processes import FTL, QUICK_GAME, Deployment
from tests.support.production import new_signing_key, printed_link
from tests.support.recordings import saved, small_match

#: With a flag it is no warm fork, and so has nothing that the tests have patched.
COLD_FTL = sys.executable, "-u", "-m", "ftl_actors"
#: These do just the same in the match: so little, that they sink far further than noise reaches.
ALIKE = "José 201", "José 202", "José 203", "José 204"
SHARES = 50


@pytest.fixture
def production(tmp_path, redis_url, database_url):
    env = {"REDIS_URL": redis_url, "DATABASE_URL": database_url, **dict.fromkeys(QUICK_GAME)}
    with Deployment(tmp_path, ftl=COLD_FTL, **env) as deployment:
        yield deployment


def test_a_match_is_played_and_paid_with_every_default(production, tmp_path):
    server = production.serve(FTL_JWT_PRIVATE_KEY=new_signing_key())
    production.ftl = FTL

    def join(name, code):
        form = {"username": name, "password": "correct horse", "inviteCode": code}
        return server.visitor().enter("/api/auth/register", **form)

    def replay(speed):
        played = production.run("replay", saved(tmp_path, small_match()), "--speed", speed)
        assert played.returncode == 0, played.stderr
        return {each["name"]: each for each in admin.get("/api/instruments")["instruments"]}

    admin = join("maya", printed_link(server).partition("=")[2])
    assert msgspec.convert(admin.get("/api/admin/settings"), GameSettings) == GameSettings()
    code = admin.post("/api/admin/invites")["code"]
    backer, doubter, holder = fans = [join(name, code) for name in ("anju", "biju", "chitra")]

    # Playing it once lists its players, so that no bet has to race the match.
    player = replay(1_000_000)[ALIKE[0]]
    opened = backer.open_position(player["id"], "long", lots=SHARES / 5)
    doubter.open_position(player["id"], "short", lots=SHARES / 5)
    holder.order("/api/trades", instrumentId=player["id"], side="BUY", shares=SHARES)
    close = {"action": "close", "positionId": opened["positionId"]}
    socket = backer.socket()
    assert opened["durable"] and socket.order(**close)["body"]["error"] == "min_hold"

    after = replay(2_000)

    assert len({after[name]["basePrice"] for name in ALIKE}) > 1, "there was no noise"
    won = SHARES * (after[ALIKE[0]]["basePrice"] - player["price"])
    assert won < -50
    for fan, side in zip(fans, (1, -1, 1), strict=True):
        portfolio = fan.portfolio()
        assert portfolio["positions"] == portfolio["holdings"] == []
        assert portfolio["balance"] == pytest.approx(10_000 + side * won, abs=0.02)
    socket.expect("account", lambda told: told["entry"].get("closedBy") == "auto_exit_ft")
    production.assert_audit_is_clean()
    assert server.stop() == 0
    assert '"level": "error"' not in server.log
