"""The operator's pages name everything that there is to set or to watch."""

import re
from pathlib import Path

import msgspec
import pytest
from prometheus_client.metrics import MetricWrapperBase

from ftl_actors.process import metrics
from ftl_actors.process.settings import Settings, variable
from ftl_actors.rules.config import Flags, GameSettings

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def documented_defaults():
    page = (DOCS / "settings.md").read_text(encoding="utf-8")
    return dict(re.findall(r"^- `(\w+)`(?: \((.*?)\))?:", page, re.MULTILINE))


def test_every_setting_is_listed_and_no_other(documented_defaults):
    variables = {variable(name) for name in Settings.__annotations__ if name != "game"}
    names = {*variables, *GameSettings.__struct_fields__, *Flags.__struct_fields__}
    assert set(documented_defaults) == names


def test_the_listed_defaults_are_the_games(documented_defaults):
    for name, default in {
        **msgspec.to_builtins(GameSettings()),
        **msgspec.to_builtins(Flags()),
    }.items():
        if not isinstance(default, dict):
            assert documented_defaults[name].strip(" `").lower() == str(default).lower(), name


def test_every_metric_has_an_alert_or_is_explained():
    files = (DOCS / "operations.md", DOCS.parent / "deploy" / "alerts.yml")
    text = "".join(each.read_text(encoding="utf-8") for each in files)
    watched = set(re.findall(r"\b(ftl_[a-z_]+?)(?:_total|_bucket)?\b", text))
    defined = [each for each in vars(metrics).values() if isinstance(each, MetricWrapperBase)]
    assert watched == {each.describe()[0].name for each in defined}
