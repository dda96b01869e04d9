"""What the client raises. Each refusal that a trader can meet has a class."""

from collections.abc import Mapping
from typing import Any, ClassVar


class GameError(Exception):
    """Any of the errors below."""


class Unreachable(GameError):
    """The game gave no answer in time. If this was an order, it did not happen."""


class FateUnknown(GameError):
    """An order may have happened. Send it again with this `request_id` to find out."""

    def __init__(self, request_id: str) -> None:
        super().__init__(f"The order may have happened; repeat it with request_id={request_id!r}.")
        self.request_id = request_id


class StreamClosed(GameError):
    """The server ended the stream for good, such as for `suspended` or `replaced`."""

    def __init__(self, code: int, reason: str) -> None:
        why = "its key was revoked, or its login ended" if reason == "signed_out" else reason
        super().__init__(f"The game closed the stream: {why or code}.")
        self.code, self.reason = code, reason


class Refusal(GameError):
    """The game said no, and nothing was changed. A code with no class comes as this one."""

    code: str
    _classes: ClassVar[dict[str, type["Refusal"]]] = {}

    def __init_subclass__(cls, code: str = "") -> None:
        Refusal._classes.setdefault(code, cls)

    def __init__(self, code: str, message: str, figures: Mapping[str, Any]) -> None:
        super().__init__(code, message, figures)
        self.code, self.message = code, message
        #: The rest of the reply, by the API's own names, such as "freeMargin".
        self.figures = figures

    def __str__(self) -> str:
        return self.message

    @staticmethod
    def from_body(body: Mapping[str, Any]) -> "Refusal":
        figures = dict(body)
        code, message = figures.pop("error"), figures.pop("message")
        return Refusal._classes.get(code, Refusal)(code, message, figures)

    @property
    def field(self) -> str | None:
        """The field that is at fault, if one is."""
        return self.figures.get("field")

    @property
    def retry_after(self) -> float | None:
        """The seconds after which the same request could succeed, if that is known."""
        return self.figures["retryAfterMs"] / 1000 if "retryAfterMs" in self.figures else None


class InvalidRequest(Refusal, code="invalid_request"):
    """The value in `field` is wrong."""


class InvalidStops(Refusal, code="invalid_stops"):
    """The stop in `field` is on the wrong side of the price."""


class Unauthorized(Refusal, code="unauthorized"):
    """The key is wrong, or has been revoked."""


class Forbidden(Refusal, code="forbidden"):
    """The key's scope does not allow it, or the account is suspended."""


class NotFound(Refusal, code="not_found"):
    """There is no such thing, or it is another user's."""


class PriceMoved(Refusal, code="PRICE_MOVED"):
    """The price is beyond the order's tolerance or limit."""

    @property
    def price(self) -> float:
        return float(self.figures["price"])


class Frozen(Refusal, code="frozen"):
    """An admin has frozen the player, or the whistle or a season's end has for a moment."""


class Halted(Refusal, code="halted"):
    """The match's feed is stale."""


class Inactive(Refusal, code="inactive"):
    """The player is off the market."""


class MinHold(Refusal, code="min_hold"):
    """The position can be closed in `retry_after` seconds."""


class SellCooldown(Refusal, code="sell_cooldown"):
    """The shares can be sold in `retry_after` seconds."""


class AlreadyClosed(Refusal, code="already_closed"):
    """The position or entry order has ended."""


class IdempotencyConflict(Refusal, code="idempotency_conflict"):
    """The `request_id` was used for a different order."""


class InsufficientFreeMargin(Refusal, code="insufficient_free_margin"):
    """The order needs more margin than is free."""


class InsufficientBalance(Refusal, code="insufficient_balance"):
    """The shares cost more than the balance."""


class InsufficientShares(Refusal, code="insufficient_shares"):
    """The account holds fewer shares than that."""


class LimitReached(Refusal, code="limit_reached"):
    """A cap has been reached, such as on open positions."""


class RateLimited(Refusal, code="rate_limited"):
    """There were too many requests, and the wait would outlast the client's patience."""


class Maintenance(Refusal, code="maintenance"):
    """The game stayed closed for longer than the client's patience."""
