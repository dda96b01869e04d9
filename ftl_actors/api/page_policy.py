"""What a browser lets the page load and run."""

import hashlib
from base64 import b64encode
from urllib.parse import urlsplit

_GOOGLE = "https://accounts.google.com/gsi/"


def content_security_policy(
    socket_url: str, *, google: bool, inline_script: str, style_nonce: str | None = None
) -> str:
    """`inline_script` is the `hash_source` of the one script that may be written in the HTML."""
    socket = urlsplit(socket_url)
    # The policy's grammar has no IPv6 addresses.
    socket_host = f"*:{socket.port or '*'}" if "[" in socket.netloc else socket.netloc
    sources = {
        "default-src": "'none'",
        "script-src": f"'self' {inline_script}",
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


def hash_source(script: bytes) -> str:
    return f"'sha256-{b64encode(hashlib.sha256(script).digest()).decode()}'"
