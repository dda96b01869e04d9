import pytest


@pytest.fixture(scope="module")
def audited_admin(server, module_deployment):
    """Whatever a module's tests do on its server, the books must balance after them."""
    yield server.admin()
    audited = module_deployment.run("audit")
    assert audited.returncode == 0, audited.stdout
