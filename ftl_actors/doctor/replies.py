"""Keeping a vendor's replies about one match, so that they can be sent with a report of a fault."""

import time
from contextlib import suppress
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import msgspec
import trio

from ftl_actors.feed import calls, vendors
from ftl_actors.feed.clock import OVER
from ftl_actors.feed.vendor import AccountError, FeedError, Vendor, VendorClient
from ftl_actors.match.fixture_poller import LATE_SECONDS
from ftl_actors.match.vendor_fixtures import LEAD_SECONDS
from ftl_actors.process.logs import HIDDEN
from ftl_actors.process.safety import refused_settings
from ftl_actors.process.settings import Settings
from ftl_actors.refusals import UsageError

#: These calls come out of the same quota as the game's, so they are few.
POLL_SECONDS = 30
MOST_POLLS = 500
#: Late statistics and corrections come after the end.
POLLS_AFTER_THE_END = 20
MOST_BYTES = 20 * 2**20


async def keep_replies(settings: Settings, path: Path, fixture_id: str | None) -> None:
    """Write a zip file of them, which is whole also if this is interrupted."""
    if refused_settings(settings):
        raise UsageError("some settings are refused; run `ftl doctor` first")
    if fixture_id is not None and not fixture_id.isdecimal():
        raise UsageError("--fixture must be the vendor's number for the match")
    turned_on = list(vendors.configured(settings))
    keys = [vendor.key.get_secret_value() for vendor in turned_on]
    for vendor in turned_on:
        async with vendor.connect() as client:
            if found := await _find(vendor, client, fixture_id):
                with _new_zip(path) as archive:
                    print(f"Keeping {vendor.title}'s replies about fixture {found}. Ctrl-C stops.")
                    await _follow(client, found, archive, keys)
                    print(f"Replies kept in {path}: {len(archive.infolist())}")
                return
    raise UsageError("no vendor that is turned on has such a match, in play or about to start")


async def _find(vendor: Vendor, client: VendorClient, fixture_id: str | None) -> str | None:
    """That fixture, or else the earliest that is in play or about to start."""
    now = time.time()
    since, until = now - LATE_SECONDS, now + LEAD_SECONDS
    try:
        if fixture_id:
            return fixture_id if await client.fixtures([fixture_id]) else None
        found = await client.search(since, until)
    except FeedError as error:
        raise UsageError(f"{vendor.title}: {error}") from None
    due = [
        fixture
        for fixture in found
        if fixture.report.phase in ("playing", "break")
        or (fixture.report.phase == "before" and since <= fixture.kick_off_at <= until)
    ]
    return min(due, key=lambda f: (f.report.phase == "before", f.kick_off_at)).id if due else None


def _new_zip(path: Path) -> ZipFile:
    try:
        return ZipFile(path, "x", ZIP_DEFLATED)
    except OSError as error:
        raise UsageError(f"cannot make {path}: {error.strerror}") from None


async def _follow(client: VendorClient, fixture_id: str, archive: ZipFile, keys: list[str]) -> None:
    polls_ended = 0
    for _ in range(MOST_POLLS):
        with calls.overheard() as bodies:
            try:
                found = await client.fixtures([fixture_id])
            except AccountError as error:
                raise UsageError(str(error)) from None
            except FeedError as error:
                print(f"A call failed: {error}")
            else:
                is_over = any(fixture.report.phase in OVER for fixture in found)
                polls_ended = polls_ended + 1 if is_over else 0
        for body in bodies:
            with suppress(msgspec.DecodeError, UnicodeError, RecursionError):
                name = f"{len(archive.infolist()):04}-{time.time():.0f}.json"
                archive.writestr(name, _without_account(body, keys))
        size = sum(entry.compress_size for entry in archive.infolist())
        if polls_ended > POLLS_AFTER_THE_END or size > MOST_BYTES:
            return
        await trio.sleep(POLL_SECONDS)


def _without_account(body: bytes, keys: list[str]) -> bytes:
    """Only the fixtures are kept: the rest of a reply can tell of the plan, or quote the key."""
    reply = msgspec.json.decode(body, type=dict)
    text = msgspec.json.encode(
        {part: reply[part] for part in ("response", "data") if part in reply}
    )
    for key in keys:
        text = text.replace(msgspec.json.encode(key)[1:-1], HIDDEN.encode())
    return text
