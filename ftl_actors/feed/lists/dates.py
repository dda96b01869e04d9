"""Dates and times as people and spreadsheets write them. Nothing is guessed."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Literal, NamedTuple

from ftl_actors.feed.lists.table import is_empty
from ftl_actors.feed.text import tidy
from ftl_actors.refusals import Ambiguous, UsageError

Order = Literal["day-first", "month-first"]

YEARS = range(2002, 2100)
MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
#: The day from which a spreadsheet counts.
_DAY_ZERO = datetime(1899, 12, 30)

_HALF = r"(?P<half>[ap])\.? ?m\b\.?"
_TIMES = [
    re.compile(pattern, re.I | re.ASCII)
    for pattern in (
        rf"(?<![\d:])(?P<h>\d\d?):(?P<m>\d\d)(:(?P<s>\d\d)([.,]\d+)?)?(?!\d)( ?{_HALF}| ?h\b)?",
        rf"(?<![\d./-])(?P<h>\d\d?)(\.(?P<m>\d\d))? ?{_HALF}",
        r"(?<![\d./-])(?P<h>\d\d?)h(?P<m>\d\d)?\b",
        r"(?<=\d{8}T)(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)?",
        r"(?<![\d./-])(?P<h>\d\d?)\.(?P<m>\d\d)(?![\d.])",
        r"\b(12 ?)?(?P<noon>noon|midday)\b",
    )
]
_ZONE = re.compile(
    r" ?[(\[]?(?P<zone>((UTC|GMT) ?)?[+-]\d\d?(:?\d\d)?(?![\d./-])|[a-z][a-z_]*(/[\w+-]+)*)[)\]]?"
    r"( ?\([^()]*\)| ?\[[^\[\]]*\]| (?-i:[A-Z]{3,4})$)?",
    re.I | re.ASCII,
)
_FILLER = ("t", "st", "nd", "rd", "th", "of", "at", "on", "the", "ko", "local", "uhr", "hrs")
_SIGNS = str.maketrans("\u2212\u2010\u2011\u2013", "----")


class Written(NamedTuple):
    """What a cell says. Any part may be missing."""

    text: str
    #: The date under each order that gives one. If the order does not matter, both give it.
    days: Mapping[Order, date]
    time: time | None
    zone: str | None

    @property
    def order(self) -> Order | None:
        """The order, if only one fits."""
        return next(iter(self.days)) if len(self.days) == 1 else None

    def day(self, order: Order | None) -> date:
        if order and order not in self.days:
            raise UsageError(f"{self.text!r} is not a {order} date")
        if order is None and len(set(self.days.values())) > 1:
            first, second = (f"{each.day} {each:%B %Y}" for each in self.days.values())
            raise Ambiguous(
                f"{self.text!r} could be {first} or {second}; write the month's name", "dates"
            )
        return self.days[order] if order else next(iter(self.days.values()))


def read_written(cell: Any) -> Written:
    text = "" if is_empty(cell) else tidy(str(cell)[:200]).translate(_SIGNS).lstrip("'")
    if counted := _read_count(text):
        return counted
    rest, clock, zone = text, None, None
    if found := next(filter(None, (pattern.search(text) for pattern in _TIMES)), None):
        clock, end = _time(text, found.groupdict()), found.end()
        after = _ZONE.match(text, end)
        if after and not _is_date_word(after["zone"]):
            zone, end = after["zone"], after.end()
            # 09:00-11:00 is two hours of play, not a time in Samoa.
            is_span = re.fullmatch(r"\d\d?:\d\d-\d\d:\d\d", text[found.start() : end])
            if is_span and int(zone[1:3]) > clock.hour and "T" + found[0] not in text:
                raise UsageError(f"{text!r} has two times; give only the kick-off")
        rest = f"{text[: found.start()]} {text[end:]}"
    return Written(text, _days(text, rest), clock, zone)


def _read_count(text: str) -> Written | None:
    """A bare number: a spreadsheet's days or part of a day, Unix time, or a time such as 1500."""
    if re.fullmatch(r"[1-3]\d{9}(\d{3})?", text, re.ASCII):
        moment = datetime.fromtimestamp(int(text[:10]), UTC)
        return Written(text, _either(text, moment.date()), moment.time(), "UTC")
    if re.fullmatch(r"([01]\d|2[0-3])[0-5]\d", text, re.ASCII):
        return Written(text, {}, time(int(text[:2]), int(text[2:])), None)
    if found := re.fullmatch(r"(\d{5})([.,]\d+)?|0[.,](\d|25|75|\d{3,})", text, re.ASCII):
        minutes = round(float(text.replace(",", ".")) * 24 * 60)
        moment = _DAY_ZERO + timedelta(minutes=minutes)
        days = _either(text, moment.date()) if found[1] else {}
        return Written(text, days, moment.time() if found[2] or found[3] else None, None)
    return None


def _time(text: str, parts: dict[str, str | None]) -> time:
    if parts.get("noon"):
        return time(12)
    hour, minute, second = (int(parts.get(part) or 0) for part in "hms")
    half = (parts.get("half") or "").lower()
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    if hour > 23 or minute > 59 or second > 59 or (half == "a" and hour > 12):
        raise UsageError(f"{text!r} has no such time of day")
    return time(hour, minute, second)


def _named(word: str, names: tuple[str, ...]) -> int | None:
    word = word.casefold()
    return next(
        (i for i, name in enumerate(names) if len(word) > 2 and name.startswith(word)), None
    )


def _is_date_word(word: str) -> bool:
    return _named(word, MONTHS + WEEKDAYS) is not None or word.casefold() in _FILLER


def _days(text: str, rest: str) -> dict[Order, date]:
    unreadable = UsageError(f"{text[:60]!r} is not a date and time; write it as 2027-03-14 15:00")
    numbers, words = re.findall(r"[0-9]+", rest), re.findall(r"[^\W0-9_]+", rest)
    months = [month + 1 for word in words if (month := _named(word, MONTHS)) is not None]
    weekdays = [day for word in words if (day := _named(word, WEEKDAYS)) is not None]
    if not all(map(_is_date_word, words)) or len(months) > 1:
        raise unreadable
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if not numbers and not months:
        return {}
    if len(numbers) + len(months) == 2 and all(len(number) < 3 for number in numbers):
        raise UsageError(f"{text!r} has no year")
    if len(numbers) + len(months) != 3 or any(len(number) not in (1, 2, 4) for number in numbers):
        raise unreadable

    if len(numbers[0]) == 4:
        year, month, day = map(int, [numbers[0], *months, *numbers[1:]])
        day_first = month_first = month, day
    else:
        *others, year = map(int, numbers)
        year += 2000 if year < 100 else 0
        month_first = (months[0], others[0]) if months else (others[0], others[1])
        day_first = month_first if months else (others[1], others[0])
    days: dict[Order, date] = {}
    readings: dict[Order, tuple[int, int]] = {"day-first": day_first, "month-first": month_first}
    for order, (month, day) in readings.items():
        with suppress(ValueError):
            days[order] = _in_range(text, date(year, month, day))
    if not days:
        raise UsageError(f"{text!r} is no day of the calendar")
    fitting = {order: day for order, day in days.items() if {day.weekday()} >= set(weekdays)}
    if not fitting:
        raise UsageError(f"{text!r} names the wrong day of the week")
    return fitting


def _either(text: str, day: date) -> dict[Order, date]:
    return {"day-first": _in_range(text, day), "month-first": day}


def _in_range(text: str, day: date) -> date:
    if day.year not in YEARS:
        raise UsageError(f"{text!r} is not from {YEARS[0]} to {YEARS[-1]}")
    return day
