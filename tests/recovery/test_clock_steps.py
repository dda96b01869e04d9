"""The machine's clock is stepped under a real game and its Redis, by libfaketime."""

import sys
import time
from pathlib import Path

import pytest

from ftl_actors.store.embedded.valkey import valkey_program
from tests.support.line_ups import DERBY
from tests.support.processes import Deployment, free_port, listening
from tests.support.waiting import eventually

LIBRARY = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
pytestmark = pytest.mark.skipif(not LIBRARY, reason="Debian's faketime is not installed")


@pytest.fixture
def stepped(tmp_path, database_url):
    """A server, and a function that sets its machine's clock so many seconds from the truth."""
    offset, port = tmp_path / "offset", free_port()

    def set_clock(seconds):
        (tmp_path / "next").write_text(f"{seconds:+}")
        (tmp_path / "next").replace(offset)

    set_clock(0)
    # Debian's Redis hangs as it starts if libfaketime calls its jemalloc, so libc's goes first.
    clock = {
        "LD_PRELOAD": f"{LIBRARY}:libc.so.6",
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
    }
    redis = [valkey_program(), "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    stores = {"REDIS_URL": f"redis://127.0.0.1:{port}", "DATABASE_URL": database_url}
    # A process of its own, since one that is forked from a warm one would not load the library.
    ftl = (sys.executable, "-u", "-m", "ftl_actors")
    rules = {"FTL_NOISE_PCT": 0, "FTL_MIN_HOLD_SECONDS": 0.1}
    with (
        listening(redis, port, tmp_path, **clock),
        Deployment(tmp_path, ftl=ftl, **stores, **clock, **rules) as deployment,
    ):
        yield deployment.serve(), set_clock, deployment


def test_a_step_either_way_moves_no_money_locks_nobody_in_and_is_logged(stepped):
    server, set_clock, deployment = stepped
    admin = server.admin()
    match, holder, late = admin.hand_run(DERBY), server.sign_in(), server.sign_in()
    held = holder.open_position(match.ids["nine"], lots=10)

    def step_to(seconds, count):
        set_clock(seconds)
        eventually(lambda: server.log.count("clock has stepped") == count)
        eventually(lambda: admin.get(f"/api/instruments/{match.ids['ten']}")["state"] != "halted")

    step_to(-3600, 1)
    late.open_position(match.ids["nine"], lots=10)
    bought_at = late.positions()[0]["openedAt"]
    assert bought_at == pytest.approx(time.time() * 1000, abs=60_000)
    goal = match.goal("nine")
    match.edit(goal, happenedAt=bought_at - 1)
    assert late.gain() == pytest.approx(0, abs=1)
    assert (holder.gain() > 500, holder.corrections()) == (True, [])
    holder.close_position(held["positionId"])

    admin.post(f"{match.route}/start")
    step_to(600, 2)
    assert match.view()["minute"] <= 2

    match.finish()
    eventually(lambda: "agrees with the machine's again" in server.log)
    holder.open_position(match.ids["ten"])
    assert holder.positions()[0]["openedAt"] == pytest.approx(
        time.time() * 1000 + 600_000, abs=60_000
    )
    assert deployment.run("audit").returncode == 0
