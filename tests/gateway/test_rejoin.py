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
from ftl_actors.membership import sign_up
from ftl_actors.trading import history
from ftl_actors.user import account_stream
from tests.game_fixtures import Fan
from tests.gateway.gate import Socket, both_ports, open_gate, read_to_the_end, refusal, wait_until
from tests.support import clients
from tests.support.waiting import PATIENCE_SECONDS


async def signed_in(game, count=1):
    """New fans, each with a `refresh_token` and the tag of its `login`."""
    fans = [
        Fan(game, user.id)
        for user in await sign_up.development_crowd(game.stores, game.config, count)
    ]
    tokens = await logins.start_logins(game.postgres, [fan.id for fan in fans])
    for fan, token in zip(fans, tokens, strict=True):
        fan.refresh_token, fan.login = token, logins.tag_of(token)
    return fans


async def rejoin_url(gate, fan, **options):
    client = await gate.connect(fan, login=fan.login, **options)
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
async def test_a_rejoined_socket_trades_and_resumes_like_any_other(pitch, game, port):
    player, (fan,) = await pitch.player(), await signed_in(game)
    async with open_gate(game, port) as gate:
        url = await rejoin_url(gate, fan)
        await fan.open(player)
        client = await gate.rejoin(url)
        await client.send("resume", after=1)
        result = await client.order("open", instrumentId=player, direction="long", lotSize=1)
        assert result["status"] == 200
        await client.expect("portfolio", seq=3)
        entries = [message["entry"] for message in await client.so_far("account")]
        assert entries == (await fan.ledger())[1:]


async def test_the_url_is_renewed_before_it_runs_out(game):
    (fan,), limits, now = await signed_in(game), Limits(), [time.time()]
    renewal_seconds = limits.rejoin_checks * limits.check_seconds
    async with open_gate(game, clock=lambda: now[0], idle_checks=10**6) as gate:
        client = await gate.connect(fan, login=fan.login)
        now[0] += renewal_seconds
        gate.check(limits.rejoin_checks - 1)
        assert await client.so_far("portfolio") == []
        gate.check(1)
        renewed = await client.expect("portfolio")
        assert {**renewed, "rejoinUrl": ""} == {**client.greeting, "rejoinUrl": ""}
        await gate.rejoin(client.greeting["rejoinUrl"])

        now[0] += REJOIN_SECONDS - renewal_seconds
        assert await refusal(gate.rejoin(client.greeting["rejoinUrl"])) == (401, "unauthorized")
        await gate.rejoin(renewed["rejoinUrl"])


async def test_each_socket_of_a_user_gets_its_own_login_s_url_once(pitch, game):
    (fan,), player = await signed_in(game), await pitch.player()
    (second_token,) = await logins.start_logins(game.postgres, [fan.id])
    assert fan.refresh_token.partition(".")[0] not in fan.login
    async with open_gate(game) as gate:
        phone = await gate.connect(fan, login=fan.login)
        laptop = await gate.connect(fan, login=logins.tag_of(second_token))
        await fan.open(player)
        assert "rejoinUrl" not in await phone.expect("portfolio", seq=2)
        await logins.end_login(game.postgres, second_token)
        assert await refusal(gate.rejoin(laptop.greeting["rejoinUrl"])) == (401, "unauthorized")
        await gate.rejoin(phone.greeting["rejoinUrl"])
        await game.postgres.execute("UPDATE logins SET expires_at = 0")
        assert await refusal(gate.rejoin(phone.greeting["rejoinUrl"])) == (401, "unauthorized")


async def test_a_rejoin_meets_the_same_checks_and_the_user_s_present_role(game):
    (fan,) = await signed_in(game)
    async with open_gate(game) as gate:
        url = await rejoin_url(gate, fan, admin=True)
        foreign = [(b"origin", b"https://elsewhere.example")]
        assert await refusal(gate.rejoin(url, foreign)) == (403, "forbidden")
        await game.config.change(flags={"maintenance_mode": True})
        assert await refusal(gate.rejoin(url)) == (503, "maintenance")
        for role in ("scorer", "admin"):
            await users.set_role(game.postgres, fan.id, role)
            await (await gate.rejoin(url)).expect("portfolio")
        await accounts.update(game.redis, fan.id, suspended=True)
        assert await (await gate.rejoin(url)).closed_with() == (4100, "suspended")


async def test_a_rejoin_in_an_unusual_form_is_judged_by_the_protocol(game):
    (fan,) = await signed_in(game)
    async with open_gate(game) as gate:
        target = "/ws/prices?" + (await rejoin_url(gate, fan)).partition("?")[2]

        async def send_changed(old, new):
            client = Socket(await gate.dial())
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
    async with open_gate(game) as gate:
        for headers, scheme in (
            ([], "ws"),
            ([(b"x-forwarded-proto", b"https")], "wss"),
            ([(b"origin", b"https://127.0.0.1")], "wss"),
        ):
            url = await rejoin_url(gate, fan, headers=headers)
            assert url.startswith(f"{scheme}://127.0.0.1/ws/prices?rejoin=")


def test_the_url_names_the_public_address_if_there_is_one(deployment):
    server = deployment.serve(FTL_WS_URL="wss://sockets.game.example/")
    url = server.sign_in().socket(server.url).expect("portfolio")["rejoinUrl"]
    assert url.startswith("wss://sockets.game.example/ws/prices?rejoin=")


async def test_a_crowd_shares_its_calls_to_the_stores(pitch, game, monkeypatch):
    player, fans = await pitch.player(), await signed_in(game, 40)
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
    async with open_gate(game, joins_per_second=10**6) as gate:
        sockets = [Socket(await gate.dial()) for _ in fans]
        for fan, client in zip(fans, sockets, strict=True):
            token = gate.tokens.issue_rejoin(Identity(fan.id, login=fan.login))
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


async def test_orders_flow_while_joins_and_leaves_wait_their_turn(pitch, game):
    player, (trader, *others) = await pitch.player(), await pitch.fans(5)
    order = {"instrumentId": player, "direction": "long", "lotSize": 1}
    async with open_gate(game, leaves_per_second=1 / 3600) as gate:
        client, *leaving = [await gate.connect(fan) for fan in (trader, *others)]
        await leaving[0].write(events.CloseConnection(1000))
        assert (await leaving[0].closed_with())[0] == 1000
        await leaving[1].write(events.CloseConnection(1000))
        for each in leaving[1:]:
            await each.stream.aclose()
        assert (await client.order("open", **order))["status"] == 200
        assert len(gate.hub.sessions) == 4
        await client.stream.aclose()
        await gate.hub.shut_down()

    async with open_gate(game, joins_per_second=1 / 3600) as gate, trio.open_nursery() as nursery:
        client = await gate.connect(trader)

        async def wait_in_vain(fan):
            assert await refusal(gate.knock(fan.id)) == (503, "unavailable")

        for fan in others:
            nursery.start_soon(wait_in_vain, fan)
        await wait_until(lambda: gate.hub.connections.count == 5)
        assert (await client.order("open", **order))["status"] == 200
        assert len(gate.hub.sessions) == 1
        nursery.start_soon(gate.hub.shut_down)
        assert await client.closed_with() == (1012, "restarting")


async def test_a_handshake_that_was_given_up_passes_its_turn_on(pitch, game, monkeypatch):
    monkeypatch.setattr(Throttle, "run", lambda _: trio.sleep_forever())
    first, quitter, patient = await pitch.fans(3)
    async with open_gate(game, joins_per_second=1) as gate, trio.open_nursery() as nursery:
        await gate.connect(first)
        joins, stream = gate.hub._joins, await gate.dial()
        token = gate.tokens.issue_socket(Identity(quitter.id))
        await Socket(stream).write(events.Request("a", f"/ws/prices?token={token}"))
        await wait_until(lambda: len(joins._waiting) == 1)
        await stream.aclose()
        nursery.start_soon(gate.connect, patient)
        await wait_until(lambda: len(joins._waiting) == 2)
        joins.pass_on()
        await wait_until(lambda: patient.id in gate.hub.users.actors)
        assert quitter.id not in gate.hub.users.actors
