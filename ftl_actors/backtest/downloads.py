"""The files of `ftl download`: each is the record of one match, as the API gives it."""

import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec import Struct

from ftl_actors.client.records import MatchRecord
from ftl_actors.client.replies import MatchSummary
from ftl_actors.refusals import Refusal, UsageError
from ftl_actors.rules.config import GameSettings
from ftl_actors.text.files import MEGABYTE, read_bytes

MAX_FILE_BYTES = 64 * MEGABYTE


class _Version(Struct):
    id: str
    revisions: int


class _Head(Struct):
    """Enough of a file to know it by, which is far quicker to read than the whole."""

    match: _Version
    steps: msgspec.Raw


class Download(NamedTuple):
    """A match is read when it is played, as a season of them would not fit in memory."""

    path: Path
    match_id: str
    kick_off_at: int
    starting_balance: float

    def read(self) -> MatchRecord:
        return _read(self.path)


def open_download(path: Path) -> Download | None:
    """None if the file is of another kind. Raises a `UsageError` if it is a damaged download."""
    if _version(path) is None:
        return None
    record = _read(path)
    settings = GameSettings().changed(record.steps[0].settings or {})
    return Download(path, record.match.id, record.steps[0].at, settings.starting_balance)


def outdated(folder: Path, matches: Iterable[MatchSummary]) -> list[tuple[MatchSummary, Path]]:
    """Those that the folder lacks, or has from before an admin's change, and the file for each."""
    saved = {
        version.id: (version.revisions, path)
        for path in sorted(folder.glob("*.json"))
        if (version := _version(path))
    }
    found = [(match, saved.get(match.id, (None, folder / _name(match)))) for match in matches]
    return [(match, path) for match, (revisions, path) in found if revisions != match.revisions]


def save(record: MatchRecord, path: Path) -> None:
    """The file is there whole or not at all, however this ends."""
    partial = path.with_name(f".{path.name}.part")
    try:
        with partial.open("wb") as file:
            file.write(msgspec.json.encode(record))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _name(match: MatchSummary) -> str:
    """Names sort by kick-off, in UTC."""
    kick_off = datetime.fromtimestamp((match.kick_off_at or 0) / 1000, UTC)
    words = f"{match.home.name[:20]} v {match.away.name[:20]} {match.id[-8:]}"
    return f"{kick_off:%Y-%m-%d-%H%M%S}-" + "-".join(re.findall(r"\w+", words.lower())) + ".json"


def _text(path: Path, errors: str) -> str:
    raw = read_bytes(path, MAX_FILE_BYTES)
    return raw.decode(json.detect_encoding(raw), errors)


def _version(path: Path) -> _Version | None:
    # A pipe can be read only once, and is left to the readers of other kinds.
    with suppress(UsageError, msgspec.DecodeError, RecursionError):
        if path.is_file():
            return msgspec.json.decode(_text(path, "replace"), type=_Head, strict=False).match
    return None


def _read(path: Path) -> MatchRecord:
    try:
        record = msgspec.json.decode(_text(path, "strict"), type=MatchRecord, strict=False)
        _check(record)
    except (msgspec.DecodeError, UnicodeDecodeError, Refusal, UsageError) as error:
        cause = error.message if isinstance(error, Refusal) else error
        raise UsageError(
            f"{path}: delete it and download it again, as it is damaged: {cause}"
        ) from None
    return record


def _check(record: MatchRecord) -> None:
    steps = record.steps
    if not (steps and steps[0].settings and steps[0].scoreboard and record.whistle_at):
        raise UsageError("it does not go from kick-off to the whistle")
    named = [news.player for revision in record.revisions for news in revision.news]
    before = -1
    for step in steps:
        if step.seq <= before:
            raise UsageError(f"step {step.seq} is out of order")
        if (len(step.players), len(step.on_pitch)) != (len(step.prices), len(step.expected_points)):
            raise UsageError(f"the lists of step {step.seq} differ in length")
        if step.settings:
            GameSettings().changed(step.settings)
        before = step.seq
        named += step.players
        named += [each.player for kind in (step.news, step.events, step.listings) for each in kind]
    if max(named, default=-1) >= len(record.players):
        raise UsageError("it names a player whom it does not list")
