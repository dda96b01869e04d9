"""Fixtures that run real `ftl` processes, and show their logs when a test fails."""

import subprocess
import sys

import pytest

from tests.support import openid_provider as provider
from tests.support import processes
from tests.support.processes import Deployment

LOG_TAIL = 6_000

#: Noise has a secret random seed, so with it any check of a price could fail by chance.
NO_NOISE = {"FTL_NOISE_PCT": 0}


@pytest.fixture
def deployment(tmp_path, redis_url, database_url, league):
    """The test's own league on the shared stores, with nothing started yet."""
    stores = {"REDIS_URL": redis_url, "DATABASE_URL": database_url}
    with Deployment(tmp_path, FTL_LEAGUE=league, **stores, **NO_NOISE) as deployment:
        yield deployment


@pytest.fixture
def embedded_deployment(tmp_path):
    """As `deployment`, but its processes start stores of their own, as they do on a laptop."""
    with Deployment(tmp_path, **NO_NOISE) as deployment:
        yield deployment


@pytest.fixture(scope="module")
def module_deployment(tmp_path_factory, redis_url, database_url):
    stores = {"REDIS_URL": redis_url, "DATABASE_URL": database_url}
    with Deployment(tmp_path_factory.mktemp("deployment"), **stores, **NO_NOISE) as deployment:
        yield deployment


@pytest.fixture(scope="module")
def server(module_deployment):
    """One `ftl serve` with every role, shared by the tests of a module."""
    return module_deployment.serve(FTL_WS_PORT=0)


@pytest.fixture(scope="module")
def admin(server):
    return server.admin()


@pytest.fixture(scope="module")
def audited(server, module_deployment):
    """Whatever a module's tests do on its server, the books must balance after them."""
    yield
    module_deployment.assert_audit_is_clean()


@pytest.fixture(scope="session")
def openid_provider(tmp_path_factory):
    """The settings that have a server use a real provider."""
    command = [sys.executable, "-P", provider.__file__, tmp_path_factory.mktemp("provider")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        issuer = process.stdout.readline().decode().strip()
        assert issuer, "the provider did not start"
        yield {
            "FTL_OIDC_ISSUER": issuer,
            "FTL_OIDC_CLIENT_ID": provider.CLIENT_ID,
            "FTL_OIDC_CLIENT_SECRET": provider.CLIENT_SECRET,
        }
        process.terminate()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.failed:
        for deployment in processes.running:
            for server in deployment.servers:
                title = " ".join(map(str, server.command))
                report.sections.append((title, server.log[-LOG_TAIL:]))
    return report
