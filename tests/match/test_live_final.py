"""A real `ftl serve` follows the recorded final on a stand-in, through all that can go wrong."""

import pytest

from tests.support import sportmonks as sm
from tests.support.clients import request_id
from tests.support.stand_in import FAULTS, State
from tests.support.waiting import eventually

SAKA = 16827155
OFFSIDE_GOAL = {"type_id": 14, "minute": 19, "player_id": SAKA, "participant_id": sm.ARSENAL}


class Stand:
    """What a fan sees of the one match."""

    def __init__(self, server, vendor):
        self.fan, self.vendor = server.sign_in("Fan"), vendor

    def match(self):
        listed = self.fan.get("/api/matches")["matches"]
        assert len(listed) == 1
        return self.fan.get(f"/api/matches/{listed[0]['id']}")

    def player(self, name):
        return next(player for player in self.match()["players"] if player["name"] == name)

    def instrument(self, name):
        return self.fan.get(f"/api/instruments/{self.player(name)['instrumentId']}")

    def score(self):
        match = self.match()
        return match["home"]["score"], match["away"]["score"]

    def plays_to(self, state, minute, **changes):
        self.vendor.show(state, minute, **changes)
        eventually(lambda: self.match()["minute"] == minute)

    def trading_is(self, state):
        eventually(lambda: self.instrument("Bukayo Saka")["state"] == state)

    def refusal(self, instrument_id):
        """Why an order that is too large to be taken is refused."""
        order = {"instrumentId": instrument_id, "direction": "long", "lotSize": 1_000}
        body = {**order, "clientRequestId": request_id()}
        return self.fan.http.post("/api/positions/open", json=body).json()["error"]

    def polled(self, times):
        enough = len(self.vendor.requests) + times
        eventually(lambda: len(self.vendor.requests) >= enough)


@pytest.fixture
def vendor(match_dir):
    with sm.StandIn(match_dir) as vendor:
        yield vendor


def test_the_final_goes_from_line_ups_to_one_settlement_after_penalties(deployment, vendor):
    deployment.env |= {
        "FTL_SPORTMONKS_TOKEN": sm.TOKEN,
        "FTL_SPORTMONKS_URL": vendor.url,
        "FTL_SPORTMONKS_LEAGUES": sm.LEAGUE,
        "FTL_SPORTMONKS_POLL_SECONDS": 0.05,
        "FTL_FEED_STALE_SECONDS": 1,
        "FTL_FULL_TIME_HOLD_SECONDS": 3_600,
    }
    server = deployment.serve()
    stand = Stand(server, vendor)

    # The fixture is on the second page of its day. Its line-ups become instruments.
    match = eventually(stand.match)
    assert (match["state"], len(match["players"])) == ("scheduled", 46)
    havertz = stand.player("Kai Havertz")["instrumentId"]
    stand.fan.open_position(havertz, lots=10)
    stand.plays_to(State.FIRST_HALF, 5)
    before_goal = stand.instrument("Kai Havertz")["price"]
    stand.plays_to(State.FIRST_HALF, 6)
    assert stand.score() == (0, 1)
    assert stand.instrument("Kai Havertz")["price"] > before_goal * 1.1

    # VAR strikes off a goal.
    stand.plays_to(State.FIRST_HALF, 20)
    before_goal = stand.instrument("Bukayo Saka")["price"]
    vendor.show(State.FIRST_HALF, 20, extra_events=[OFFSIDE_GOAL])
    eventually(lambda: stand.score() == (0, 2))
    assert stand.instrument("Bukayo Saka")["price"] > before_goal
    vendor.show(State.FIRST_HALF, 20)
    eventually(lambda: stand.score() == (0, 1))
    assert stand.instrument("Bukayo Saka")["price"] == before_goal

    # However the feed fails, trading is halted until it is back.
    for fault in FAULTS:
        vendor.fault = fault
        stand.trading_is("halted")
        eventually(lambda: stand.refusal(havertz) == "halted")
        eventually(lambda fault=fault: vendor.faults[fault] >= (1 if fault == "silent" else 2))
        vendor.fault = None
        eventually(lambda: stand.refusal(havertz) == "insufficient_free_margin")
        assert stand.instrument("Bukayo Saka")["price"] == before_goal

    # Paris equalise while the server is dead.
    stand.plays_to(State.HALF_TIME, 45)
    server.kill()
    vendor.show(State.SECOND_HALF, 70)
    stand = Stand(deployment.serve(), vendor)
    eventually(lambda: stand.score() == (1, 1))
    assert not stand.player("Martin Ødegaard")["onPitch"]
    assert stand.player("Viktor Gyökeres")["onPitch"]

    # Full time shows before extra time.
    stand.plays_to(State.FULL_TIME, 90)
    stand.polled(8)
    stand.trading_is("halted")
    stand.plays_to(State.EXTRA_TIME, 100)
    stand.trading_is("open")
    stand.plays_to(State.SHOOT_OUT, 128)
    stand.polled(5)
    assert (stand.match()["state"], len(stand.fan.positions())) == ("live", 1)

    vendor.show(State.AFTER_PENALTIES, 128)
    eventually(lambda: stand.match()["state"] == "settled")
    assert stand.score() == (1, 1)
    (closed,) = eventually(lambda: stand.fan.positions("closed"))
    assert closed["closedBy"] == "auto_exit_ft"
    assert closed["closePrice"] == pytest.approx(stand.instrument("Kai Havertz")["price"], abs=1e-3)
    goals = [(e["name"], e["count"]) for e in stand.match()["events"] if e["action"] == "goal"]
    assert goals == [
        ("Kai Havertz", 1),
        ("Bukayo Saka", 1),
        ("Bukayo Saka", -1),
        ("Ousmane Dembélé", 1),
    ]

    # Even a vendor who shows it in play again does not have it settled again.
    vendor.show(State.SHOOT_OUT, 128)
    stand.polled(10)
    assert stand.match()["state"] == "settled"
    assert [entry["type"] for entry in stand.fan.ledger()].count("position_closed") == 1
    deployment.assert_audit_is_clean()
    assert "Sportmonks call failed" in server.log
    assert not any(sm.TOKEN in each.log for each in deployment.servers)
