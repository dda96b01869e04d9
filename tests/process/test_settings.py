import os

import pytest

from ftl_actors.process.settings import load_settings
from ftl_actors.refusals import Refusal, UsageError
from ftl_actors.rules.config import GameSettings


@pytest.fixture(autouse=True)
def clean_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("FTL_") or name == "PORT"]:
        monkeypatch.delenv(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_environment_replaces_a_dotenv_file_however_it_was_saved(
    monkeypatch, tmp_path, encoding
):
    text = "PORT=9000\r\nFTL_MIN_HOLD_SECONDS=5\r\nFTL_SETTLE_PRICE='fair' # why\r\nFTL_HOST=\r\n"
    (tmp_path / ".env").write_bytes(text.encode(encoding))
    monkeypatch.setenv("FTL_MIN_HOLD_SECONDS", "0")
    settings = load_settings()
    assert (settings.port, settings.host) == (9000, "127.0.0.1")
    assert (settings.game.min_hold_seconds, settings.game.settle_price) == (0, "fair")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("PORT", "eighty"),
        ("FTL_LEAGUE", 'a"; DROP'),
        ("FTL_ENV", "dev"),
        ("FTL_MIN_HOLD_SECONDS", "-1"),
        ("FTL_NOISE_PCT", "NaN"),
        ("FTL_PRICE_FLOOR", "20000"),
        ("FTL_SCORE_EVENT_POINTS", '{"GK": {"header": 1}}'),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, name, text):
    monkeypatch.setenv(name, text)
    with pytest.raises(UsageError, match=f"^{name} "):
        load_settings()


@pytest.mark.parametrize(
    "change", [{"min_hold": 1}, {"drain_ms": True}, {"washout_level": 2}, {"settle_price": None}]
)
def test_a_bad_change_is_refused_by_name(change):
    with pytest.raises(Refusal) as caught:
        GameSettings().changed({"price_grace": 1, **change})
    assert [caught.value.figures["field"]] == list(change)
