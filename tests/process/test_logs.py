import json
import subprocess
import sys

import pytest

from ftl_actors.process.logs import hide_secrets
from tests.support.waiting import PATIENCE_SECONDS

JWT = "eyJhbGciOiJSUzI1NiJ9.eyJzdWIiOiJmYW4ifQ.c2VjcmV0-_c2ln"

LOG_SECRETS = f"""
import logging, structlog
from ftl_actors.process.logs import configure_logs
configure_logs()
structlog.contextvars.bind_contextvars(request_id="r1")
structlog.get_logger().info("signed in", refresh_token="hunter2", name="a\\nb")
logging.getLogger("httpx").info("chatter")
try:
    raise ValueError("GET /fixtures?api_token=" + "hunter" + "2&page=1")
except ValueError:
    logging.getLogger("hypercorn").exception("failed on %s", "{JWT}")
"""


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (f"/ws/prices?token={JWT}", "/ws/prices?token=[hidden]"),
        (f"bad {JWT} here", "bad [hidden] here"),
        ("Authorization: Bearer abc.def", "Authorization: Bearer [hidden]"),
        ("/v3?api_token=abc&page=2", "/v3?api_token=[hidden]&page=2"),
        ("rediss://:p%40ss@cache:6380/0", "rediss://[hidden]@cache:6380/0"),
        ("postgres://ftl:p@ss@db/ftl", "postgres://[hidden]@db/ftl"),
        ("postgres://db/ftl?password=abc", "postgres://db/ftl?password=[hidden]"),
        ("http://127.0.0.1:8080/api", "http://127.0.0.1:8080/api"),
    ],
)
def test_secrets_are_hidden_and_the_rest_is_kept(text, shown):
    assert hide_secrets(text) == shown


def test_our_lines_and_the_libraries_are_json_with_the_request_id_and_no_token():
    command = [sys.executable, "-c", LOG_SECRETS]
    log = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS).stderr
    ours, theirs = map(json.loads, log.splitlines())
    assert (ours["event"], ours["level"], ours["name"]) == ("signed in", "info", "a\nb")
    assert ours["request_id"] == theirs["request_id"] == "r1"
    assert "ValueError: GET /fixtures" in theirs["exception"]
    assert "hunter2" not in log
    assert JWT not in log
