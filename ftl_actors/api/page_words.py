"""The page's language: which one a browser gets, and the script that brings its catalogue.

A page loads only its own language, and English needs no catalogue.
"""

import hashlib
import html
from collections.abc import Mapping
from functools import cache

import msgspec
from werkzeug.http import parse_cookie

from ftl_actors.api.assets import KEPT_FOR_GOOD, Asset
from ftl_actors.process.page_release import page_release
from ftl_actors.words import best_language, catalogues, languages, say, t

#: The page sets it when a fan chooses.
COOKIE = "ftl-language"
VARY = (b"vary", b"accept-language, cookie")

_BEFORE_SCRIPTS_RUN = {
    "description": t("Trade football players with play money while the match is on."),
    "loading": t("Loading…"),
    "failed": t("The game didn’t load. This page will try again by itself."),
    "noscript": t("Live prices need JavaScript. Please turn it on for this page."),
}


def language_for(headers: Mapping[str, str], default: str) -> str:
    chosen = parse_cookie(headers.get("cookie", "")).get(COOKIE, "")
    if chosen in languages():
        return chosen
    return best_language(headers.get("accept-language", ""), default)


def in_language(index: bytes, language: str) -> bytes:
    """Fill in `index.html`. Its scripts run in order, so the catalogue is there before the page."""
    values = {name: html.escape(say(text, language)) for name, text in _BEFORE_SCRIPTS_RUN.items()}
    values |= {"language": language, "words": ""}
    for path, its_language in _script_paths().items():
        if its_language == language:
            values["words"] = f'<script defer id="words" src="{path}"></script>'
    for name, value in values.items():
        index = index.replace(b"{{%b}}" % name.encode(), value.encode())
    return index


def prepare() -> None:
    """Pack each language's script now, while no fan is waiting."""
    for language in _script_paths().values():
        _script(language)


def script_at(path: str) -> Asset | None:
    language = _script_paths().get(path)
    return _script(language) if language else None


@cache
def _script_paths() -> dict[str, str]:
    paths = {}
    for language, file in catalogues.files().items():
        digest = hashlib.sha256(page_release().encode() + file.read_bytes()).hexdigest()[:12]
        paths[f"/web/words-{language}-{digest}.js"] = language
    return paths


@cache
def _script(language: str) -> Asset:
    known = catalogues.catalogue(language)
    forms = msgspec.json.encode({key: known.forms[key] for key in known.for_page}).decode()
    script = f"self.CATALOGUE={{formFor:n=>+({known.plural_rule}),forms:{forms}}}"
    return Asset("words.js", script.encode(), KEPT_FOR_GOOD)
