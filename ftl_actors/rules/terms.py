"""The game settings that the arithmetic and the scripts use, in whole units."""

import math

from msgspec import Struct


class Terms(Struct, frozen=True, kw_only=True):
    """Made by `GameSettings.terms()`, which documents each field."""

    price_floor: int
    price_ceiling: int
    max_lots: int
    max_open_positions: int
    max_shares: int
    max_slippage: int
    price_grace: int
    crowd_impact: bool
    min_hold_ms: int
    sell_cooldown_ms: int
    warning_level: int
    washout_level: int
    feed_stale_ms: int
    in_play_delay_ms: int
    settle_fair: bool
    rate_limit: int

    def clamp(self, price: int) -> int:
        return min(max(price, self.price_floor), self.price_ceiling)

    def live_base(self, base_price: int, form: float) -> int:
        return self.clamp(math.floor(base_price * form + 0.5))
