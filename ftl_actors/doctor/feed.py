"""Whether each vendor of live matches that is turned on answers to its key."""

import time

import trio

from ftl_actors.doctor.report import Report
from ftl_actors.feed import vendors
from ftl_actors.feed.vendor import AccountError, FeedError, Vendor
from ftl_actors.process.settings import Settings, variable

PATIENCE_SECONDS = 30


async def check_feeds(report: Report, settings: Settings) -> None:
    turned_on = list(vendors.configured(settings))
    if not turned_on:
        report.say("note", "feed", "no vendor's key is set; only a live feed needs one")
    for vendor in turned_on:
        await _check(report, vendor)


async def _check(report: Report, vendor: Vendor) -> None:
    now, prefix = time.time(), variable(vendor.source)
    try:
        with trio.fail_after(PATIENCE_SECONDS):
            async with vendor.connect() as client:
                # A longer span would spend quota on the squads of all who play within it.
                found = await client.search(now, now)
    except AccountError as error:
        report.say("FIX", "feed", str(error))
    except FeedError as error:
        advice = f"see the {prefix}_ settings, and that this machine can reach it"
        report.say("FIX", "feed", f"{vendor.title}: {str(error).rstrip('.')}; {advice}")
    except trio.TooSlowError:
        advice = f"check its quota, or name fewer leagues in {prefix}_LEAGUES"
        report.say("FIX", "feed", f"{vendor.title} was too slow to list its fixtures; {advice}")
    else:
        for warning in client.warnings:
            report.say("FIX", "feed", warning)
        if count := len({fixture.id for fixture in found}):
            report.say("ok", "feed", f"{vendor.title} answers; fixtures today: {count}")
        else:
            advice = f"if you expect one, check {prefix}_LEAGUES and the plan"
            report.say("note", "feed", f"{vendor.title} has no fixture today; {advice}")
