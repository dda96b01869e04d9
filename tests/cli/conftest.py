import os
import sys
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from ftl_actors import cli


@pytest.fixture
def ftl(deployment, monkeypatch, capsys):
    """As `deployment.run`, but in this process, which saves a second of imports each time."""
    monkeypatch.chdir(deployment.folder)
    monkeypatch.setattr(cli, "interrupt_on_stop_signals", lambda: None)
    for module in ("connect", "doctor"):
        monkeypatch.setattr(f"ftl_actors.cli.{module}.configure_logs", lambda _level: None)

    def ftl(*arguments, **env):
        monkeypatch.setattr(sys, "argv", ["ftl", *map(str, arguments)])
        capsys.readouterr()
        with (
            patch.dict(os.environ, deployment.environment(**env), clear=True),
            pytest.raises(SystemExit) as stop,
        ):
            cli.main()
        return CompletedProcess(sys.argv, stop.value.code or 0, *capsys.readouterr())

    return ftl
