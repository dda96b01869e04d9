"""Fixtures for every test: real stores, a league of the test's own, and real servers."""

import os
import uuid
from pathlib import Path

import pytest

from ftl_actors.feed.files import read_recording
from ftl_actors.store.embedded.folder import provide_stores
from tests.support import schemas, warmed

pytest_plugins = ["tests.support.fixtures", "tests.support.patience", "tests.support.game"]

#: Their files are long, and at the end of a run would leave a core idle. "tests" is the top folder.
FIRST = ("web", "upgrade", "tests", "recovery", "deployment")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    places = {folder: place for place, folder in enumerate(FIRST)}
    items.sort(key=lambda item: places.get(item.path.parent.name, len(FIRST)))


def pytest_collection_finish():
    warmed.collect_less()


@pytest.fixture(scope="session")
def store_urls(tmp_path_factory):
    with provide_stores(tmp_path_factory.mktemp("data"), fsync=False) as urls:
        yield urls


@pytest.fixture(scope="session")
def redis_url(store_urls):
    return store_urls.redis


@pytest.fixture(scope="session")
def database_url(store_urls):
    return store_urls.database


@pytest.fixture
def league():
    """Tests share the stores, and keep out of each other's way by playing separate leagues."""
    name = f"test_{uuid.uuid4().hex[:12]}"
    yield name
    schemas.finished.append(name)


@pytest.fixture(scope="session")
def match_dir():
    folder = os.environ.get("FTL_MATCH_DIR")
    if not folder:
        pytest.skip("FTL_MATCH_DIR is not set; recorded matches are not part of the repository")
    if not Path(folder).is_dir():
        pytest.fail(f"FTL_MATCH_DIR is not a folder: {folder}")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def world_cup(match_dir):
    """The 64 matches of 2018, by Wyscout's id."""
    paths = sorted(match_dir.glob("wyscout/2*.json"))
    assert len(paths) == 64
    return {int(path.stem): read_recording(path) for path in paths}
