import json
import os
import re
import subprocess
import sys
from pathlib import Path

from ftl_actors.api.serve import route_groups
from ftl_actors.refusals import CATALOGUE
from tests.support.processes import clean_environment
from tests.support.waiting import PATIENCE_SECONDS

DOCS = Path(__file__).parents[2] / "docs"
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
]
#: Set it to a few hundred for a long run.
EXAMPLES = int(os.environ.get("FTL_FUZZ_EXAMPLES", "10"))


def test_the_docs_list_every_refusal_with_its_status():
    rows = re.findall(r"^\| (\d{3}) \| `(\w+)` \|", (DOCS / "api.md").read_text(), re.MULTILINE)
    listed = {code: int(status) for status, code in rows}
    assert listed == {code: kind.status for code, kind in CATALOGUE.items()}


def test_every_route_has_a_summary_and_a_name_of_its_own():
    routes = [route for group in route_groups(development=True) for route in group.routes]
    assert [route.path for route in routes if not route.description] == []
    assert len({route.handler.__name__ for route in routes}) == len(routes)


def test_schemathesis_finds_no_500_and_no_reply_that_departs_from_the_description(server, tmp_path):
    admin = server.admin()
    player = admin.add_instrument()["id"]
    entry = {"instrumentId": player, "direction": "long", "lotSize": 1, "type": "limit"}
    match = admin.post("/api/admin/matches", home="Harbour", away="Hill", instrumentIds=[player])
    admin.order("/api/trades", instrumentId=player, side="BUY", shares=1)
    # Without these, most requests would be refused before they reached anything.
    real = {
        "path.instrument_id": admin.add_instrument()["id"],
        "path.position_id": admin.open_position(player)["positionId"],
        "path.order_id": admin.order("/api/orders", **entry, triggerPrice=50)["orderId"],
        "path.match_id": match["id"],
        "path.user_id": server.sign_in().id,
        "body.instrumentId": player,
        "body.instrumentIds": [player],
        "body.lotSize": 0.01,
    }
    lines = [f'"{name}" = {json.dumps(value)}' for name, value in real.items()]
    (tmp_path / "schemathesis.toml").write_text("\n".join(["[parameters]", *lines]))

    options = {
        "header": f"Authorization: Bearer {admin.token}",
        "checks": ",".join(CHECKS),
        "phases": "fuzzing" if EXAMPLES <= 10 else "coverage,fuzzing",
        "seed": 2018,
        "max-examples": EXAMPLES,
        "suppress-health-check": "all",
        # Thousands of sign-ups would take most of the time.
        "exclude-path": "/api/auth/dev/batch",
    }
    run = subprocess.run(
        [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"),
            *(f"--{name}={value}" for name, value in options.items()),
        ],
        cwd=tmp_path,
        env=clean_environment(),
        capture_output=True,
        text=True,
        timeout=4 * PATIENCE_SECONDS * max(1, EXAMPLES / 10),
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert int(re.search(r"(\d+) generated", run.stdout)[1]) > 300
    assert "request crashed" not in server.log
