"""docs/architecture.md, the import rules and the folders say the same."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")


def test_the_list_of_packages_is_the_import_linters():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    layers = [layer.split(" | ") for layer in contracts["contracts"][0]["layers"]]
    section = PAGE.partition("## The code")[2].partition("\n## ")[0]
    rows = [re.findall(r"\w+", names) for names in re.findall(r"^- (.+?):", section, re.MULTILINE)]
    assert rows == layers


def test_every_file_that_the_page_names_exists():
    named = set(re.findall(r"`([\w/]+/\w+\.(?:py|lua|js))`", PAGE))
    assert len(named) > 20
    places = (ROOT, ROOT / "ftl_actors")
    assert [name for name in named if not any((place / name).exists() for place in places)] == []
