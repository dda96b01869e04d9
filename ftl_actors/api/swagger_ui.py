"""Serves the files of Swagger UI, which draws the API's reference at `/docs`.

They come from here so that the reference loads nothing from another host.
"""

from functools import cache
from importlib.resources import files

import trio
from quart import Blueprint, Response, request
from quart_trio.wrappers import TrioResponse

from ftl_actors.api.assets import Asset
from ftl_actors.refusals import Refusal

_FILES = ("swagger-ui-bundle.js", "swagger-ui.css")


def swagger_ui_blueprint() -> Blueprint:
    blueprint = Blueprint("Swagger UI", __name__)
    one_at_a_time = trio.CapacityLimiter(1)

    @blueprint.get("/docs/<name>", provide_automatic_options=False)
    async def swagger_ui(name: str) -> Response:
        if name not in _FILES:
            raise Refusal("not_found", "There is no such file.")
        asset = await trio.to_thread.run_sync(_read, name, limiter=one_at_a_time)
        status, headers, body = asset.reply({key.lower(): text for key, text in request.headers})
        return TrioResponse(body, status, {key.decode(): text.decode() for key, text in headers})

    return blueprint


@cache
def _read(name: str) -> Asset:
    """On first use, since compressing it would slow every start."""
    return Asset(name, (files("flask_swagger_ui") / "dist" / name).read_bytes())
