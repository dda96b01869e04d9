import re

import pytest

from tests.support.clients import request_id

#: Written out, so that a route cannot become open by a slip in its own declaration.
OPEN = {
    "GET /healthz",
    "GET /readyz",
    "GET /api/config",
    "GET /api/flags",
    "GET /api/districts",
    "GET /api/watch",
    "GET /api/instruments",
    "GET /api/instruments/{instrument_id}",
    "GET /api/instruments/{instrument_id}/price-history",
    "GET /api/matches",
    "GET /api/matches/{match_id}",
    "POST /api/groups/check",
    "POST /api/auth/dev",
    "POST /api/auth/dev/batch",
    "POST /api/auth/google",
    "POST /api/auth/oidc",
    "POST /api/auth/oidc/start",
    "POST /api/auth/register",
    "POST /api/auth/password",
    "POST /api/auth/invite/check",
    "POST /api/auth/reset",
    "POST /api/auth/reset/check",
    "POST /api/auth/refresh",
    "POST /api/auth/logout",
}


def every_route(server):
    paths = server.visitor().get("/openapi.json")["paths"]
    return {
        f"{method.upper()} {path}": operation
        for path, methods in paths.items()
        for method, operation in methods.items()
    }


def denial(client, route):
    """401 or 403 if the caller is turned away, and None if they get as far as the handler."""
    method, path = route.split()
    reply = client.http.request(method, re.sub(r"\{\w+\}", "none", path), content=b"[]")
    assert reply.status_code < 500, route
    return reply.status_code if reply.status_code in (401, 403) else None


def test_every_route_needs_the_access_that_it_should(server):
    visitor, fan, admin, on_socket_token = (
        server.visitor(),
        server.sign_in(),
        server.admin(),
        server.visitor(),
    )
    socket_token = admin.post("/api/ws/token")["token"]
    on_socket_token.http.headers["Authorization"] = f"Bearer {socket_token}"
    denials = {
        "open": [None, None, None, None],
        "user": [401, 401, None, None],
        "admin": [401, 401, 403, None],
    }
    routes = every_route(server)
    assert routes.keys() > OPEN
    for route, operation in routes.items():
        access = "open" if route in OPEN else "admin" if "/api/admin/" in route else "user"
        seen = [denial(client, route) for client in (visitor, on_socket_token, fan, admin)]
        assert seen == denials[access], route
        assert operation["x-access"] == access, route


def test_nobody_can_read_or_change_what_is_anothers(server):
    admin, owner = server.admin(), server.sign_in()
    player = admin.add_instrument()["id"]
    closed, held = (owner.open_position(player)["positionId"] for _ in range(2))
    owner.close_position(closed)
    entry = {"instrumentId": player, "direction": "long", "lotSize": 1, "type": "limit"}
    order = owner.order("/api/orders", **entry, triggerPrice=50)["orderId"]
    trade = owner.order("/api/trades", instrumentId=player, side="BUY", shares=1)["tradeId"]
    before = owner.portfolio()

    def ids_seen_by(client):
        replies = "".join(
            client.http.get(route.split()[1], params=query).text
            for route in every_route(server)
            if route.startswith("GET") and "{" not in route
            for query in ({}, {"status": "closed"}, {"userId": owner.id})
        )
        return {each for each in (held, closed, order, trade) if each in replies}

    for other in (server.sign_in(), admin):
        attempts = [("DELETE", f"/api/orders/{order}", "cancel", {"orderId": order})]
        for position in (held, closed):
            path, named = f"/api/positions/{position}", {"positionId": position}
            attempts.append(("POST", f"{path}/close", "close", named))
            attempts.append(("PATCH", path, "amend", {**named, "stopLoss": 99}))
        for method, path, action, fields in attempts:
            body = {"action": action, "clientRequestId": request_id(), **fields}
            assert other.http.request(method, path, json=body).json()["error"] == "not_found"
            assert other.post("/api/batch", orders=[body])["results"][0]["status"] == 404

        assert ids_seen_by(other) == set()

    assert ids_seen_by(owner) == {held, closed, order, trade}
    assert owner.portfolio() == before


@pytest.mark.parametrize(
    "header", ["", "Bearer", "Bearer x.y.z", "Basic Zm9vOmJhcg==", b"Bearer \xff"]
)
def test_a_broken_authorization_header_is_unauthorized(server, header):
    reply = server.visitor().http.get("/api/portfolio", headers={"Authorization": header})
    assert (reply.status_code, reply.headers["WWW-Authenticate"]) == (401, "Bearer")


@pytest.mark.parametrize(
    "sign",
    [
        {"X-Forwarded-For": "127.0.0.1"},
        {"X-Real-IP": "127.0.0.1"},
        {"Forwarded": "for=127.0.0.1"},
        {"Host": "game.test"},
        {"Referer": "https://game.test/?admin"},
    ],
)
def test_nobody_signs_in_by_name_as_an_admin_through_a_proxy(server, sign):
    def status(**body):
        return server.visitor().http.post("/api/auth/dev", json=body, headers=sign).status_code

    assert status(name="Passer-by", role="admin") == 403
    assert status(name=server.admin().user["name"]) == 403
    assert status(name="Passer-by") == 200
