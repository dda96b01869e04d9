"""A match file, of whichever vendor, as a recording."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import msgspec

from ftl_actors.feed import wyscout
from ftl_actors.feed.recording import Recording
from ftl_actors.feed.sportmonks import fixtures as sportmonks
from ftl_actors.feed.text import MAX_NAME_LENGTH, MEGABYTE, parse_json, read_text
from ftl_actors.refusals import UsageError

MAX_FILE_BYTES = 16 * MEGABYTE
MAX_PLAYERS = 100
MAX_MOMENTS = 10_000


def read_recording(path: Path, *, warn: Callable[[str], None] = lambda _: None) -> Recording:
    """Raises a `UsageError` that names the file and the cause, unless it holds one whole match."""
    try:
        recording = _read(path, warn)
        named = recording.line_ups
        if len(named.players) > MAX_PLAYERS or len(recording.moments) > MAX_MOMENTS:
            raise UsageError(f"a match has at most {MAX_PLAYERS} players and {MAX_MOMENTS} actions")
        names = [named.home, named.away, *(player.name for player in named.players)]
        if max(map(len, names)) > MAX_NAME_LENGTH:
            raise UsageError(f"it has a name of over {MAX_NAME_LENGTH} characters")
    except msgspec.ValidationError as error:
        raise UsageError(f"{path}: it is not a whole match: {error}") from None
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
    return recording


def is_match_list(path: Path) -> bool:
    """Whether it is Wyscout's list of a competition's matches, which lies among the matches."""
    return path.match("matches_*.json") and bool(_listed_in(path))


def _read(path: Path, warn: Callable[[str], None]) -> Recording:
    document = parse_json(read_text(path, MAX_FILE_BYTES))
    keys = document.keys() if isinstance(document, dict) else set()
    if keys & {"data", "state_id", "rate_limit"}:
        return sportmonks.read_recording(document)
    if "events" in keys:
        lists = map(_listed_in, sorted(path.parent.glob("matches_*.json")))
        listed = {match: facts for each in lists for match, facts in each.items()}
        return wyscout.read_recording(document, listed, warn)
    raise UsageError("it is neither a Wyscout match nor a Sportmonks fixture")


@lru_cache(maxsize=16)
def _listed_in(path: Path) -> dict[int, wyscout.Listed]:
    # The user did not name this file, so it is ignored if it is not a list of matches.
    with suppress(UsageError, msgspec.ValidationError):
        return wyscout.read_match_list(parse_json(read_text(path, MAX_FILE_BYTES)))
    return {}
