"""`ftl` with its durable wait broken, to show that a run can fail."""

import runpy

from ftl_actors.replica.commits import Commits


async def without_waiting(*_):
    return True


if __name__ == "__main__":
    Commits.wait = without_waiting
    runpy.run_module("ftl_actors", run_name="__main__")
