import pytest

from tests.support.clients import request_id
from tests.support.waiting import eventually


@pytest.fixture
def player(admin):
    return admin.add_instrument(142.5)["id"]


def test_a_round_trip_shows_in_the_portfolio_and_every_history(server, admin, player):
    fan = server.sign_in()
    order = {"instrumentId": player, "direction": "long", "lotSize": 1}
    assert fan.post("/api/positions/preview", **order)["marginRequired"] == 71.25
    opened = fan.order("/api/positions/open", **order, clientRequestId="first")
    assert (opened["openPrice"], opened["durable"], opened["replayed"]) == (142.5, True, False)
    again = fan.order("/api/positions/open", **order, clientRequestId="first")
    assert again == {**opened, "replayed": True}

    path = f"/api/positions/{opened['positionId']}"
    assert fan.patch(path, stopLoss=100, takeProfit=200)["stopLoss"] == 100
    amended = fan.patch(path, stopLoss=None)
    assert (amended["stopLoss"], amended["takeProfit"]) == (None, 200)
    admin.set_price(player, 150)
    assert fan.portfolio()["equity"] == 10_037.5
    assert fan.close_position(opened["positionId"])["balance"] == 10_037.5

    assert fan.positions() == []
    assert [each["closedBy"] for each in fan.positions("closed")] == ["user"]
    first = fan.get("/api/ledger", limit=2)
    rest = fan.get("/api/ledger", after=first["next"])
    assert [entry["seq"] for entry in first["entries"] + rest["entries"]] == [1, 2, 3, 4, 5]
    assert rest["next"] is None


def test_entry_orders_and_shares_go_through_their_routes(server, player):
    fan = server.sign_in()
    entry = {"instrumentId": player, "direction": "long", "lotSize": 1, "type": "limit"}
    order_id = fan.order("/api/orders", **entry, triggerPrice=100)["orderId"]
    assert [each["orderId"] for each in fan.get("/api/orders")["orders"]] == [order_id]
    assert fan.call("DELETE", f"/api/orders/{order_id}")["status"] == "cancelled"
    assert fan.get("/api/orders", status="waiting")["orders"] == []

    bought = fan.order("/api/trades", instrumentId=player, side="BUY", shares=1)
    assert [each["tradeId"] for each in fan.get("/api/trades")["trades"]] == [bought["tradeId"]]
    assert [each["shares"] for each in fan.portfolio()["holdings"]] == [1]


def test_a_batch_answers_each_order_in_its_place(server, player):
    fan = server.sign_in()

    def order(**fields):
        body = {"instrumentId": player, "direction": "long", "lotSize": 1, **fields}
        return {"action": "open", "clientRequestId": request_id(), **body}

    orders = [order(), order(lotSize="one"), 7, order(lotSize=1000), order()]
    results = fan.post("/api/batch", orders=orders)["results"]
    assert [each["status"] for each in results] == [200, 400, 400, 422, 200]
    assert results[1]["body"]["field"] == "lotSize"
    assert len(fan.post("/api/batch", orders=[7] * 100)["results"]) == 100
    too_many = fan.http.post("/api/batch", json={"orders": [order() for _ in range(101)]})
    assert too_many.json()["field"] == "orders"
    assert len(fan.positions()) == 2


@pytest.mark.parametrize(
    ("fragment", "field"),
    [
        ('"lotSize": -1', "lotSize"),
        ('"lotSize": 0', "lotSize"),
        ('"lotSize": 0.001', "lotSize"),
        ('"lotSize": 1000.01', "lotSize"),
        ('"lotSize": NaN', "lotSize"),
        ('"lotSize": 1e999', "lotSize"),
        ('"lotSize": "1"', "lotSize"),
        ('"lotSize": true', "lotSize"),
        ('"lotSize": null', "lotSize"),
        ('"stopLoss": 100', "lotSize"),
        ('"lotSize": 1, "clientPrice": Infinity', "clientPrice"),
        ('"lotSize": 1, "stoploss": 100', "stoploss"),
        ('"lotSize": 1, "direction": "up"', "direction"),
        ('"lotSize": 1, "action": "trade"', "action"),
        ('"lotSize": 1, "clientRequestId": ""', "clientRequestId"),
        ('"lotSize": 1, "clientRequestId": "a\\u0000"', "clientRequestId"),
        (f'"lotSize": 1, "clientRequestId": "{"x" * 65}"', "clientRequestId"),
        ('"lotSize": 1,', "body"),
    ],
)
def test_bad_input_is_refused_by_field_and_changes_nothing(server, player, fragment, field):
    fan = server.sign_in()
    body = (
        f'{{"clientRequestId": "a", "instrumentId": "{player}", "direction": "long", {fragment}}}'
    )
    reply = fan.http.post("/api/positions/open", content=body)
    assert (reply.status_code, reply.json()["error"]) == (400, "invalid_request")
    assert reply.json()["field"] == field
    assert field in reply.json()["message"]
    assert fan.portfolio()["seq"] == 1
    assert not fan.open_position(player, clientRequestId="a")["replayed"]


@pytest.mark.parametrize(
    ("method", "path", "status", "code"),
    [
        ("GET", "/api/nothing", 404, "not_found"),
        ("GET", "/api//instruments", 404, "not_found"),
        ("GET", "/api/instruments/a%00b", 404, "not_found"),
        ("GET", "/api/instruments/%ff", 404, "not_found"),
        ("GET", "/api/matches/none", 404, "not_found"),
        ("GET", "/api/instruments?matchId=none", 404, "not_found"),
        ("DELETE", "/api/orders/none", 404, "not_found"),
        ("DELETE", "/api/portfolio", 405, "method_not_allowed"),
        ("OPTIONS", "/api/portfolio", 405, "method_not_allowed"),
        ("GET", "/api/ledger?limit=1001", 400, "invalid_request"),
        ("GET", f"/api/ledger?after={2**63}", 400, "invalid_request"),
        ("GET", "/api/positions?status=gone", 400, "invalid_request"),
    ],
)
def test_every_failure_is_a_refusal(admin, method, path, status, code):
    reply = admin.http.request(method, path)
    assert (reply.status_code, reply.json()["error"]) == (status, code)
    assert reply.json()["message"]


def test_a_match_can_be_run_by_hand_and_watched_by_anyone(server, admin, player):
    visitor, fan = server.visitor(), server.sign_in()
    match = admin.post("/api/admin/matches", home="Harbour", away="Hill", instrumentIds=[player])
    path = f"/api/admin/matches/{match['id']}"
    assert admin.post(f"{path}/start")["state"] == "live"
    fan.open_position(player)
    scored = admin.order(f"{path}/events", instrumentId=player, action="goal")
    assert scored["home"] == {"name": "Harbour", "score": 1}
    admin.post(f"{path}/pause")
    [listed] = visitor.get("/api/instruments", matchId=match["id"])["instruments"]
    assert listed["price"] > 142.5
    admin.post(f"{path}/finish")

    eventually(lambda: visitor.get(f"/api/matches/{match['id']}")["state"] == "settled")
    assert visitor.get("/api/matches", limit=1)["matches"][0]["id"] == match["id"]
    assert [each["closedBy"] for each in fan.positions("closed")] == ["auto_exit_ft"]
    history = f"/api/instruments/{player}/price-history"
    candles = visitor.get(history, **{"from": 0, "step": 1000})["candles"]
    assert candles[0]["open"] == 142.5 < candles[-1]["close"]


def test_a_socket_opens_on_the_gateway_and_on_the_http_port(server):
    fan = server.sign_in()
    assert fan.post("/api/ws/token")["url"].startswith(f"ws{server.url.removeprefix('http')}/")
    for socket in (fan.socket(), fan.socket(server.gateway_url)):
        assert socket.expect("portfolio")["balance"] == 10_000
