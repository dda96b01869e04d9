import pytest

from tests.support.clients import request_id


def every_route(server):
    paths = server.visitor().get("/openapi.json")["paths"]
    return {
        f"{method.upper()} {path}": operation
        for path, methods in paths.items()
        for method, operation in methods.items()
    }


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
