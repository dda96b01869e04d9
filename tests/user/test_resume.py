import trio

from ftl_actors.user import account_stream
from tests.support.sockets import both_ports


async def entries_up_to(client, seq):
    await client.expect("portfolio", seq=seq)
    return [message["entry"] for message in await client.so_far("account")]


@both_ports
async def test_resume_sends_what_was_missed_and_goes_on_live(game, port, monkeypatch):
    monkeypatch.setattr(account_stream, "_PAGE", 2)
    player, fan = await game.player(), await game.fan()
    for _ in range(6):
        await fan.open(player)
    async with game.serving(port):
        client = await game.connect(fan)
        await client.send("resume", after=2)
        assert await entries_up_to(client, 7) == (await fan.ledger())[2:]
        await fan.open(player)
        assert await entries_up_to(client, 8) == (await fan.ledger())[7:]
        await client.send("resume", after=8)
        assert await entries_up_to(client, 8) == []
        await client.send("resume", after=0)
        assert await entries_up_to(client, 8) == await fan.ledger()


async def test_reconnecting_amid_trading_misses_nothing_and_doubles_nothing(game):
    player, fan = await game.player(10), await game.fan()
    seen = []

    async def trade():
        for _ in range(30):
            await fan.close(await fan.open(player))

    async with game.serving(resume_seconds=3600), trio.open_nursery() as nursery:
        nursery.start_soon(trade)
        while len(seen) < 61:
            client = await game.knock(fan.id)
            await client.send("resume", after=seen[-1]["seq"] if seen else 0)
            for _ in range(min(7, 61 - len(seen))):
                seen.append((await client.expect("account"))["entry"])
            await client.stream.aclose()
    assert seen == await fan.ledger()


async def test_an_entry_does_not_overtake_a_resume_that_is_on_its_way(game):
    player, fan = await game.player(), await game.fan()
    await fan.open(player)
    async with game.serving(resume_seconds=3600):
        client = await game.connect(fan)
        await fan.open(player)
        await game.committed()
        await client.send("resume", after=1)
        assert await entries_up_to(client, 3) == (await fan.ledger())[1:]


async def test_a_socket_that_never_resumes_gets_the_entries_since_it_connected(game):
    player, fan = await game.player(), await game.fan()
    await fan.open(player)
    async with game.serving(resume_seconds=0.3):
        client = await game.connect(fan)
        await fan.open(player)
        assert await entries_up_to(client, 3) == (await fan.ledger())[2:]


async def test_a_long_resume_waits_for_its_reader_rather_than_overflow(game, monkeypatch):
    monkeypatch.setattr(account_stream, "_PAGE", 5)
    player, fan = await game.player(1), await game.fan()
    async with trio.open_nursery() as nursery:
        for _ in range(500):
            nursery.start_soon(fan.trade, player, "BUY", 1)
    async with game.serving(backlog_bytes=4096):
        client = await game.connect(fan)
        await client.send("resume", after=0)
        with trio.fail_after(60):
            while not game.socket_of(fan).is_behind:
                await trio.sleep(0.01)
        assert [each["seq"] for each in await entries_up_to(client, 501)] == list(range(1, 502))


async def test_resuming_from_the_future_is_refused_and_the_socket_stays_live(game):
    player, fan = await game.player(), await game.fan()
    async with game.serving():
        client = await game.connect(fan)
        await client.send("resume", after=2)
        await client.expect("error", error="invalid_request", field="after")
        await fan.open(player)
        assert await entries_up_to(client, 2) == (await fan.ledger())[1:]
