import pytest
from redis import Redis

from tests.support.waiting import eventually

pytestmark = pytest.mark.real_timeouts


@pytest.mark.game(worker=False)
async def test_nothing_hangs_while_the_game_is_not_loaded(game):
    async with game.serving():
        client = await game.knock("early-bird")
        for topic in ({"idx": 1}, {"matchId": "any"}):
            await client.send("subscribe", **topic)
            await client.expect("error", error="unavailable")
        result = await client.order("open", instrumentId="any", direction="long", lotSize=1)
        assert result["status"] == 503


def test_a_socket_outlives_the_loss_of_its_process_s_subscription(deployment, redis_url):
    server = deployment.serve()
    admin, fan = server.admin(), server.sign_in()
    player, socket = admin.add_instrument(100), fan.socket()
    socket.send("subscribe", idx=player["idx"])
    socket.expect("price", price=100)
    socket.expect("portfolio")

    with Redis.from_url(redis_url) as redis:
        assert redis.client_kill_filter(_type="pubsub") >= 1
    eventually(lambda: fan.open_position(player["id"], clientRequestId="once"))
    eventually(lambda: admin.set_price(player["id"], 110))
    socket.expect("price", price=110)
    socket.expect("portfolio", equity=10_050)
    assert socket.expect("account")["entry"] == fan.ledger()[1]
