"""Following the game from outside it: a match without signing in, and fixtures in a calendar.

Strangers and calendar apps may be many, so each process answers them all from one copy.
"""

import gzip
from functools import partial
from typing import Annotated, cast

import msgspec
from msgspec import Meta, Struct
from quart import Response
from quart_trio.wrappers import TrioResponse

from ftl_actors.api.routing import Access, Call, Routes
from ftl_actors.auth import users
from ftl_actors.match.broadcast import Broadcast, read_broadcasts
from ftl_actors.match.calendar import read_calendar
from ftl_actors.refusals import Refusal

routes = Routes("Watching")


class WatchQuery(Struct, rename="camel"):
    match_id: Annotated[str, Meta(description="Unless it is in play, the latest that is")] = ""


class CalendarQuery(Struct):
    key: str = ""


class CalendarLink(Struct):
    url: str


@routes.get("/api/watch", Access.SPECTATOR)
async def watch_match(call: Call, query: WatchQuery) -> Broadcast:
    """A match in play with its prices, and the next fixtures, as they were up to 2 seconds ago."""
    replies = await call.backend.broadcasts.get(partial(_encode_broadcasts, call))
    encoded = replies.get(query.match_id) or replies[""]
    return cast(Broadcast, _gzipped(call, encoded, "application/json"))


@routes.get("/api/me/calendar", Access.OWNER)
async def link_calendar(call: Call) -> CalendarLink:
    """The address of the fixtures for the caller's calendar app. It works in a private game too."""
    key = call.backend.tokens.issue_calendar(call.user_id)
    return CalendarLink(f"{call.public_url}/api/calendar.ics?key={key}")


@routes.get("/api/calendar.ics", Access.OPEN)
async def read_fixtures_calendar(call: Call, query: CalendarQuery) -> Response:
    """The fixtures as iCalendar. In a private game it needs the `key` of a fan's own address."""
    settings = call.config.settings
    if settings.private_game:
        user_id = call.backend.tokens.verify_calendar(query.key)
        if not await users.is_visible(call.postgres, user_id):
            raise Refusal("forbidden", "This calendar's account is suspended or deleted.")

    async def read() -> bytes:
        # Not the request's own host, which one caller could then choose for all the others.
        link = call.settings.public_url
        return gzip.compress(await read_calendar(call.postgres, settings.shown_name, link))

    return _gzipped(call, await call.backend.calendar.get(read), "text/calendar; charset=utf-8")


async def _encode_broadcasts(call: Call) -> dict[str, bytes]:
    """By match id. The first is also under the empty id."""
    replies = {
        broadcast.match.id if broadcast.match else "": gzip.compress(msgspec.json.encode(broadcast))
        for broadcast in await read_broadcasts(call.stores, call.replica)
    }
    return {"": next(iter(replies.values())), **replies}


def _gzipped(call: Call, content: bytes, media_type: str) -> Response:
    headers = {"cache-control": "no-store"}
    if call.request.accept_encodings["gzip"]:
        headers["content-encoding"] = "gzip"
    else:
        content = gzip.decompress(content)
    return TrioResponse(content, 200, headers, content_type=media_type)
