"""A `Game` whose orders go to an account on paper: in a backtest, or in a dry run."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ftl_actors.client import errors, orders
from ftl_actors.client.orders import Number, Order, Stop
from ftl_actors.client.replies import Direction, Team
from ftl_actors.refusals import Refusal
from ftl_actors.rules.units import as_lots, as_money, as_price
from ftl_actors.strategy.account import Account, Held
from ftl_actors.strategy.game import Game, Player, Position, too_late
from ftl_actors.strategy.params import Params
from ftl_actors.trading.messages import parse_order


class PaperMarket(ABC):
    """One match, which keeps the marks of `account` up to date."""

    account: Account
    minute: int
    home: Team
    away: Team
    is_over = False

    @abstractmethod
    def players(self) -> list[Player]: ...

    @abstractmethod
    def player(self, player_id: str) -> Player:
        """It brings his mark up to date too. Raises `errors.NotFound` if he is not in the match."""

    @abstractmethod
    def admit(self, player_id: str, *, is_opening: bool, in_any_state: bool = False) -> None:
        """Bring an order to the moment at which it is carried out, or raise a `Refusal`."""


class PaperGame(Game):
    def __init__(self, market: PaperMarket, params: Params) -> None:
        self._market, self._account, self.params = market, market.account, params
        self._opened: set[str] = set()

    @property
    def minute(self) -> int:
        return self._market.minute

    @property
    def home(self) -> Team:
        return self._market.home

    @property
    def away(self) -> Team:
        return self._market.away

    @property
    def players(self) -> list[Player]:
        return self._market.players()

    @property
    def positions(self) -> list[Position]:
        self._account.value()
        mine = (held for held in self._account.positions if held.id in self._opened)
        return [self._position(held, self._account.valued.profit(held)) for held in mine]

    @property
    def equity(self) -> float:
        return as_money(self._account.value().equity)

    @property
    def free_margin(self) -> float:
        return as_money(self._account.value().free_margin)

    def open(
        self,
        player: Player,
        direction: Direction,
        lots: Number,
        *,
        stop_loss: Number | None = None,
        take_profit: Number | None = None,
        trailing_stop: Number | None = None,
    ) -> Position:
        order = orders.open(
            *(player.id, direction, lots),
            stop_loss=stop_loss,
            take_profit=take_profit,
            trailing_stop=trailing_stop,
            request_id="paper",
        )
        with self._ordering():
            command = _command(order)
            self._market.admit(player.id, is_opening=True)
            held = self._account.open(command)
        self._opened.add(held.id)
        return self._position(held, profit=0)

    def close(self, position: Position) -> float:
        with self._ordering():
            held = self._account.find(position.id)
            self._market.admit(held.instrument_id, is_opening=False)
            return as_money(self._account.close(held.id).profit + held.corrected)

    def amend(
        self,
        position: Position,
        *,
        stop_loss: Stop = ...,
        take_profit: Stop = ...,
        trailing_stop: Stop = ...,
    ) -> None:
        order = orders.amend(
            position.id,
            stop_loss=stop_loss,
            take_profit=take_profit,
            trailing_stop=trailing_stop,
            request_id="paper",
        )
        with self._ordering():
            command, held = _command(order), self._account.find(position.id)
            only_removes = not (command.stop_loss or command.take_profit or command.trailing_stop)
            self._market.admit(held.instrument_id, is_opening=False, in_any_state=only_removes)
            self._account.amend(command)

    @contextmanager
    def _ordering(self) -> Iterator[None]:
        """It raises a refusal as the client would."""
        if self._market.is_over:
            raise too_late()
        try:
            yield
        except Refusal as refusal:
            raise errors.Refusal.from_body(refusal.body()) from None

    def _position(self, held: Held, profit: int) -> Position:
        return Position(
            id=held.id,
            player=self._market.player(held.instrument_id),
            direction=held.direction,
            lots=as_lots(held.lots),
            open_price=as_price(held.corrected_open_price),
            stop_loss=held.stop_loss and as_price(held.stop_loss),
            take_profit=held.take_profit and as_price(held.take_profit),
            trailing_stop=held.trailing_stop and as_price(held.trailing_stop),
            profit=as_money(profit + held.corrected),
        )


def not_playing() -> errors.NotFound:
    return errors.NotFound("not_found", "He is not in this match.", {})


def _command(order: Order[object]) -> Any:
    """By the API's own parser, so that a bad order is refused as it would be live."""
    return parse_order(json.dumps(order.message, allow_nan=False).encode()).command()
