"""France against Croatia, 2018, from kick-off to full time, on the real commands."""

import random
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

from tests.support.waiting import PATIENCE_SECONDS

FANS = 50
SPEED = 500
#: Too far for noise, a pass or the crowd to move a forward in one step.
JUMP = 1.04


class Fan:
    """Trades at random over a socket while the match is on, and holds something at the whistle."""

    def __init__(self, server, seed):
        self.client = server.sign_in()
        self.socket = self.client.socket()
        self.opened = []
        self._random = random.Random(seed)

    def trade(self, players, stop):
        held = []
        while not stop.is_set():
            if len(held) > 2:
                result = self.socket.order("close", positionId=held.pop())
            else:
                result = self.socket.order(
                    "open",
                    instrumentId=self._random.choice(players),
                    direction=self._random.choice(["long", "short"]),
                    lotSize=self._random.randint(1, 300) / 100,
                )
                if result["status"] == 200:
                    held.append(result["body"]["positionId"])
                    self.opened.append(held[-1])
            if result["body"].get("error") == "frozen":
                return
            assert result["status"] == 200 or result["body"]["error"] == "already_closed"
            stop.wait(self._random.uniform(0.2, 1))


def test_fifty_fans_trade_the_final_and_are_paid_at_the_whistle(deployment, match_dir):
    server = deployment.serve()
    fans, visitor = [Fan(server, seed) for seed in range(FANS)], server.visitor()
    stop = threading.Event()
    with ThreadPoolExecutor(FANS + 1) as threads:
        final = match_dir / "wyscout" / "2058017.json"
        replay = threads.submit(deployment.run, "replay", str(final), "--speed", str(SPEED))
        try:
            match_id = fans[0].socket.expect("match")["match"]["id"]
            for fan in fans:
                fan.socket.send("subscribe", matchId=match_id)
            path = f"/api/matches/{match_id}"
            players = {each["name"]: each["instrumentId"] for each in visitor.get(path)["players"]}
            mbappe = visitor.get(f"/api/instruments/{players['K. Mbappé']}")
            traded = [mbappe["id"], players["L. Modrić"], players["A. Griezmann"]]
            trading = [threads.submit(fan.trade, traded, stop) for fan in fans]
            played = replay.result(4 * PATIENCE_SECONDS)
        finally:
            stop.set()
    for each in trading:
        each.result(PATIENCE_SECONDS)

    assert played.returncode == 0, played.stderr
    assert played.stdout.splitlines()[-1] == "France 4-2 Croatia"

    match = visitor.get(path)
    his = [event for event in match["events"] if event["instrumentId"] == mbappe["id"]]
    (goal,) = [event for event in his if event["action"] == "goal"]
    for fan in fans:
        assert_saw_the_jump(fan.socket, mbappe["idx"], goal)

    whistle_prices = defaultdict(set)
    for fan in fans:
        closed = fan.client.positions("closed")
        ledger = fan.client.ledger()
        openings = [entry for entry in ledger if entry["type"] == "position_opened"]
        assert [entry["positionId"] for entry in openings] == fan.opened
        # An order can also land just after the players have reopened.
        in_play = {entry["positionId"] for entry in openings if entry.get("matchId") == match_id}
        assert {each["positionId"] for each in closed} >= in_play
        at_whistle = [each for each in closed if each["closedBy"] == "auto_exit_ft"]
        assert at_whistle
        for position in at_whistle:
            whistle_prices[position["instrumentId"]].add(position["closePrice"])
        assert_heard_the_whole_ledger(fan.socket, ledger)
    assert {player: len(whistle_prices[player]) for player in traded} == dict.fromkeys(traded, 1)

    assert visitor.get(f"/api/instruments/{mbappe['id']}")["state"] == "open"
    deployment.assert_audit_is_clean()


def assert_saw_the_jump(socket, idx, goal):
    socket.expect("match", lambda message: goal in message["events"])
    seen = [socket.expect("price", idx=idx)]
    deadline = time.monotonic() + PATIENCE_SECONDS
    while seen[-1]["price"] < goal["price"] * 0.97:
        assert time.monotonic() < deadline, f"no price came near the goal's: {seen[-5:]}"
        seen.append(socket.expect("price", idx=idx))
    *_, before, after = seen
    assert after["price"] > before["price"] * JUMP
    assert before["at"] <= goal["at"]


def assert_heard_the_whole_ledger(socket, ledger):
    assert [socket.expect("account")["entry"] for _ in ledger[1:]] == ledger[1:]
    socket.expect("portfolio", seq=len(ledger), balance=ledger[-1]["balance"])
