import pytest

from ftl_actors.process.safety import refuse_unsafe_settings
from ftl_actors.process.settings import Settings
from ftl_actors.refusals import UsageError

UNSAFE = [
    ({"redis_url": "redis://127.0.0.1"}, "FTL_JWT_PRIVATE_KEY"),
    ({"database_url": "postgres://127.0.0.1"}, "FTL_JWT_PRIVATE_KEY"),
    ({"allowed_origins": ("https://game.example", "*")}, "FTL_ALLOWED_ORIGINS"),
    ({"trusted_proxies": ("0.0.0.0/0",)}, "FTL_TRUSTED_PROXIES"),
    ({"trusted_proxies": ("::/0",)}, "FTL_TRUSTED_PROXIES"),
    ({"host": "0.0.0.0", "metrics_port": 9100}, "FTL_METRICS_TOKEN"),
    ({"sportmonks_url": "http://feed.example"}, "FTL_SPORTMONKS_URL"),
    ({"api_football_url": "http://feed.example"}, "FTL_API_FOOTBALL_URL"),
    ({"google_keys_url": "http://keys.example"}, "FTL_GOOGLE_KEYS_URL"),
]


@pytest.mark.parametrize(("given", "named"), UNSAFE)
def test_production_refuses_by_name_what_development_allows(given, named):
    refuse_unsafe_settings(Settings(env="development", **given))
    with pytest.raises(UsageError, match=named):
        refuse_unsafe_settings(Settings(**given))


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"redis_cluster": True}, "FTL_REDIS_CLUSTER"),
        ({"ws_url": "https://game.example"}, "FTL_WS_URL"),
        ({"trusted_proxies": ("router",)}, "FTL_TRUSTED_PROXIES"),
    ],
)
def test_settings_that_cannot_work_are_refused_in_development_too(given, named):
    with pytest.raises(UsageError, match=named):
        refuse_unsafe_settings(Settings(env="development", **given))


def test_every_unsafe_setting_is_named_at_once_and_safe_ones_are_not():
    settings = Settings(
        redis_url="redis://127.0.0.1",
        allowed_origins=("*",),
        trusted_proxies=("10.0.0.0/8",),
        metrics_port=9100,
        sportmonks_url="http://127.0.0.1:9000",
    )
    with pytest.raises(UsageError) as refusal:
        refuse_unsafe_settings(settings)
    named = [problem.split()[0] for problem in str(refusal.value).split("; ")]
    assert named == ["FTL_JWT_PRIVATE_KEY", "FTL_ALLOWED_ORIGINS"]
