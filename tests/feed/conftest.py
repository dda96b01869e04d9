import pytest

from ftl_actors.feed.files import read_recording


@pytest.fixture(scope="session")
def world_cup(match_dir):
    """The 64 matches of 2018, by Wyscout's id."""
    paths = sorted(match_dir.glob("wyscout/2*.json"))
    assert len(paths) == 64
    return {int(path.stem): read_recording(path) for path in paths}
