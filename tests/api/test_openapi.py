import re
from pathlib import Path

from ftl_actors.api.serve import route_groups
from ftl_actors.refusals import CATALOGUE

DOCS = Path(__file__).parents[2] / "docs"


def test_the_docs_list_every_refusal_with_its_status():
    rows = re.findall(r"^\| (\d{3}) \| `(\w+)` \|", (DOCS / "api.md").read_text(), re.MULTILINE)
    listed = {code: int(status) for status, code in rows}
    assert listed == {code: kind.status for code, kind in CATALOGUE.items()}


def test_every_route_has_a_summary_and_a_name_of_its_own():
    routes = [route for group in route_groups(development=True) for route in group.routes]
    assert [route.path for route in routes if not route.description] == []
    assert len({route.handler.__name__ for route in routes}) == len(routes)
