import pytest
import trio

from ftl_actors.instrument import actors


@pytest.fixture
def behind(monkeypatch):
    """No sweep runs until the test sets this event."""
    may_sweep, work = trio.Event(), actors.InstrumentActor._work

    async def work_when_allowed(actor):
        await may_sweep.wait()
        await work(actor)

    # The sampler would otherwise make the corrections that no actor gets to.
    monkeypatch.setattr(actors, "SAMPLE_SECONDS", 3_600)
    monkeypatch.setattr(actors.InstrumentActor, "_work", work_when_allowed)
    return may_sweep
