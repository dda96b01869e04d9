"""Fixtures that run real `ftl` processes, and show their logs when a test fails."""

import pytest

from tests.support import processes
from tests.support.processes import Deployment

LOG_TAIL = 6_000


@pytest.fixture
def deployment(tmp_path, redis_url, database_url, league):
    """The test's own league on the shared stores, with nothing started yet."""
    stores = {"REDIS_URL": redis_url, "DATABASE_URL": database_url}
    with Deployment(tmp_path, FTL_LEAGUE=league, **stores) as deployment:
        yield deployment


@pytest.fixture
def embedded_deployment(tmp_path):
    """As `deployment`, but its processes start stores of their own, as they do on a laptop."""
    with Deployment(tmp_path) as deployment:
        yield deployment


@pytest.fixture(scope="module")
def module_deployment(tmp_path_factory, redis_url, database_url):
    stores = {"REDIS_URL": redis_url, "DATABASE_URL": database_url}
    with Deployment(tmp_path_factory.mktemp("deployment"), **stores) as deployment:
        yield deployment


@pytest.fixture(scope="module")
def server(module_deployment):
    """One `ftl serve` with every role, shared by the tests of a module."""
    return module_deployment.serve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.failed:
        for deployment in processes.running:
            for server in deployment.servers:
                title = " ".join(map(str, server.command))
                report.sections.append((title, server.log[-LOG_TAIL:]))
    return report
