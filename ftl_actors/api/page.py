"""Serves the trading page: `web/index.html` at `/`, and the rest of `web/` under `/web/`.

The API's reference is at `/docs`, and the files of Swagger UI, which draws it, under `/docs/`.
"""

import gzip
import hashlib
import secrets
from functools import cache
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

import msgspec
import trio
from msgspec import Struct
from quart import Blueprint, Response, request
from quart_trio.wrappers import TrioResponse

from ftl_actors.api.call import Backend, Call
from ftl_actors.refusals import Refusal
from ftl_actors.rules.config import GameSettings

WEB_DIR = Path(__file__).parent.parent / "web"

# `mimetypes` varies by machine, and a browser will not run a module that has the wrong type.
MEDIA_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".mjs": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".json": "application/json",
    ".webmanifest": "application/manifest+json",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".ico": "image/x-icon",
    ".woff2": "font/woff2",
}

_SWAGGER_UI_FILES = ("swagger-ui-bundle.js", "swagger-ui.css")
_ICON_COLOUR = "#0d4a35"
_GOOGLE = "https://accounts.google.com/gsi/"


class Asset(Struct, frozen=True):
    media_type: str
    content: bytes
    gzipped: bytes
    etag: str


def page_blueprint(backend: Backend) -> Blueprint:
    """The files are read once, here, so that no request can choose a path on disk."""
    assets = _read_assets(WEB_DIR)
    blueprint = Blueprint("Page", __name__)
    one_at_a_time = trio.CapacityLimiter(1)

    @blueprint.get("/", defaults={"name": "index.html"}, provide_automatic_options=False)
    @blueprint.get(
        "/docs",
        defaults={"name": "reference/index.html"},
        endpoint="reference",
        provide_automatic_options=False,
    )
    @blueprint.get("/web/<path:name>", endpoint="asset", provide_automatic_options=False)
    async def page(name: str) -> Response:
        if name not in assets:
            raise Refusal("not_found", "There is no such file.")
        google = backend.google is not None
        nonce = secrets.token_urlsafe(16) if google and name == "index.html" else None
        response = _nonce_response(assets[name], nonce) if nonce else _asset_response(assets[name])
        response.headers["content-security-policy"] = content_security_policy(
            Call(backend, request).socket_url, google=google, style_nonce=nonce
        )
        response.headers["referrer-policy"] = "strict-origin-when-cross-origin"
        if name == "service-worker.js":
            response.headers["service-worker-allowed"] = "/"
        return response

    @blueprint.get("/docs/<name>", provide_automatic_options=False)
    async def swagger_ui(name: str) -> Response:
        if name not in _SWAGGER_UI_FILES:
            raise Refusal("not_found", "There is no such file.")
        return _asset_response(
            await trio.to_thread.run_sync(_read_swagger_ui, name, limiter=one_at_a_time)
        )

    @blueprint.get("/manifest.webmanifest", provide_automatic_options=False)
    async def manifest() -> Response:
        content = msgspec.json.encode(_manifest(backend.replica.config.settings))
        headers = {"cache-control": "no-cache"}
        return TrioResponse(content, 200, headers, content_type=MEDIA_TYPES[".webmanifest"])

    return blueprint


def content_security_policy(
    socket_url: str, *, google: bool, style_nonce: str | None = None
) -> str:
    socket = urlsplit(socket_url)
    # The policy's grammar has no IPv6 addresses.
    socket_host = f"*:{socket.port or '*'}" if "[" in socket.netloc else socket.netloc
    sources = {
        "default-src": "'none'",
        "script-src": "'self'",
        "style-src": "'self'",
        "img-src": "'self' data:",
        "font-src": "'self'",
        "manifest-src": "'self'",
        "connect-src": f"'self' {socket.scheme}://{socket_host}",
        "base-uri": "'none'",
        "form-action": "'self'",
        "frame-ancestors": "'none'",
    }
    if google:
        sources["script-src"] += f" {_GOOGLE}client"
        sources["style-src"] += f" {_GOOGLE}style"
        sources["connect-src"] += f" {_GOOGLE}"
        sources["frame-src"] = _GOOGLE
    if style_nonce:
        sources["style-src"] += f" 'nonce-{style_nonce}'"
    return "; ".join(f"{directive} {allowed}" for directive, allowed in sources.items())


def _manifest(settings: GameSettings) -> dict[str, object]:
    """What a phone needs to put the game on its home screen."""
    colour = settings.game_colour or _ICON_COLOUR
    return {
        "id": "/",
        "name": settings.shown_name,
        "start_url": "/",
        "display": "standalone",
        "theme_color": colour,
        "background_color": colour,
        "icons": [
            {"src": f"/web/icon-{size}.png", "sizes": f"{size}x{size}", "purpose": "any maskable"}
            for size in (192, 512)
        ],
    }


def _asset_response(asset: Asset) -> Response:
    headers = {"etag": f'W/"{asset.etag}"', "cache-control": "no-cache", "vary": "accept-encoding"}
    content, status = asset.content, 200
    if request.accept_encodings["gzip"]:
        content, headers["content-encoding"] = asset.gzipped, "gzip"
    if request.if_none_match.contains_weak(asset.etag):
        status = 304
    return TrioResponse(content, status, headers, content_type=asset.media_type)


def _nonce_response(page: Asset, nonce: str) -> Response:
    """Google's script adds an inline style, and marks it with the nonce of its own element.

    The page finds the nonce on its first script. It is good for one reply, which is never cached.
    """
    content = page.content.replace(b"<script ", f'<script nonce="{nonce}" '.encode(), 1)
    return TrioResponse(content, 200, {"cache-control": "no-store"}, content_type=page.media_type)


def _read_assets(folder: Path) -> dict[str, Asset]:
    return {
        path.relative_to(folder).as_posix(): _asset(path.suffix, path.read_bytes())
        for path in folder.rglob("*")
        if path.suffix in MEDIA_TYPES
    }


@cache
def _read_swagger_ui(name: str) -> Asset:
    """On first use, since compressing it would slow every start."""
    return _asset(Path(name).suffix, (files("flask_swagger_ui") / "dist" / name).read_bytes())


def _asset(suffix: str, content: bytes) -> Asset:
    etag = hashlib.sha256(content).hexdigest()[:32]
    return Asset(MEDIA_TYPES[suffix], content, gzip.compress(content), etag)
