"""What a change to a finished match owes is paid once, whatever breaks in the middle of it.

The worker is a process of its own, and each fault strikes at a given script of its.
"""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from ftl_actors.lua.script import Script
from tests.recovery.proxy import Trap, script_patterns
from tests.support.clients import request_id
from tests.support.fixtures import NO_NOISE
from tests.support.line_ups import DERBY
from tests.support.processes import Deployment, ftl_after
from tests.support.stores import psql
from tests.support.waiting import PATIENCE_SECONDS, eventually

#: So that no one script pays all the fans.
SMALL_BATCHES = ftl_after("from ftl_actors.match import dues; dues.OFFERED = 10")
FANS, LOTS = 16, 10
#: The longest wait between the whistle and the payout. A worker that starts again forgets it.
LONGEST_DRAIN_MS = 60_000
FAULTS = "worker killed", "Redis emptied", "Redis rolled back", "Redis rolled back to halfway"
_PAID_IN_PART = """SELECT bool_or(corrected_to <> '') FROM match_revisions
                   WHERE match_id = (SELECT id FROM matches ORDER BY created_at DESC LIMIT 1)"""


class League:
    def __init__(self, stores, deployment):
        self.stores, self.deployment, self.wires = stores, deployment, stores.wires()
        self.start_worker()
        self.worker.wait_until_ready()
        self.api = deployment.serve("--role", "api").wait_until_trading()
        self.admin, self.fan = self.api.admin(), self.api.visitor()
        self.sessions = self.fan.post("/api/auth/dev/batch", count=FANS)["users"]

    def start_worker(self):
        self.worker = self.deployment.start("--role", "worker", REDIS_URL=self.wires.redis_url)

    def match_with_a_goal(self):
        """Every fan has backed its scorer. Returns it, and what the goal has made each of them."""
        match = self.admin.hand_run(DERBY)
        before = match.price("nine")
        for session in self.sessions:
            self.fan.http.headers["Authorization"] = f"Bearer {session['accessToken']}"
            self.fan.open_position(match.ids["nine"], lots=LOTS)
        match.goal("nine")
        return match, (match.price("nine") - before) * LOTS * 5

    def strike_during(self, fault, call):
        """In the middle of the corrections that `call` sets off."""
        redis, pay = self.stores.redis, script_patterns("revision_pay")
        # Or else the first batch would be sent twice, by the script's hash and in full.
        redis.client.script_load(Script("revision_pay", object).source.text)
        redis.take_snapshot()

        def at_second_batch(action, *, after):
            return Trap(pay, following=pay, after=after, action=lambda _: action())

        def once_committed(action):
            return lambda: eventually(lambda: self.ask(_PAID_IN_PART) == "t") and action()

        def halfway():
            redis.take_snapshot()
            self.wires.redis.traps.add(last)

        if fault == "Redis rolled back to halfway":
            end = script_patterns("revision_end")
            last = Trap(end, after=False, action=lambda _: redis.roll_back())
            first = at_second_batch(halfway, after=False)
        else:
            first = last = {
                "worker killed": at_second_batch(lambda: self.worker.kill(), after=True),
                "Redis emptied": at_second_batch(
                    once_committed(redis.client.flushall), after=False
                ),
                "Redis rolled back": at_second_batch(once_committed(redis.roll_back), after=True),
            }[fault]
        self.wires.redis.traps.add(first)
        with ThreadPoolExecutor(1) as aside:
            called = aside.submit(call)
            assert last.sprung.wait(PATIENCE_SECONDS)
            if fault == "worker killed":
                self.assert_season_cannot_end()
                self.start_worker()
            called.result()

    def assert_season_cannot_end(self):
        reply = self.admin.http.post("/api/admin/seasons", json={"name": "Too soon"})
        assert (reply.status_code, "are being paid" in reply.text) == (409, True), reply.text

    def ask(self, query):
        return psql(self.stores.postgres.url, query, self.deployment.env["FTL_LEAGUE"])

    def insist(self, method, path, **body):
        body["clientRequestId"] = request_id()

        def reply():
            response = self.admin.http.request(method, path, json=body)
            return response.status_code != 503 and response

        response = eventually(reply)
        assert response.status_code == 200, response.text

    def assert_paid(self, match, *amounts):
        """Each fan has had these corrections, in this order, and no other."""
        is_done = f"SELECT revised = {len(amounts)} FROM matches WHERE id = '{match.id}'"
        eventually(lambda: self.ask(is_done) == "t")
        paid = self.ask(
            f"""SELECT string_agg(amount::text, ' ' ORDER BY seq) FROM ledger
                WHERE type = 'late_news' AND match_id = '{match.id}' GROUP BY user_id"""
        )
        ((cents, fans),) = Counter(paid.splitlines()).items()
        assert fans == FANS
        assert [int(each) / 100 for each in cents.split()] == pytest.approx(amounts, abs=0.03)
        self.api.wait_until_trading()


@pytest.fixture(scope="module")
def game(own_stores, tmp_path_factory):
    urls = {"REDIS_URL": f"unix://{own_stores.redis.path}", "DATABASE_URL": own_stores.postgres.url}
    folder = tmp_path_factory.mktemp("revisions")
    with Deployment(folder, ftl=SMALL_BATCHES, **urls, **NO_NOISE) as deployment:
        yield League(own_stores, deployment)
        deployment.assert_audit_is_clean()


@pytest.mark.parametrize("fault", FAULTS)
def test_an_edit_and_then_a_void_are_each_paid_once(game, fault):
    match, won = game.match_with_a_goal()
    match.finish()
    edit = partial(game.insist, "PATCH", f"{match.route}/incidents/1")
    game.strike_during(fault, partial(edit, instrumentId=match.ids["back"], action="own_goal"))
    game.assert_paid(match, -won)
    edit(instrumentId=match.ids["nine"], action="goal")
    game.assert_paid(match, -won, won)
    game.strike_during(fault, partial(game.insist, "POST", f"{match.route}/void"))
    game.assert_paid(match, -won, won, -won)
    assert match.price("nine") == 100


@pytest.mark.parametrize("fault", FAULTS[:3])
def test_edits_that_are_made_before_the_payout_are_paid_after_it_in_their_order(game, fault):
    match, won = game.match_with_a_goal()
    with game.admin.settings(drain_ms=LONGEST_DRAIN_MS):
        game.admin.post(f"{match.route}/finish")
        eventually(lambda: match.view()["state"] == "settling")
        with ThreadPoolExecutor(2) as aside:
            # Each request waits some seconds for its corrections, so the next does not wait for it.
            for number, is_struck in enumerate((True, False), 1):
                aside.submit(match.edit, "1", struckOff=is_struck)
                eventually(lambda number=number: match.view()["revisions"] == number)
        view = match.view()
        assert (view["state"], view["correcting"]) == ("settling", True)
    game.worker.kill()
    game.strike_during(fault, game.start_worker)
    game.assert_paid(match, -won, won)


def test_a_match_of_a_season_that_has_ended_cannot_be_changed(game):
    match = game.admin.hand_run(DERBY)
    goal = match.goal("nine")
    match.finish()
    eventually(lambda: game.admin.post("/api/admin/seasons", name="Next")["startedAt"])
    prices, void = match.prices(), game.admin.http.post(f"{match.route}/void", json={})
    for reply in (match.try_edit(goal, struckOff=True), void):
        assert (reply.status_code, "results are final" in reply.text) == (409, True), reply.text
    assert (match.prices(), match.view()["revisions"]) == (prices, 0)
