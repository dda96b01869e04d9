"""Every vendor of live matches, and those that the settings turn on."""

from collections.abc import Iterator

from ftl_actors.feed.api_football.live import API_FOOTBALL
from ftl_actors.feed.sportmonks.live import SPORTMONKS
from ftl_actors.feed.vendor import Vendor
from ftl_actors.process.settings import Settings

#: By the `source` of their matches, whether or not they are turned on.
SOURCES = {vendor.source: vendor for vendor in (SPORTMONKS, API_FOOTBALL)}


def configured(settings: Settings) -> Iterator[Vendor]:
    for source, vendor in SOURCES.items():
        if key := getattr(settings, vendor.key_setting):
            names = ("url", "leagues", "poll_seconds")
            own = {name: getattr(settings, f"{source}_{name}") for name in names}
            yield vendor._replace(key=key, **own)
