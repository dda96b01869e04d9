"""The vendors of live matches that the settings turn on."""

from collections.abc import Iterator
from typing import get_args

from ftl_actors.feed.sportmonks import live as sportmonks
from ftl_actors.feed.vendor import Vendor, VendorName
from ftl_actors.process.settings import Settings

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
