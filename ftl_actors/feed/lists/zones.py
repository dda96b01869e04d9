"""Time zones as people name them, and the one moment that a local time means in one."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from ftl_actors.refusals import Ambiguous, UsageError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d{1,2})(?::?([0-5]\d))?", re.I | re.ASCII)
_AMERICAN = {"et": "new_york", "ct": "chicago", "mt": "denver", "pt": "los_angeles"}
_WELL_KNOWN = (
    "Athens",
    "Chicago",
    "Dublin",
    "Jerusalem",
    "Kolkata",
    "London",
    "Los_Angeles",
    "New_York",
    "Paris",
    "Shanghai",
    "Sydney",
)
#: Abbreviations are looked up in this year's rules, so that those long out of use do not count.
_WINTER_AND_SUMMER = (datetime(2026, 1, 15), datetime(2026, 7, 15))


def is_zone(name: str) -> bool:
    return bool(_exact(name)) or name.upper() in _abbreviations()


def read_zone(name: str) -> tzinfo:
    """A zone that is given for a whole list: an offset, or a name such as Europe/London."""
    if zone := _exact(name):
        return zone
    if name.upper() in _abbreviations():
        raise UsageError(f"{name} is an abbreviation; name the place, as in {_examples(name)}")
    raise _unknown(name)


def locate(local: datetime, written: str | None, given: tzinfo | None) -> datetime:
    """`local` in the zone that is written beside it or, if none is, in the `given` one."""
    if written is None:
        if given is None:
            raise Ambiguous(f"{local:%Y-%m-%d %H:%M} has no time zone; write one after it", "zone")
        return _in_zone(local, given)
    if zone := _exact(written):
        return _in_zone(local, zone)
    users = _abbreviations().get(written.upper())
    if not users:
        raise _unknown(written)
    # People write CET all summer, so it may mean its own offset or the clocks of its places.
    if isinstance(given, ZoneInfo) and given.key in users:
        if _is_changing(local, given):
            return local.replace(tzinfo=timezone(users[given.key]))
        return _in_zone(local, given)
    offsets = {*users.values(), *(ZoneInfo(key).utcoffset(local) or timedelta() for key in users)}
    if len(offsets) > 1:
        choices = " or ".join(str(timezone(offset)) for offset in sorted(offsets))
        raise Ambiguous(
            f"on {local:%Y-%m-%d}, {written} could be {choices}; write the offset or the place,"
            f" as in {_examples(written)}",
            "zone",
        )
    return local.replace(tzinfo=timezone(offsets.pop()))


def _exact(name: str) -> tzinfo | None:
    if name.upper() in ("Z", "UTC", "GMT"):
        return UTC
    if found := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        offset = -offset if found[1] == "-" else offset
        return timezone(offset) if timedelta(hours=-12) <= offset <= timedelta(hours=14) else None
    key = name.casefold().replace(" ", "_")
    place = _places().get(_AMERICAN.get(key, key))
    return ZoneInfo(place) if place else None


def _in_zone(local: datetime, zone: tzinfo) -> datetime:
    if not _is_changing(local, zone):
        return local.replace(tzinfo=zone)
    first, second = (local.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    how = "never comes" if first.timestamp() > second.timestamp() else "comes twice"
    raise UsageError(
        f"{local:%Y-%m-%d %H:%M} {how} in {zone}, as the clocks change;"
        f" write {first:%z} or {second:%z} after it"
    )


def _is_changing(local: datetime, zone: tzinfo) -> bool:
    return zone.utcoffset(local) != zone.utcoffset(local.replace(fold=1))


def _unknown(name: str) -> UsageError:
    return UsageError(
        f"{name[:40]!r} is not a known time zone; write it as Europe/London, UTC or +01:00"
    )


def _examples(abbreviation: str) -> str:
    """A well-known place for each offset that it stands for."""
    users = _abbreviations()[abbreviation.upper()]
    ranked = sorted(users, key=lambda key: (key.endswith(_WELL_KNOWN), key))
    return " or ".join(sorted({users[key]: key for key in ranked}.values()))


@cache
def _places() -> dict[str, str]:
    """Each zone's key, by itself and by its city if no other zone has one of that name."""
    keys = sorted(key for key in available_timezones() if "/" in key)
    cities: dict[str, list[str]] = {}
    for key in keys:
        if not key.startswith(("Etc/", "US/", "Canada/", "Brazil/", "Mexico/", "Chile/")):
            cities.setdefault(key.rpartition("/")[2].casefold(), []).append(key)
    by_city = {city: found[0] for city, found in cities.items() if len(found) == 1}
    return by_city | {key.casefold(): key for key in keys}


@cache
def _abbreviations() -> dict[str, dict[str, timedelta]]:
    """For each abbreviation, the zones that use it and the offset that it stands for there."""
    found: dict[str, dict[str, timedelta]] = {}
    for key in set(_places().values()):
        zone = ZoneInfo(key)
        for day in _WINTER_AND_SUMMER:
            if (name := zone.tzname(day) or "").isalpha():
                found.setdefault(name.upper(), {})[key] = zone.utcoffset(day) or timedelta()
    return found
