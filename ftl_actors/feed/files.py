"""A match file, of whichever vendor, as a recording."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import msgspec

from ftl_actors.feed import wyscout
from ftl_actors.feed.api_football import fixtures as api_football
from ftl_actors.feed.recording import Recording, check_size
from ftl_actors.feed.sportmonks import fixtures as sportmonks
from ftl_actors.refusals import UsageError
from ftl_actors.text.files import MEGABYTE, as_text, is_code_page, parse_json, read_bytes
from ftl_actors.text.names import MAX_NAME_LENGTH

MAX_FILE_BYTES = 16 * MEGABYTE


def read_recording(
    path: Path, fixture_id: str | None = None, *, warn: Callable[[str], None] = lambda _: None
) -> Recording:
    """Raises a `UsageError` that names the file and the cause, unless it gives one whole match."""
    recordings = read_recordings(path, fixture_id, warn=warn)
    if len(recordings) > 1:
        choices = (f"{r.fixture_id} ({r.line_ups.home} v {r.line_ups.away})" for r in recordings)
        raise UsageError(f"{path}: choose one of its matches with --fixture: {', '.join(choices)}")
    return recordings[0]


def read_recordings(
    path: Path, fixture_id: str | None = None, *, warn: Callable[[str], None] = lambda _: None
) -> list[Recording]:
    """All of a file's matches, or the one with this id. There is at least one."""
    try:
        found = _read(path, fixture_id, warn)
        if not (recordings := [each for each in found if fixture_id in (None, each.fixture_id)]):
            raise UsageError(f"it has no fixture {fixture_id}")
        for recording in recordings:
            _check_size(recording)
            _check_scorers(recording, warn)
    except msgspec.ValidationError as error:
        raise UsageError(f"{path}: it is not a whole match: {error}") from None
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
    return recordings


def is_match_list(path: Path) -> bool:
    """Whether it is Wyscout's list of a competition's matches, which lies among the matches."""
    return path.match("matches_*.json") and bool(_listed_in(path))


def _check_size(recording: Recording) -> None:
    named = recording.line_ups
    check_size(named, recording.moments)
    names = [named.home, named.away, *(player.name for player in named.players)]
    if max(map(len, names)) > MAX_NAME_LENGTH:
        raise UsageError(f"it has a name of over {MAX_NAME_LENGTH} characters")


def _check_scorers(recording: Recording, warn: Callable[[str], None]) -> None:
    scored = sum(each.count for each in recording.moments if each.what in ("goal", "own_goal"))
    if (unknown := len(recording.goals) - scored) > 0:
        warn(f"it names no scorer for {unknown} of its goals, so they raise nobody's price")


def _read(path: Path, fixture_id: str | None, warn: Callable[[str], None]) -> list[Recording]:
    text, encoding = as_text(read_bytes(path, MAX_FILE_BYTES))
    document = parse_json(text)
    if is_code_page(encoding):
        warn(f"it was read as {encoding}; if its names look wrong, save it as UTF-8")
    keys = document.keys() if isinstance(document, dict) else set()
    if keys & {"data", "state_id", "rate_limit"}:
        return [sportmonks.read_recording(document)]
    if "response" in keys:
        return api_football.read_recordings(document, fixture_id)
    if "events" in keys:
        lists = map(_listed_in, sorted(path.parent.glob("matches_*.json")))
        listed = {match: facts for each in lists for match, facts in each.items()}
        return [wyscout.read_recording(document, listed, warn)]
    raise UsageError(
        "it is neither a Wyscout match nor a Sportmonks fixture nor an API-Football reply"
    )


@lru_cache(maxsize=16)
def _listed_in(path: Path) -> dict[int, wyscout.Listed]:
    # The user did not name this file, so it is ignored if it is not a list of matches.
    with suppress(UsageError, msgspec.ValidationError):
        return wyscout.read_match_list(parse_json(as_text(read_bytes(path, MAX_FILE_BYTES))[0]))
    return {}
