"""Every route and socket action, tried by every kind of caller. A new one needs a row here.

The rows are written out, so that nothing can become open by a slip in its own declaration. Each
request is a good one that names real things, so only who sent it can be the reason for a refusal.
"""

import re
from base64 import b64encode
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, get_args
from unittest.mock import Mock

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from ftl_actors.api.serve import make_app
from ftl_actors.gateway.close_codes import Close
from ftl_actors.gateway.messages import ClientMessage
from tests.api.callers import Callers
from tests.support.clients import Socket, request_id
from tests.support.outreach import silent_channel, silent_subscription
from tests.support.things import PASSWORD, Things, new_name

OK = 200
# The `_OWN` rules are for a request that names a thing of the fan's. The read and trade keys are
# the fan's, and the other two the admin's.
# fmt: off
#             no-  fan  other admin read trade admin's feed sus-   signed revoked socket scorer
#             body      fan         key  key   trade   key  pended out    key     token
ANYONE     = (OK,  OK,  OK,   OK,   OK,  OK,   OK,     OK,  OK,    OK,    OK,     OK,    OK)
READER     = (401, OK,  OK,   OK,   OK,  OK,   OK,     OK,  403,   401,   401,    401,   OK)
READER_OWN = (401, OK,  404,  404,  OK,  OK,   404,    404, 403,   401,   401,    401,   404)
TRADER     = (401, OK,  OK,   OK,   403, OK,   OK,     403, 403,   401,   401,    401,   OK)
TRADER_OWN = (401, OK,  404,  404,  403, OK,   404,    403, 403,   401,   401,    401,   404)
PERSON     = (401, OK,  OK,   OK,   403, 403,  403,    403, 403,   401,   401,    401,   OK)
PERSON_OWN = (401, OK,  404,  404,  403, 403,  403,    403, 403,   401,   401,    401,   404)
FEED       = (401, 403, 403,  OK,   403, 403,  403,    OK,  403,   401,   401,    401,   OK)
MARKET     = (401, 403, 403,  OK,   403, 403,  403,    OK,  403,   401,   401,    401,   403)
ADMIN      = (401, 403, 403,  OK,   403, 403,  403,    403, 403,   401,   401,    401,   403)
# fmt: on


class Row(NamedTuple):
    rule: tuple[int, ...]
    body: dict | Callable[[Things], dict] | None = None
    #: What those whom the rule lets through get, where this game cannot give them a 200.
    answer: int = OK
    #: The rule while the game is private, if it is another.
    private: tuple[int, ...] | None = None
    #: Whether it ends or changes its caller, so that the next request needs new callers.
    spends_cast: bool = False
    #: For a match that has not kicked off.
    before_kick_off: bool = False


def order(body=lambda _: {}):
    return lambda things: {**body(things), "clientRequestId": request_id()}


def upload(text):
    return {"file": b64encode(text.encode()).decode(), "preview": True}


OPEN, READ, SPECTATE = Row(ANYONE), Row(READER), Row(ANYONE, private=READER)

ROUTES = {
    "GET /": OPEN,
    "GET /manifest.webmanifest": OPEN,
    "GET /docs": OPEN,
    "GET /docs/{name}": OPEN,
    "GET /openapi.json": OPEN,
    "GET /healthz": OPEN,
    "GET /readyz": OPEN,
    "GET /metrics": OPEN,
    "GET /api/flags": OPEN,
    "GET /api/config": OPEN,
    # Signing in
    "POST /api/auth/register": Row(ANYONE, lambda it: it.registration),
    "POST /api/auth/password": Row(
        ANYONE, lambda it: {"username": it.bystander.user["username"], "password": PASSWORD}
    ),
    "POST /api/auth/invite/check": Row(ANYONE, lambda it: {"code": it.invite["code"]}),
    "POST /api/auth/reset/check": Row(ANYONE, lambda it: {"code": it.reset_code}),
    "POST /api/auth/reset": Row(ANYONE, lambda it: {"code": it.reset_code, "password": PASSWORD}),
    "POST /api/auth/google": Row(ANYONE, {"idToken": "none"}, answer=404),
    "POST /api/auth/oidc/start": Row(ANYONE, answer=404),
    "POST /api/auth/oidc": Row(ANYONE, {"code": "none", "state": "none"}, answer=404),
    "POST /api/auth/refresh": Row(ANYONE, lambda it: {"refreshToken": it.refresh_token}),
    "POST /api/auth/logout": Row(ANYONE, spends_cast=True),
    "POST /api/auth/dev": Row(ANYONE, {"name": "Passer-by"}),
    "POST /api/auth/dev/batch": Row(ANYONE, {"count": 1}),
    # Watching
    "GET /api/instruments": SPECTATE,
    "GET /api/instruments/{instrument_id}": SPECTATE,
    "GET /api/instruments/{instrument_id}/price-history": SPECTATE,
    "GET /api/instruments/{instrument_id}/outlook": SPECTATE,
    "GET /api/matches": SPECTATE,
    "GET /api/matches/{match_id}": SPECTATE,
    "GET /api/matches/{match_id}/moves": SPECTATE,
    "GET /api/matches/{match_id}/record": Row(READER),
    "GET /api/matches/{match_id}/incidents": SPECTATE,
    "GET /api/watch": SPECTATE,
    "GET /api/districts": SPECTATE,
    "GET /api/announcements": SPECTATE,
    # In a private game it takes only the key in its own address.
    "GET /api/calendar.ics": Row(ANYONE, private=(401,) * len(ANYONE)),
    # Trading
    "POST /api/positions/open": Row(TRADER, order(lambda it: it.opening)),
    "POST /api/positions/{position_id}/close": Row(TRADER_OWN, order()),
    "PATCH /api/positions/{position_id}": Row(TRADER_OWN, {"stopLoss": 50}),
    "POST /api/orders": Row(TRADER, order(lambda it: it.entry)),
    "DELETE /api/orders/{order_id}": Row(TRADER_OWN),
    "POST /api/trades": Row(TRADER, order(lambda it: it.purchase)),
    "POST /api/batch": Row(
        TRADER_OWN, lambda it: {"orders": [{"action": "cancel", "orderId": it.order_id}]}
    ),
    "POST /api/positions/preview": Row(READER, lambda it: it.opening),
    "GET /api/portfolio": READ,
    "GET /api/positions": READ,
    "GET /api/orders": READ,
    "GET /api/trades": READ,
    "GET /api/ledger": READ,
    "POST /api/ws/token": READ,
    # The account
    "GET /api/me": READ,
    "PATCH /api/me": Row(PERSON, {"districtId": None}),
    "DELETE /api/me": Row(PERSON, spends_cast=True),
    "POST /api/me/password": Row(PERSON, {"password": "old", "newPassword": PASSWORD}, answer=409),
    "GET /api/me/logins": Row(PERSON),
    "DELETE /api/me/logins": Row(PERSON),
    "DELETE /api/me/logins/{login_id}": Row(PERSON_OWN),
    "GET /api/me/export": Row(PERSON),
    "GET /api/me/calendar": Row(PERSON),
    "POST /api/me/calendar": Row(PERSON),
    "GET /api/me/restart": READ,
    "POST /api/me/restart": Row(PERSON, order(), answer=409),
    "POST /api/keys": Row(PERSON, {"name": "Bot", "scope": "read"}),
    "GET /api/keys": Row(PERSON),
    "DELETE /api/keys/{key_id}": Row(PERSON_OWN),
    "GET /api/me/push": Row(PERSON),
    "POST /api/me/push": Row(PERSON, lambda _: silent_subscription()),
    "DELETE /api/me/push": Row(PERSON),
    # The tournament
    "GET /api/leaderboard": READ,
    "GET /api/leaderboard?groupId={group_id}": Row(READER_OWN),
    "GET /api/leaderboard/snapshot?at=0": Row(READER, answer=404),
    "GET /api/seasons": READ,
    "GET /api/rounds": READ,
    "GET /api/rounds?groupId={group_id}": Row(READER_OWN),
    "GET /api/rules": SPECTATE,
    "PUT /api/admin/rules": Row(ADMIN, {"prizes": "A scarf"}),
    "GET /api/admin/standings.csv": Row(ADMIN),
    "POST /api/admin/tables": Row(ADMIN, {}),
    "GET /api/admin/tables": Row(ADMIN),
    "DELETE /api/admin/tables/{table_id}": Row(ADMIN),
    "GET /api/tables/{table_id}": OPEN,
    "GET /api/recaps/{match_id}": READ,
    "GET /api/notifications": READ,
    "POST /api/notifications/read": Row(PERSON),
    "GET /api/achievements": READ,
    "GET /api/activity": READ,
    "POST /api/referrals/invites": Row(PERSON),
    "GET /api/referrals/invites": READ,
    "GET /api/groups": READ,
    "POST /api/groups": Row(PERSON, {"name": "North Stand"}),
    "POST /api/groups/check": Row(ANYONE, lambda it: {"code": it.group_code}),
    "POST /api/groups/join": Row(PERSON, lambda it: {"code": it.group_code}),
    "POST /api/groups/{group_id}/leave": Row(PERSON_OWN),
    "POST /api/groups/{group_id}/code": Row(PERSON_OWN),
    "GET /api/groups/{group_id}/members": Row(READER_OWN),
    "GET /api/groups/{group_id}/members/{user_id}": Row(READER_OWN),
    "GET /api/groups/{group_id}/members/{user_id}/trades": Row(READER_OWN),
    "DELETE /api/groups/{group_id}/members/{user_id}": Row(PERSON_OWN),
    # Players and matches
    "POST /api/admin/instruments": Row(
        FEED, lambda _: {"name": new_name(), "team": "Hill", "role": "GK", "basePrice": 100}
    ),
    "GET /api/admin/instruments": Row(FEED),
    "PATCH /api/admin/instruments/{instrument_id}": Row(FEED, lambda _: {"name": new_name()}),
    "PUT /api/admin/instruments/{instrument_id}/price": Row(MARKET, {"price": 101}),
    "POST /api/admin/instruments/{instrument_id}/freeze": Row(MARKET),
    "POST /api/admin/instruments/{instrument_id}/unfreeze": Row(MARKET),
    "POST /api/admin/instruments/{instrument_id}/deactivate": Row(MARKET),
    "POST /api/admin/instruments/{instrument_id}/activate": Row(MARKET),
    "POST /api/admin/imports/players": Row(FEED, upload("name,team,role\nAda,Hill,GK")),
    "POST /api/admin/imports/fixtures": Row(
        FEED, lambda it: upload(f"home,away,kick_off\n{','.join(it.teams)},2099-01-31T15:00Z")
    ),
    "GET /api/admin/matches": Row(FEED),
    "POST /api/admin/matches": Row(
        FEED, lambda it: {"home": "Harbour", "away": "Hill", "instrumentIds": [it.instrument_id]}
    ),
    "PUT /api/admin/matches/{match_id}/line-ups": Row(
        FEED, lambda it: {"instrumentIds": [it.scheduled.striker]}, before_kick_off=True
    ),
    "POST /api/admin/matches/{match_id}/start": Row(FEED, before_kick_off=True),
    "GET /api/admin/matches/{match_id}/on-pitch": Row(FEED),
    "POST /api/admin/matches/{match_id}/pause": Row(FEED),
    "POST /api/admin/matches/{match_id}/finish": Row(FEED),
    "POST /api/admin/matches/{match_id}/events": Row(
        FEED, order(lambda it: {"instrumentId": it.live.striker, "action": "goal"})
    ),
    "PUT /api/admin/matches/{match_id}/counts": Row(
        FEED, lambda it: {"players": [{"instrumentId": it.live.striker, "stats": {"goal": 1}}]}
    ),
    "PATCH /api/admin/matches/{match_id}": Row(FEED, {"stopsAt": 100}),
    "PATCH /api/admin/matches/{match_id}/incidents/{incident_id}": Row(FEED, {"struckOff": True}),
    "POST /api/admin/matches/{match_id}/abandon": Row(FEED),
    "POST /api/admin/matches/{match_id}/void": Row(ADMIN),
    "POST /api/admin/matches/{match_id}/cancel": Row(FEED, before_kick_off=True),
    # The rest of an admin's work
    "GET /api/admin/settings": Row(ADMIN),
    "PATCH /api/admin/settings": Row(ADMIN, {"min_hold_seconds": 0}),
    "GET /api/admin/flags": Row(ADMIN),
    "PATCH /api/admin/flags": Row(ADMIN, {"maintenance_mode": False}),
    "GET /api/admin/feeds": Row(ADMIN),
    "GET /api/admin/backups": Row(ADMIN),
    "POST /api/admin/backups/download": Row(ADMIN, answer=404),
    "POST /api/admin/announcements": Row(ADMIN, order(lambda _: {"text": "Hello"})),
    "DELETE /api/admin/announcements/{announcement_id}": Row(ADMIN),
    "GET /api/admin/channels": Row(ADMIN),
    "POST /api/admin/channels": Row(ADMIN, silent_channel()),
    "PATCH /api/admin/channels/{channel_id}": Row(ADMIN, {"kinds": []}),
    "DELETE /api/admin/channels/{channel_id}": Row(ADMIN),
    "POST /api/admin/channels/{channel_id}/test": Row(ADMIN, answer=404),
    "GET /api/admin/offers": Row(ADMIN),
    "POST /api/admin/matches/{match_id}/offers/{offer_id}/apply": Row(ADMIN, {}, answer=404),
    "POST /api/admin/matches/{match_id}/offers/{offer_id}/dismiss": Row(ADMIN),
    "GET /api/admin/users": Row(ADMIN),
    "GET /api/admin/users/{user_id}": Row(ADMIN),
    "GET /api/admin/users/{user_id}/portfolio": Row(ADMIN),
    "GET /api/admin/users/{user_id}/ledger": Row(ADMIN),
    "POST /api/admin/users/{user_id}/adjustments": Row(
        ADMIN, order(lambda _: {"amount": 1, "reason": "Sorry"})
    ),
    "GET /api/admin/keys": Row(ADMIN),
    "DELETE /api/admin/keys/{key_id}": Row(ADMIN),
    "GET /api/admin/districts": Row(ADMIN),
    "POST /api/admin/users/{user_id}/suspend": Row(ADMIN),
    "POST /api/admin/users/{user_id}/unsuspend": Row(ADMIN),
    "POST /api/admin/users/{user_id}/approve": Row(ADMIN),
    "PUT /api/admin/users/{user_id}/role": Row(ADMIN, {"role": "admin"}),
    "PATCH /api/admin/users/{user_id}": Row(ADMIN, {"name": "Renamed"}),
    "DELETE /api/admin/users/{user_id}": Row(ADMIN),
    "POST /api/admin/users/{user_id}/reset-link": Row(ADMIN),
    "PUT /api/admin/districts": Row(ADMIN, {"districts": [{"id": "north", "name": "North"}]}),
    "GET /api/admin/log": Row(ADMIN),
    "POST /api/admin/invites": Row(ADMIN),
    "GET /api/admin/invites": Row(ADMIN),
    "POST /api/admin/invites/personal": Row(ADMIN, {"people": ["Anil"]}),
    "GET /api/admin/invites/personal": Row(ADMIN),
    "GET /api/admin/invites/{invite_id}/qr": Row(ADMIN),
    "DELETE /api/admin/invites/{invite_id}": Row(ADMIN),
    "GET /api/admin/linked-accounts": Row(ADMIN),
    # A match in play keeps the season from ending under the other rows.
    "POST /api/admin/seasons": Row(ADMIN, lambda it: {"name": f"After {it.live.id}"}, answer=409),
}

ACTIONS = {
    "subscribe": Row(READER, lambda it: {"instrumentId": it.instrument_id}),
    "unsubscribe": Row(READER, lambda it: {"instrumentId": it.instrument_id}),
    "resume": Row(READER, {"after": 0}),
    "watch": Row(READER, {"views": ["game"]}),
    "open": Row(TRADER, order(lambda it: it.opening)),
    "place": Row(TRADER, order(lambda it: it.entry)),
    "trade": Row(TRADER, order(lambda it: it.purchase)),
    "close": Row(TRADER_OWN, order(lambda it: {"positionId": it.position_id})),
    "amend": Row(TRADER_OWN, order(lambda it: {"positionId": it.position_id, "stopLoss": 50})),
    "cancel": Row(TRADER_OWN, order(lambda it: {"orderId": it.order_id})),
}

FILES = {"/docs/{name}": "/docs/swagger-ui.css"}
#: These are answered before Quart is asked.
PAGES = {"GET /", "GET /docs", "GET /manifest.webmanifest"}


@pytest.fixture(scope="module")
def callers(server):
    return Callers(server)


def body_of(row, things):
    return row.body(things) if callable(row.body) else row.body


def over_http(client, route, row, things):
    def real(parameter):
        if parameter[1] == "match_id" and row.before_kick_off:
            return things.scheduled.id
        # A test post to a real channel would leave this machine.
        return "none" if route.endswith("/test") else getattr(things, parameter[1])

    method, path = route.split()
    path = re.sub(r"\{(\w+)\}", real, FILES.get(path, path))
    client.http.cookies.clear()
    reply = client.http.request(method, path, json=body_of(row, things))
    if path == "/api/batch" and reply.is_success:
        return reply.json()["results"][0]["status"]
    return reply.status_code


def over_socket(client, action, row, things):
    """The status that HTTP would have given, wherever on the way the caller is stopped."""
    body = body_of(row, things)
    url = getattr(client, "socket_url", None) or client.post("/api/ws/token")["url"]
    try:
        with connect(url, proxy=None, max_queue=None) as connection:
            socket = Socket(connection)
            with suppress(ConnectionClosed):
                socket.send(action, **body)
                socket.send("last")
            # Only an account in good standing is sent this.
            socket.expect("portfolio")
            if "clientRequestId" in body:
                return socket.expect("result")["status"]
            # These actions have no answer, unless it is an error before that of the last message.
            error = socket.expect("error")
            return OK if error.get("field") == "action" else error
    except InvalidStatus as refused:
        return refused.response.status_code
    except ConnectionClosed as closed:
        return 403 if closed.rcvd.code == Close.SUSPENDED.code else closed


def check(callers, attempt, name, row, rule):
    """Those who should be refused go first, so the others find the things as they were made."""
    statuses = dict(zip(Callers.CALLERS, rule, strict=True))
    if row.spends_cast:
        callers = Callers(callers.server)
    things, seen = Things(callers.server, callers.admin, callers.fan), {}
    for caller in sorted(statuses, key=lambda each: statuses[each] == OK):
        seen[caller] = attempt(getattr(callers, caller), name, row, things)
        if seen[caller] == OK and not name.startswith("GET"):
            things = Things(callers.server, callers.admin, callers.fan)
    assert seen == {who: row.answer if status == OK else status for who, status in statuses.items()}


def test_every_route_and_action_has_a_row():
    served = {
        f"{method} " + re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule)
        for rule in make_app(Mock()).url_map.iter_rules()
        for method in rule.methods - {"HEAD"}
    }
    assert served | PAGES == {route.partition("?")[0] for route in ROUTES}
    assert {each.__struct_config__.tag for each in get_args(ClientMessage)} == ACTIONS.keys()


def test_the_description_says_who_may_call_each_route(server):
    rows = {route.partition("?")[0]: row for route, row in ROUTES.items()}
    for path, methods in server.visitor().get("/openapi.json")["paths"].items():
        for method, operation in methods.items():
            may = dict(zip(Callers.CALLERS, rows[f"{method.upper()} {path}"].rule, strict=True))
            audience = "open" if may["nobody"] == OK else "user" if may["fan"] == OK else "admin"
            scopes = [each for each in ("read", "trade", "feed") if may[f"{each}_key"] != 403]
            assert (operation["x-access"], operation["x-key-scopes"]) == (audience, scopes), path


@pytest.mark.parametrize("action", ACTIONS)
def test_who_may_send(callers, action):
    check(callers, over_socket, action, ACTIONS[action], ACTIONS[action].rule)


@pytest.mark.parametrize("route", ROUTES)
def test_who_may_call(callers, route):
    row = ROUTES[route]
    check(callers, over_http, route, row, row.rule)
    if row.private:
        with callers.admin.settings(private_game=True):
            check(callers, over_http, route, row, row.private)
