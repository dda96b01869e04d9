"""Schemathesis calls every route of `/openapi.json`, as a fan and as an admin.

`FTL_FUZZ_EXAMPLES=200` makes a long run.
"""

import base64
import os
from contextlib import contextmanager, suppress
from copy import deepcopy
from functools import cached_property
from unittest import SkipTest

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from ftl_actors.api.auth import COOKIE
from ftl_actors.api.serve import route_groups
from tests.support.clients import request_id
from tests.support.line_ups import STRIKER
from tests.support.outreach import silent_channel, silent_subscription
from tests.support.things import PASSWORD, Things
from tests.support.waiting import PATIENCE_SECONDS

EXAMPLES = int(os.environ.get("FTL_FUZZ_EXAMPLES", "3"))
#: Invalid requests are slow to think up, so only a long run has them.
MODES = list(GenerationMode) if EXAMPLES > 3 else [GenerationMode.POSITIVE]
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
ROUTES = [route for group in route_groups(development=True) for route in group.routes]
#: Every other route must answer 200 at least once. These may give this refusal instead.
OUT_OF_REACH = {
    # No provider is set.
    "sign_in_with_google": "not_found",
    "start_oidc_sign_in": "not_found",
    "sign_in_with_oidc": "not_found",
    # Nor is a vendor.
    "apply_offer": "not_found",
    "dismiss_offer": "not_found",
    # A game on outside stores makes no backups.
    "download_backup": "not_found",
    # It would leave this machine.
    "send_test_post": "not_found",
    # These take five minutes, a bust account, and a match played out.
    "read_snapshot": "not_found",
    "restart_account": "conflict",
    "read_recap": "not_found",
}
IN_PLAY = {"pause_match", "add_match_event", "put_match_counts", "change_incident", "change_match"}
IN_PLAY |= {"abandon_match", "void_match", "read_on_pitch"}
USUAL = {"home": "Harbour", "away": "Hill", "team": "Harbour", "lotSize": 1, "shares": 1}
USUAL |= {"price": 100, "basePrice": 100, "triggerPrice": 50}
PLAYERS = b"name,team,role\nAda,Vale,GK\nBea,Dale,GK"
FIXTURES = b"home,away,kick_off\nVale,Dale,2077-06-05 15:00 UTC"


class RouteThings(Things):
    """Those for one route, as cheap as it allows. Made-up ids reach nothing."""

    def __init__(self, server, admin, role, route):
        super().__init__(server, admin, None)
        self.name = route.handler.__name__
        self.fan = (
            self.registered() if self.name == "change_password" else server.sign_in(role=role)
        )
        if self.name == "send_test_post":
            self.channel_id = "none"

    @cached_property
    def live(self):
        match = self.admin.hand_run(STRIKER, {"striker": self.instrument_id}, begins=False)
        if self.name in IN_PLAY:
            self.admin.post(f"{match.route}/start")
        return match

    @cached_property
    def bystander(self):
        has_password = "password" in self.name or "reset" in self.name
        return self.registered() if has_password else self.server.sign_in()

    def fields(self):
        """What the route's body needs, and chance would not hit on."""
        match self.name:
            case "register":
                return self.registration
            case "sign_in_with_password":
                return {"username": self.bystander.user["username"], "password": PASSWORD}
            case "change_password":
                return {"password": PASSWORD, "newPassword": PASSWORD}
            case "check_reset_link" | "reset_password":
                return {"code": self.reset_code, "password": PASSWORD}
            case "refresh":
                return {"refreshToken": self.bystander.http.cookies[COOKIE]}
            case "check_group_code" | "join_group":
                return {"code": self.group_code}
            case "subscribe_to_push":
                return silent_subscription()
            case "add_channel":
                return silent_channel()
            case "change_channel":
                return {"kinds": []}
            case "announce":
                return {"text": "Hello", "until": None}
            case "change_stops":
                return {"stopLoss": 50, "takeProfit": 150}
            case "adjust_wallet":
                return {"amount": 1, "reason": "Sorry", "matchId": None}
            case "add_match_event":
                return {"action": "goal"}
            case "import_players":
                return {"file": base64.b64encode(PLAYERS).decode()}
            case "import_fixtures":
                players = base64.b64encode(PLAYERS).decode()
                self.admin.post("/api/admin/imports/players", file=players)
                return {"file": base64.b64encode(FIXTURES).decode()}
        return {}

    def make_real(self, case):
        for name in case.path_parameters or ():
            case.path_parameters[name] = getattr(self, name)
        if not isinstance(case.body, dict):
            if fields := self.fields():
                case.body, case.media_type = fields, "application/json"
            return
        real = {"clientRequestId": request_id(), "name": request_id(), **USUAL}
        if "instrumentId" in case.body or "instrumentIds" in case.body:
            real |= {"instrumentId": self.instrument_id, "instrumentIds": [self.instrument_id]}
        case.body |= {name: real[name] for name in case.body if name in real} | self.fields()


@pytest.fixture(scope="module")
def description(server):
    return schemathesis.openapi.from_dict(server.visitor().get("/openapi.json"))


@pytest.fixture(scope="module")
def session():
    with requests.Session() as session:
        session.trust_env = False
        yield session


def cases_of(operation, route):
    """Valid requests, the plainest first, and then invalid ones."""
    cases = []
    for mode in MODES if route.body or route.query else MODES[:1]:

        @seed(2018)
        @settings(
            max_examples=EXAMPLES,
            phases=[Phase.generate],
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        )
        @given(operation.as_strategy(generation_mode=mode))
        def collect(case):
            cases.append(case)

        with suppress(Unsatisfiable, SkipTest):
            collect()
    return cases


@pytest.mark.parametrize("route", ROUTES, ids=lambda route: route.handler.__name__)
def test_no_reply_is_a_500_or_departs_from_the_description(
    server, admin, description, session, route
):
    cases, outcomes = cases_of(description[route.path][route.method], route), set()
    for role in ("user", "admin"):
        things = RouteThings(server, admin, role, route)
        for number, case in enumerate(map(copy_of, cases)):
            if number % 3 != 2:
                things.make_real(case)
            headers = {"Authorization": f"Bearer {things.fan.token}"}
            with restoring(admin, route):
                reply = case.call(server.url, session, headers, timeout=PATIENCE_SECONDS)
            session.cookies.clear()
            case.validate_response(reply, checks=CHECKS)
            outcome = "done" if reply.status_code == 200 else reply.json()["error"]
            outcomes.add(outcome)
            if outcome == "unauthorized":
                things = RouteThings(server, admin, role, route)
    assert outcomes & {"done", OUT_OF_REACH.get(route.handler.__name__)}, outcomes


def copy_of(case):
    parts = {name: deepcopy(getattr(case, name)) for name in ("path_parameters", "query")}
    body = deepcopy(case.body) if isinstance(case.body, dict) else case.body
    return case.operation.Case(**parts, body=body, media_type=case.media_type)


@contextmanager
def restoring(admin, route):
    """Made-up settings or flags would shut the other routes."""
    is_config = route.method == "PATCH" and route.path.endswith(("/settings", "/flags"))
    before = admin.get(route.path) if is_config else None
    yield
    if before:
        admin.patch(route.path, **before)
