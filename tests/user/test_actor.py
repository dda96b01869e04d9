import json

from ftl_actors import supervisor
from ftl_actors.lua import accounts
from ftl_actors.replica.news import Notice
from ftl_actors.trading.wallets import open_wallets
from ftl_actors.user import actor, connected, presence
from ftl_actors.user.account_reader import AccountReader
from ftl_actors.user.presence import Presence
from tests.support.fan import outcomes
from tests.support.sockets import both_ports
from tests.support.waiting import HeldSleeps, wait_until

FIGURES = ("balance", "equity", "usedMargin", "freeMargin", "marginLevel", "seq")


def as_message(portfolio):
    return {"type": "portfolio", **{name: portfolio[name] for name in FIGURES}}


def count_calls(monkeypatch, module, name):
    calls, function = [], getattr(module, name)

    async def counted(*arguments):
        result = await function(*arguments)
        calls.append(arguments[-1])
        return result

    monkeypatch.setattr(module, name, counted)
    return calls


@both_ports
async def test_every_tab_gets_each_entry_and_then_the_portfolio(game, port):
    player, (fan, other) = await game.player(142.5), await game.fans(2)
    async with game.serving(port):
        *tabs, stranger = [await game.connect(each) for each in (fan, fan, other)]
        assert tabs[1].greeting == as_message(await fan.portfolio())
        assert len(game.hub.users.actors) == 2
        await fan.open(player)
        for tab in tabs:
            assert await tab.receive() == {"type": "account", "entry": (await fan.ledger())[1]}
            assert await tab.receive() == as_message(await fan.portfolio())
        assert await stranger.so_far("account") == []


async def test_prices_revalue_the_portfolio_as_redis_would_without_asking_it(game, monkeypatch):
    monkeypatch.setattr(connected, "REVALUE_SECONDS", 0.2)
    rests = HeldSleeps(monkeypatch, connected)
    reads = count_calls(monkeypatch, AccountReader, "read")
    first, second = await game.player(100, k_mod=0.003), await game.player(33.33, k_mod=0.01)
    fan, idle = await game.fans(2)
    held = await fan.open(first, lots=7.77)
    async with game.serving():
        client, bystander = await game.connect(fan), await game.connect(idle)
        await fan.open(second, "short", 3.21)
        await fan.close(held, lotSize=2)
        await client.expect("portfolio", seq=4)
        await client.so_far("portfolio")

        for step in range(1, 21):
            await game.price(first, 100 + step * 0.37)
        assert (rests.asked, await client.so_far("portfolio")) == ([0.2], [])
        rests.release()
        assert await client.expect("portfolio") == as_message(await fan.portfolio())
        assert await bystander.so_far("portfolio") == []
        assert reads == [fan.id, idle.id]


async def test_a_washout_reaches_the_socket(game):
    player, fan = await game.player(100), await game.fan()
    await fan.open(player, lots=180)
    async with game.serving():
        client = await game.connect(fan)
        await game.price(player, 93.5)
        await client.expect("portfolio", balance=4150, equity=4150, marginLevel=None)
        assert (await client.so_far("account"))[-1]["entry"]["closedBy"] == "washout"


async def test_missed_news_is_made_good_at_the_next_news_or_gap(game, monkeypatch):
    player, fan = await game.player(), await game.fan()

    async def open_unheard():
        with monkeypatch.context() as deaf:
            deaf.setattr(game.news.account, "emit", lambda news: None)
            await fan.open(player)
            await game.committed()

    async with game.serving():
        client = await game.connect(fan)
        await open_unheard()
        await fan.open(player)
        await client.expect("portfolio", seq=3, usedMargin=100)
        await open_unheard()
        game.news.gap.emit()
        await client.expect("portfolio", seq=4, usedMargin=150)
        entries = [message["entry"] for message in await client.so_far("account")]
        assert entries == (await fan.ledger())[1:]


async def test_a_full_mailbox_loses_no_entry(game, monkeypatch):
    player, fan = await game.player(), await game.fan()
    monkeypatch.setattr(actor, "MAILBOX_SIZE", 1)
    async with game.serving():
        client, withheld = await game.connect(fan), []
        with monkeypatch.context() as delayed:
            delayed.setattr(game.news.account, "emit", withheld.append)
            for _ in range(5):
                await fan.open(player)
                await game.committed()
        for news in withheld:
            game.news.account.emit(news)
        await client.expect("portfolio", seq=6)
        assert [each["entry"]["seq"] for each in await client.so_far("account")] == [2, 3, 4, 5, 6]


async def test_a_crashed_actor_is_restarted_and_its_siblings_do_not_notice(game, monkeypatch):
    player, (fan, sibling) = await game.player(), await game.fans(2)
    reads = count_calls(monkeypatch, AccountReader, "read")
    async with game.serving():
        client, bystander = await game.connect(fan), await game.connect(sibling)
        game.hub.users.actors[fan.id].tell("not news")
        for each in (fan, sibling):
            await each.open(player)
        for socket in (client, bystander):
            await socket.expect("portfolio", seq=2)
            assert [each["entry"]["seq"] for each in await socket.so_far("account")] == [2]
        assert reads == [fan.id, sibling.id, fan.id]


async def test_an_actor_that_keeps_crashing_takes_only_its_own_sockets(game, monkeypatch):
    monkeypatch.setattr(supervisor, "MAX_CRASHES", 2)
    fan, sibling = await game.fans(2)
    async with game.serving():
        bystander = await game.connect(sibling)
        with monkeypatch.context() as broken:
            broken.setattr(AccountReader, "read", None)
            assert await (await game.knock(fan.id)).closed_with() == (1011, "server_error")
        await game.connect(fan)
        assert await bystander.so_far("close") == []


async def test_someone_who_is_back_in_a_moment_never_left(game, monkeypatch):
    monkeypatch.setattr(presence, "AWAY_SECONDS", 3600)
    arrivals = count_calls(monkeypatch, accounts, "arrive")
    departures = count_calls(monkeypatch, accounts, "leave")
    fan = await game.fan()
    await fan.open(await game.player())
    async with game.serving():
        for _ in range(2):
            await (await game.connect(fan)).stream.aclose()
            await wait_until(lambda: arrivals and not game.hub.users.actors)
        last = await game.connect(fan)
        assert departures == []
        monkeypatch.setattr(presence, "AWAY_SECONDS", 0.01)
        await last.stream.aclose()
        await wait_until(lambda: departures)
    assert arrivals == departures == [fan.id]


async def test_the_first_tab_asks_for_margin_replay_and_the_last_writes_last_seen(
    game, monkeypatch
):
    arrivals = count_calls(monkeypatch, accounts, "arrive")
    departures = count_calls(monkeypatch, accounts, "leave")
    fan = await game.fan()
    await fan.open(await game.player())
    async with game.serving():
        first, second = await game.connect(fan), await game.connect(fan)
        await first.stream.aclose()
        await wait_until(lambda: len(game.hub.sessions) == 1)
        await second.so_far("close")
        assert departures == []
        await second.stream.aclose()
    assert arrivals == departures == [fan.id]
    assert (await accounts.read(game.redis, [fan.id])).value.accounts[0].wallet.last_seen > 0


async def test_the_write_at_shutdown_does_not_repeat_one_that_is_under_way(game, monkeypatch):
    arrivals = count_calls(monkeypatch, accounts, "arrive")
    fan, presence = await game.fan(), Presence(game.redis)
    presence.note_arrival(fan.id, has_positions=True)
    await outcomes([presence.write, presence.write])
    assert arrivals == [fan.id]


async def test_a_notification_reaches_its_user_s_tabs_alone(game):
    fan, other = await game.fans(2)
    message = {"type": "notification", "notification": {"title": "Golazo ⚽"}}
    async with game.serving():
        *tabs, stranger = [await game.connect(each) for each in (fan, fan, other)]
        game.news.notice.emit(Notice(fan.id, json.dumps(message, ensure_ascii=False)))
        assert [await tab.receive() for tab in tabs] == [message, message]
        assert await stranger.so_far("notification") == []


async def test_a_wallet_that_redis_lacks_is_loaded_when_its_user_connects(game):
    async with game.postgres.transaction() as transaction:
        await open_wallets(transaction, {"newcomer": None}, 123)
    async with game.serving():
        assert (await (await game.knock("newcomer")).expect("portfolio"))["balance"] == 123
