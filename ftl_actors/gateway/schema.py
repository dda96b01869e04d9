"""The type of every message that a socket sends, from which `/openapi.json` describes them."""

from typing import Annotated

from msgspec import Meta, Struct

from ftl_actors.community.notifications import NotificationMessage
from ftl_actors.gateway.frames import HeartbeatMessage
from ftl_actors.gateway.match_broadcaster import MatchMessage
from ftl_actors.gateway.messages import ErrorMessage, ResultMessage, ViewMessage
from ftl_actors.user.messages import AccountMessage, PortfolioMessage
from ftl_actors.user.stakes import StakesMessage

ServerMessage = (
    PortfolioMessage
    | AccountMessage
    | StakesMessage
    | ViewMessage
    | ResultMessage
    | MatchMessage
    | NotificationMessage
    | ErrorMessage
    | HeartbeatMessage
)


class PriceMessage(Struct, array_like=True, forbid_unknown_fields=True):
    """A player's price, as a binary message: a msgpack array."""

    idx: Annotated[int, Meta(description="The player's `idx`")]
    price: Annotated[float, Meta(description="The market price")]
    time_ms: Annotated[int, Meta(description="When it was set")]
    state: Annotated[int, Meta(ge=0, le=3, description="0 open, 1 frozen, 2 halted, 3 inactive")]
