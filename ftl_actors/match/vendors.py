"""The vendors of live matches that the settings turn on."""

from collections.abc import Iterator
from typing import get_args

from ftl_actors.feed.api_football import live as api_football
from ftl_actors.feed.sportmonks import live as sportmonks
from ftl_actors.feed.vendor import Vendor, VendorName
from ftl_actors.process.settings import Settings
from ftl_actors.rules.config import GameSettings

#: The sources whose matches follow a vendor, whether or not it is turned on.
SOURCES = get_args(VendorName)


def configured(settings: Settings) -> Iterator[Vendor]:
    if token := settings.sportmonks_token:
        yield sportmonks.vendor(
            settings.sportmonks_url,
            token.get_secret_value(),
            settings.sportmonks_leagues,
            settings.sportmonks_poll_seconds,
        )
    if key := settings.api_football_key:
        yield api_football.vendor(
            settings.api_football_url,
            key.get_secret_value(),
            settings.api_football_leagues,
            settings.api_football_poll_seconds,
        )


def lags(settings: GameSettings) -> dict[str, float]:
    return {
        "sportmonks": settings.sportmonks_lag_seconds,
        "api_football": settings.api_football_lag_seconds,
    }


def count_lags(settings: GameSettings) -> dict[str, float]:
    """Of the vendors whose statistics are later than their events."""
    return {"api_football": settings.api_football_statistics_lag_seconds}
