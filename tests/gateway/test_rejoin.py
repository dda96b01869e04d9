import os
import socket
import time

import pytest
import trio
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect
from wsproto import events

from ftl_actors.auth import logins, users
from ftl_actors.auth.tokens import REJOIN_SECONDS, Identity
from ftl_actors.gateway.limits import Limits
from ftl_actors.gateway.throttle import Throttle
from ftl_actors.lua import accounts
from ftl_actors.trading import history
from ftl_actors.user import account_stream
from tests.support import clients
from tests.support.sockets import Socket, both_ports, read_to_the_end, refusal
from tests.support.waiting import PATIENCE_SECONDS, wait_until


async def signed_in(game, count=1):
    """New fans, each with a `refresh_token` and the tag of its `login`."""
    fans = await game.fans(count)
    tokens = await logins.start_logins(game.postgres, [fan.id for fan in fans])
    for fan, token in zip(fans, tokens, strict=True):
        fan.refresh_token, fan.login = token, logins.tag_of(token)
    return fans


async def rejoin_url(game, fan, **options):
    client = await game.connect(fan, login=fan.login, **options)
    await client.stream.aclose()
    return client.greeting["rejoinUrl"]


def test_the_url_works_in_every_process_until_its_login_ends(deployment):
    first = deployment.serve()
    other = deployment.serve("--role", "api")
    phone, laptop = first.visitor(), first.sign_in("Ada")
    session = phone.post("/api/auth/dev", name="Ada")
    phone.http.headers["Authorization"] = f"Bearer {session['accessToken']}"
    url = phone.socket().expect("portfolio")["rejoinUrl"]
    laptop_url = laptop.socket(other.url).expect("portfolio")["rejoinUrl"]
    assert url.startswith(f"ws{first.url.removeprefix('http')}/ws/prices?")
    assert laptop_url.startswith(f"ws{other.url.removeprefix('http')}/ws/prices?")
    elsewhere = f"{laptop_url.partition('?')[0]}?{url.partition('?')[2]}"

    def first_portfolio(address):
        with connect(address, proxy=None, open_timeout=PATIENCE_SECONDS) as connection:
            return clients.Socket(connection).expect("portfolio")

    refreshed = phone.post("/api/auth/refresh", refreshToken=session["refreshToken"])
    for address in (url, elsewhere):
        assert first_portfolio(first_portfolio(address)["rejoinUrl"])["balance"] == 10_000
    as_bearer = {"Authorization": f"Bearer {url.partition('=')[2]}"}
    assert phone.http.post("/api/ws/token", headers=as_bearer).status_code == 401

    phone.post("/api/auth/logout", refreshToken=refreshed["refreshToken"])
    for address in (url, elsewhere):
        with pytest.raises(InvalidStatus, match="401"):
            first_portfolio(address)
    assert first_portfolio(laptop_url)["balance"] == 10_000


@both_ports
async def test_a_rejoined_socket_trades_and_resumes_like_any_other(game, port):
    player, (fan,) = await game.player(), await signed_in(game)
    async with game.serving(port):
        url = await rejoin_url(game, fan)
        await fan.open(player)
        client = await game.rejoin(url)
        await client.send("resume", after=1)
        result = await client.order("open", instrumentId=player, direction="long", lotSize=1)
        assert result["status"] == 200
        await client.expect("portfolio", seq=3)
        entries = [message["entry"] for message in await client.so_far("account")]
        assert entries == (await fan.ledger())[1:]


async def test_the_url_is_renewed_before_it_runs_out(game):
    (fan,), limits, now = await signed_in(game), Limits(), [time.time()]
    renewal_seconds = limits.rejoin_checks * limits.check_seconds
    async with game.serving(clock=lambda: now[0], idle_checks=10**6):
        client = await game.connect(fan, login=fan.login)
        now[0] += renewal_seconds
        game.check(limits.rejoin_checks - 1)
        assert await client.so_far("portfolio") == []
        game.check(1)
        renewed = await client.expect("portfolio")
        assert {**renewed, "rejoinUrl": ""} == {**client.greeting, "rejoinUrl": ""}
        await game.rejoin(client.greeting["rejoinUrl"])

        now[0] += REJOIN_SECONDS - renewal_seconds
        assert await refusal(game.rejoin(client.greeting["rejoinUrl"])) == (401, "unauthorized")
        await game.rejoin(renewed["rejoinUrl"])


async def test_each_socket_of_a_user_gets_its_own_login_s_url_once(game):
    (fan,), player = await signed_in(game), await game.player()
    (second_token,) = await logins.start_logins(game.postgres, [fan.id])
    assert fan.refresh_token.partition(".")[0] not in fan.login
    async with game.serving():
        phone = await game.connect(fan, login=fan.login)
        laptop = await game.connect(fan, login=logins.tag_of(second_token))
        await fan.open(player)
        assert "rejoinUrl" not in await phone.expect("portfolio", seq=2)
        await logins.end_login(game.postgres, second_token)
        assert await refusal(game.rejoin(laptop.greeting["rejoinUrl"])) == (401, "unauthorized")
        await game.rejoin(phone.greeting["rejoinUrl"])
        await game.postgres.execute("UPDATE logins SET expires_at = 0")
        assert await refusal(game.rejoin(phone.greeting["rejoinUrl"])) == (401, "unauthorized")


async def test_a_rejoin_meets_the_same_checks_and_the_user_s_present_role(game):
    (fan,) = await signed_in(game)
    async with game.serving():
        url = await rejoin_url(game, fan, admin=True)
        foreign = [(b"origin", b"https://elsewhere.example")]
        assert await refusal(game.rejoin(url, foreign)) == (403, "forbidden")
        await game.config.change(flags={"maintenance_mode": True})
        assert await refusal(game.rejoin(url)) == (503, "maintenance")
        for role in ("scorer", "admin"):
            await users.set_role(game.postgres, fan.id, role)
            await (await game.rejoin(url)).expect("portfolio")
        await accounts.update(game.redis, fan.id, suspended=True)
        assert await (await game.rejoin(url)).closed_with() == (4100, "suspended")


async def test_a_rejoin_in_an_unusual_form_is_judged_by_the_protocol(game):
    (fan,) = await signed_in(game)
    async with game.serving():
        target = "/ws/prices?" + (await rejoin_url(game, fan)).partition("?")[2]

        async def send_changed(old, new):
            client = Socket(await game.dial())
            request = client.protocol.send(events.Request("127.0.0.1", target))
            assert old in request
            await client.stream.send_all(request.replace(old, new))
            return client

        client = await send_changed(b"Connection: Upgrade", b"Connection: Upgrade, TE")
        await client.read_answer()
        await client.expect("portfolio")
        for old, new in (
            (b"Version: 13", b"Version: 8"),
            (b"Sec-WebSocket-Key", b"Other"),
            (b"Upgrade: websocket", b"Upgrade: h2c"),
            (b"Connection: Upgrade", b"Connection: close"),
            (b"Connection: Upgrade", b"Connection: Upgrade, \xff"),
            (b"Connection: Upgrade", b"Connection: Upgrade, \0"),
            (b"Host", b"Other"),
        ):
            answer = await read_to_the_end((await send_changed(old, new)).stream)
            assert answer.startswith(b"HTTP/1.1 400"), new


async def test_the_url_names_the_address_that_the_client_used(game):
    (fan,) = await signed_in(game)
    async with game.serving():
        for headers, scheme in (
            ([], "ws"),
            ([(b"x-forwarded-proto", b"https")], "wss"),
            ([(b"origin", b"https://127.0.0.1")], "wss"),
        ):
            url = await rejoin_url(game, fan, headers=headers)
            assert url.startswith(f"{scheme}://127.0.0.1/ws/prices?rejoin=")


def test_the_url_names_the_public_address_if_there_is_one(deployment):
    server = deployment.serve(FTL_WS_URL="wss://sockets.game.example/")
    url = server.sign_in().socket(server.url).expect("portfolio")["rejoinUrl"]
    assert url.startswith("wss://sockets.game.example/ws/prices?rejoin=")


async def test_a_crowd_shares_its_calls_to_the_stores(game, monkeypatch):
    player, fans = await game.player(), await signed_in(game, 40)
    for fan in fans:
        await fan.open(player)
    calls = []

    def count(module, name):
        function = getattr(module, name)

        async def counted(*arguments, **options):
            calls.append(name)
            return await function(*arguments, **options)

        monkeypatch.setattr(module, name, counted)

    monkeypatch.setattr(account_stream, "_FIRST_PORTFOLIO_SECONDS", PATIENCE_SECONDS)
    count(logins, "current_identities")
    count(history, "ledger")
    for name in ("read", "arrive", "leave"):
        count(accounts, name)
    async with game.serving(joins_per_second=10**6):
        sockets = [Socket(await game.dial()) for _ in fans]
        for fan, client in zip(fans, sockets, strict=True):
            token = game.tokens.issue_rejoin(Identity(fan.id, login=fan.login))
            request = client.protocol.send(events.Request("a", f"/ws/prices?rejoin={token}"))
            resume = b'\x81\x9d\0\0\0\0{"action":"resume","after":2}'
            # With no checkpoint, so that the server finds them all at once.
            with socket.socket(fileno=os.dup(client.stream.socket.fileno())) as plain:
                plain.sendall(request + resume)
        for client in sockets:
            await client.read_answer()
            await client.expect("portfolio", seq=2)
            assert await client.so_far("error") == []
    assert set(calls) == {"current_identities", "read", "arrive", "leave"}
    assert len(calls) < len(fans) / 2, calls
    snapshot = (await accounts.read(game.redis, [fans[0].id, fans[-1].id])).value
    assert [account.wallet.last_seen > 0 for account in snapshot.accounts] == [True, True]


async def test_orders_flow_while_joins_and_leaves_wait_their_turn(game):
    player, (trader, *others) = await game.player(), await game.fans(5)
    order = {"instrumentId": player, "direction": "long", "lotSize": 1}
    async with game.serving(leaves_per_second=1 / 3600):
        client, *leaving = [await game.connect(fan) for fan in (trader, *others)]
        await leaving[0].write(events.CloseConnection(1000))
        assert (await leaving[0].closed_with())[0] == 1000
        await leaving[1].write(events.CloseConnection(1000))
        for each in leaving[1:]:
            await each.stream.aclose()
        assert (await client.order("open", **order))["status"] == 200
        assert len(game.hub.sessions) == 4
        await client.stream.aclose()
        await game.hub.shut_down()

    async with game.serving(joins_per_second=1 / 3600), trio.open_nursery() as nursery:
        client = await game.connect(trader)

        async def wait_in_vain(fan):
            assert await refusal(game.knock(fan.id)) == (503, "unavailable")

        for fan in others:
            nursery.start_soon(wait_in_vain, fan)
        await wait_until(lambda: game.hub.connections.count == 5)
        assert (await client.order("open", **order))["status"] == 200
        assert len(game.hub.sessions) == 1
        nursery.start_soon(game.hub.shut_down)
        assert await client.closed_with() == (1012, "restarting")


async def test_a_handshake_that_was_given_up_passes_its_turn_on(game, monkeypatch):
    monkeypatch.setattr(Throttle, "run", lambda _: trio.sleep_forever())
    first, quitter, patient = await game.fans(3)
    async with game.serving(joins_per_second=1), trio.open_nursery() as nursery:
        await game.connect(first)
        joins, stream = game.hub._joins, await game.dial()
        token = game.tokens.issue_socket(Identity(quitter.id))
        await Socket(stream).write(events.Request("a", f"/ws/prices?token={token}"))
        await wait_until(lambda: len(joins._waiting) == 1)
        await stream.aclose()
        nursery.start_soon(game.connect, patient)
        await wait_until(lambda: len(joins._waiting) == 2)
        joins.pass_on()
        await wait_until(lambda: patient.id in game.hub.users.actors)
        assert quitter.id not in game.hub.users.actors
