import os
from pathlib import Path

import pytest

from ftl_actors.process.settings import load_settings, parse_settings, variable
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
        ("PORT", "65536"),
        ("PORT", "80.5"),
        ("FTL_WS_PORT", "null"),
        ("FTL_REDIS_CLUSTER", "maybe"),
        ("FTL_SPORTMONKS_LEAGUES", "8, nine"),
        ("FTL_SPORTMONKS_POLL_SECONDS", "nan"),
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
    ("name", "text", "value"),
    [
        ("port", "08080", 8080),
        ("ws_port", "9000.0", 9000),
        ("redis_cluster", "Yes", True),
        ("redis_cluster", "off", False),
        ("data_dir", "some/folder", Path("some/folder")),
        ("allowed_origins", "https://a.test, null *", ("https://a.test", "null", "*")),
        ("google_client_id", "123", "123"),
        ("sportmonks_leagues", "8,564 82", (8, 564, 82)),
        ("sportmonks_poll_seconds", ".5", 0.5),
    ],
)
def test_a_setting_is_read_as_people_write_it(name, text, value):
    assert getattr(parse_settings({variable(name): text}), name) == value


def test_feeds_are_taken_to_be_late_except_in_development():
    def lags(**environment):
        game = parse_settings(environment).game
        return game.hand_lag_seconds, game.sportmonks_lag_seconds

    assert lags() == (120, 60)
    assert parse_settings({}).game.api_football_lag_seconds == 75
    assert parse_settings({}).game.api_football_statistics_lag_seconds == 300
    assert lags(FTL_ENV="development") == (0, 0)
    assert lags(FTL_ENV="development", FTL_HAND_LAG_SECONDS="7") == (7, 0)


def test_printing_the_settings_shows_no_secret():
    names = "redis_url", "database_url", "jwt_private_key", "metrics_token", "sportmonks_token"
    settings = parse_settings({variable(name): "hunter2" for name in (*names, "api_football_key")})
    assert settings.metrics_token.get_secret_value() == "hunter2"
    assert "hunter2" not in f"{settings} {settings!r} {settings.metrics_token}"


@pytest.mark.parametrize(
    "change", [{"min_hold": 1}, {"drain_ms": True}, {"washout_level": 2}, {"settle_price": None}]
)
def test_a_bad_change_is_refused_by_name(change):
    with pytest.raises(Refusal) as caught:
        GameSettings().changed({"price_grace": 1, **change})
    assert [caught.value.figures["field"]] == list(change)
