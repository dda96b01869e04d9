"""The catalogue of refusal codes, and the exceptions that carry them."""

from collections.abc import Callable
from math import ceil
from typing import Any, NamedTuple

from ftl_actors.words import ENGLISH, Figure, Sentence, say, t, tn


class Kind(NamedTuple):
    status: int
    message: Sentence


#: The page shows these messages as they are. `_VALUES` fills them in.
CATALOGUE = {
    "invalid_request": Kind(400, t("The request is not valid.")),
    "invalid_stops": Kind(400, t("A stop is on the wrong side of the price.")),
    "unauthorized": Kind(401, t("Sign in first.")),
    "forbidden": Kind(403, t("This account may not do that.")),
    "not_found": Kind(404, t("There is no such thing.")),
    "method_not_allowed": Kind(405, t("This route does not take that method.")),
    "too_slow": Kind(408, t("The request took too long to arrive.")),
    "PRICE_MOVED": Kind(409, t("The price has moved to {price}.")),
    "frozen": Kind(409, t("Trading in this player is frozen for now.")),
    "halted": Kind(409, t("Trading in this player is halted until the feed or the clock resumes.")),
    "inactive": Kind(409, t("This player is no longer traded.")),
    "min_hold": Kind(409, t("You can cash out in {wait}.")),
    "sell_cooldown": Kind(409, t("You can sell these shares in {wait}.")),
    "already_closed": Kind(409, t("It is closed already.")),
    "idempotency_conflict": Kind(409, t("This clientRequestId was used for a different request.")),
    "players_busy": Kind(409, t("A player is in another match that has not been settled.")),
    "conflict": Kind(409, t("It has changed, or is in no state to do that.")),
    "too_large": Kind(413, t("The request is too large.")),
    "insufficient_free_margin": Kind(422, t("You have only {amount} to stake.")),
    "insufficient_balance": Kind(422, t("That costs {total}, and your balance is {balance}.")),
    "insufficient_shares": Kind(422, t("You can’t sell more than the {shares} that you hold.")),
    "limit_reached": Kind(422, t("A limit has been reached.")),
    "rate_limited": Kind(429, t("That was too quick. Try again in {wait}.")),
    "internal_error": Kind(500, t("Something went wrong on our side. Try again in a moment.")),
    "unavailable": Kind(503, t("The game is briefly unavailable. Try again in a moment.")),
    "maintenance": Kind(503, t("The game is closed for maintenance.")),
}


def _wait(ms: float) -> Sentence:
    if (seconds := ceil(ms / 1000)) < 60:
        return tn("{count} second", "{count} seconds", seconds)
    return tn("{count} minute", "{count} minutes", ceil(seconds / 60))


#: For each figure that a message tells of, its placeholder and how it is written.
_VALUES: dict[str, tuple[str, Callable[[float], object]]] = {
    "price": ("price", Figure),
    "total": ("total", Figure),
    "balance": ("balance", Figure),
    "shares": ("shares", int),
    "freeMargin": ("amount", lambda free: Figure(max(free, 0))),
    "retryAfterMs": ("wait", _wait),
}


def _filled_in(message: Sentence, figures: dict[str, Any]) -> Sentence:
    values = {
        name: written(figures[figure])
        for figure, (name, written) in _VALUES.items()
        if figure in figures
    }
    return Sentence(message.key, None, values) if values else message


class Refusal(Exception):
    """A request that was not carried out. `figures` explain it, named as clients see them.

    A literal `message` is translated as it stands. One that has values is made with `t`.
    """

    def __init__(self, code: str, message: str | None = None, **figures: Any) -> None:
        kind = CATALOGUE[code]
        self.code = code
        self.status = kind.status
        self.message = _translatable(message) if message else _filled_in(kind.message, figures)
        self.figures = figures
        super().__init__(self.message)

    def body(self, language: str = ENGLISH) -> dict[str, Any]:
        message = say(self.message, language)
        return {"error": self.code, "message": message, **self.figures}


class Unavailable(Refusal):
    """A store is down, loading or behind. The request may or may not have taken effect."""

    def __init__(self, cause: str) -> None:
        super().__init__("unavailable")
        #: For logs and operators; clients get the catalogue's message.
        self.cause = cause
        self.args = (cause,)


def invalid(field: str, problem: str) -> Refusal:
    """`problem` follows the field's name, as in "is required". It is translated as a message is."""
    message = t("{field} {problem}.", field=field, problem=_translatable(problem))
    return Refusal("invalid_request", message, field=field)


def _translatable(text: str) -> Sentence:
    return text if isinstance(text, Sentence) else Sentence(text)


class UsageError(Exception):
    """An error that the person who ran the command can fix. It is printed as one line."""


class Ambiguous(UsageError):
    """A file can be read in more than one way. The import's `setting` would say which."""

    def __init__(self, problem: str, setting: str) -> None:
        super().__init__(problem)
        self.setting = setting
