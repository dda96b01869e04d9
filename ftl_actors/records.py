"""The game's rows. Each has one shape in Redis, in the journal and in Postgres.

Money is in cents, prices in pips, lots in hundredths, and times in epoch milliseconds.
A row's `version` rises with every change, so that an old copy never replaces a newer one.
"""

from collections.abc import Sequence
from typing import Any, Literal

from msgspec import Struct

from ftl_actors.rules.config import Role
from ftl_actors.rules.margin import Direction, Mark

InstrumentState = Literal["open", "frozen", "halted", "inactive"]
ClosedBy = Literal["user", "stop_loss", "take_profit", "washout", "auto_exit_ft", "season_end"]
OrderType = Literal["limit", "stop"]
OrderStatus = Literal["waiting", "filled", "cancelled", "rejected"]
Side = Literal["BUY", "SELL"]
MatchState = Literal["scheduled", "live", "settling", "settled", "cancelled"]
Outcome = Literal["abandoned", "void"]
TickSource = Literal["listing", "event", "admin", "synthetic", "full_time"]
LedgerType = Literal[
    "opening_balance",
    "position_opened",
    "position_closed",
    "stops_changed",
    "order_placed",
    "order_filled",
    "order_cancelled",
    "order_rejected",
    "shares_bought",
    "shares_sold",
    "margin_warning",
    "negative_balance_relief",
    "referral_bonus",
    "late_news",
    "season_start",
    "restart",
    "adjustment",
]


class Row(Struct, kw_only=True, gc=False):
    """Rows hold no cycles, so the garbage collector need not track them."""


class Payout(Row, kw_only=True):
    """What the whistle fixed for a player, kept until all who held him then have been paid."""

    match_id: str
    #: The whistle's change. Positions, holdings and entry orders up to this number are paid.
    number: int
    #: What positions close at, and what shares sell at.
    price: int
    live_base: int
    #: The slope that its recorded prices had, for margin replay.
    k_mod: int


class Instrument(Row, kw_only=True):
    id: str
    idx: int
    name: str
    team: str
    role: Role
    #: The feed's name for the player, such as "wyscout:353833".
    external_id: str | None = None
    base_price: int
    #: The live base as a multiple of the base price; 1 outside a match.
    form: float
    live_base: int
    k: int
    k_mod: int
    net_shares: int
    #: Long minus short, and long plus short. Like the shares, they leave out what awaits a payout.
    net_lots: int
    open_lots: int
    active: bool
    #: By an admin, or by a whistle that is waiting for the stops of the last prices.
    frozen: bool
    #: The awaited or live match that it is playing in.
    match_id: str | None = None
    priced_at: int
    version: int
    #: Why it is halted by itself: the error with which its actor keeps failing.
    fault: str | None = None
    payout: Payout | None = None
    #: Whether no admin gave the slope. Without `crowd_impact` it goes to 0 once it prices nothing.
    k_is_default: bool = False
    k_mod_is_default: bool = False
    #: The player whom this one turned out to be. See match/player_edits.py.
    merged_into: str | None = None

    @property
    def mark(self) -> Mark:
        return Mark(self.live_base, self.k_mod, self.net_lots)

    @property
    def busy_in(self) -> str | None:
        """The match that keeps it out of any other: one that is on, or is still being paid."""
        return self.match_id or (self.payout.match_id if self.payout else None)

    def payout_of(self, number: int) -> Payout | None:
        """The payout that awaits a position, holding or entry order with this number."""
        return self.payout if self.payout and number <= self.payout.number else None

    def mark_of(self, serial: int) -> Mark:
        payout = self.payout_of(serial)
        return Mark(payout.live_base, self.k_mod, 0, payout.price) if payout else self.mark

    def state(self, *, halted: bool) -> InstrumentState:
        if not self.active:
            return "inactive"
        if self.frozen:
            return "frozen"
        return "halted" if halted or self.fault is not None else "open"


class Wallet(Row, kw_only=True):
    user_id: str
    balance: int
    opening_balance: int
    #: The account's latest ledger entry, and the journal entry and time that made it.
    seq: int
    changed_entry: int = 0
    changed_at: int
    #: Where margin replay starts: its last check, or the last change to the margin or stops.
    checked_entry: int = 0
    checked_at: int = 0
    last_seen: int = 0
    grace_used: int = 0
    warned: bool = False
    suspended: bool = False
    district_id: str = ""
    #: In this season: profit taken, margin and share cost put up, positions ended and won.
    realized: int = 0
    invested: int = 0
    exits: int = 0
    wins: int = 0
    version: int = 1
    #: The number of the last late news that it was corrected for.
    corrected_for: int = 0
    #: When it was last given money for being bust.
    restarted_at: int = 0
    #: This season's reliefs and restarts that no correction has taken back: a time, an amount, and
    #: so on, from the oldest.
    reliefs: list[int] | None = None
    #: The sum of what its open positions and holdings carry. It is not in `realized`.
    carried: int = 0
    #: What keeps bonuses and restarts out of its score; see `lua/shared/gifts.lua`.
    gift_share: int = 0
    handicap: int = 0
    #: It takes no orders, and is on no leaderboard, until an admin lets it in.
    unapproved: bool = False


class Position(Row, kw_only=True):
    id: str
    user_id: str
    instrument_id: str
    #: The number of the change that opened it, which orders positions by age.
    serial: int
    direction: Direction
    #: Lots still open; 0 once closed.
    lots: int
    opened_lots: int
    open_price: int
    opened_at: int
    stop_loss: int | None = None
    take_profit: int | None = None
    #: A distance from `best_price`, the best market price since it was set.
    trailing_stop: int | None = None
    best_price: int | None = None
    realized: int = 0
    close_price: int | None = None
    closed_at: int | None = None
    closed_by: ClosedBy | None = None
    version: int
    #: From which of its instrument's `Peaks` it shares the best price. See lua/shared/trails.lua.
    peak_since: int | None = None
    #: As in its opening's ledger entry; and the sum of its corrections while it was open.
    number: int
    corrected: int
    #: The part of them that belongs to the lots still open, and counts as profit when those close.
    carried: int
    #: The live base when it opened, which tells the football's move from the crowd's.
    opened_base: int


class Peaks(Row, kw_only=True):
    """The best prices that an instrument's trailing stops share: a number, its price, and so on."""

    instrument_id: str
    long: list[int]
    short: list[int]
    version: int


class PastPrices(Row, kw_only=True):
    """The prices whose triggers are still being carried out. See lua/shared/market.lua."""

    moments: list[dict[str, Any]]
    version: int
    only_row: bool = True


class EntryOrder(Row, kw_only=True):
    id: str
    user_id: str
    instrument_id: str
    serial: int
    type: OrderType
    direction: Direction
    lots: int
    trigger_price: int
    stop_loss: int | None = None
    take_profit: int | None = None
    trailing_stop: int | None = None
    status: OrderStatus
    #: Why it was cancelled or rejected.
    reason: str | None = None
    position_id: str | None = None
    placed_at: int
    ended_at: int | None = None
    version: int


class Holding(Row, kw_only=True):
    user_id: str
    instrument_id: str
    shares: int
    avg_price: int
    #: What the shares still held cost, and the profit on those sold since it was last empty.
    cost: int
    realized: int
    bought_at: int
    #: The number of its last change.
    version: int
    #: What all the shares bought since it was last empty cost.
    staked: int
    #: The corrections that belong to the shares still held, and count as profit when they are sold.
    carried: int


class Trade(Row, kw_only=True):
    id: str
    user_id: str
    instrument_id: str
    serial: int
    side: Side
    shares: int
    avg_price: int
    total: int
    realized: int | None = None
    closed_by: ClosedBy | None = None
    at: int


class LateNews(Row, omit_defaults=True):
    """What moved a price, and when it happened. Every fill since then is corrected by the move."""

    happened_at: int
    #: An action; "clock" for drift that was wrong; or "void". `count` is below 0 to strike off.
    action: str
    count: int
    minute: int
    #: The move in pips, as the parts that count from different times: each a time and a move.
    parts: list[tuple[int, int]] | None = None
    #: If an admin's change made it: the match, and the number of its `Revision`.
    match_id: str | None = None
    revision: int | None = None


class PriceNews(Row):
    """All that one piece of news did to one player's price."""

    instrument_id: str
    move: int
    event: LateNews


class LedgerEntry(Row, kw_only=True):
    """One event of an account. `amount` moves from the house to the user."""

    user_id: str
    seq: int
    type: LedgerType
    amount: int
    balance: int
    at: int
    instrument_id: str | None = None
    #: The match that the instrument was playing in at the time.
    match_id: str | None = None
    #: The position, entry order or trade; for a referral bonus, the newcomer; or the season.
    ref: str | None = None
    direction: Direction | None = None
    price: int | None = None
    lots: int | None = None
    shares: int | None = None
    #: `closedBy` for an exit, why an entry order ended, or an admin's words for an adjustment.
    reason: str | None = None
    #: The margin or share cost that was put up, or freed by an exit.
    stake: int | None = None
    #: Of an exit: its profit and, if it ended the position, whether the whole of it won.
    profit: int | None = None
    won: bool | None = None
    #: The number of the change. For one made at a past price, a number from that price's time, and
    #: for a correction that of its news.
    number: int | None = None
    #: Once a position or holding has ended: its whole profit, as corrected so far, and its stake.
    result: int | None = None
    staked: int | None = None
    #: Of a correction, whose `price` is the move and whose `lots` were bought since the event.
    event: LateNews | None = None
    #: Of a correction, the part of `profit` that waits for its bet to close. Below zero for an exit
    #: that brings a gain of that kind in. So the leaderboards count `profit` less this.
    carried: int | None = None
    #: Of the exit that ends a bet: whether it was held through play. See lua/shared/play.lua.
    played: bool | None = None


class Request(Row, kw_only=True):
    """The first reply to a request id, kept so that a repeat gets the same."""

    user_id: str
    request_id: str
    fingerprint: str
    reply: dict[str, Any]
    at: int


class Tick(Row, kw_only=True):
    """A price on record. The ticks of one journal entry were all true at the same moment."""

    instrument_id: str
    entry: int
    at: int
    source: TickSource
    price: int
    live_base: int
    net_lots: int
    settle_price: int | None = None
    #: False if stops were still being worked through, so that the moment is no fair test of margin.
    swept: bool
    #: The late news that moved it: the time from which a part counts, its move, and so on.
    news: list[int] | None = None


class Match(Row, kw_only=True):
    id: str
    #: What feeds it, and the feed's name for the fixture.
    source: str
    external_id: str | None = None
    home: str
    away: str
    home_score: int = 0
    away_score: int = 0
    minute: int = 0
    state: MatchState = "scheduled"
    instrument_ids: list[str]
    #: Whether its players were bound to it before kick-off, so as to halt if its feed goes quiet.
    awaited: bool = False
    #: During full time, the instruments whose holders are not all paid.
    unsettled_ids: list[str] = []
    #: JSON that belongs to the match's actor: whatever it needs to carry on after a restart.
    progress: str = ""
    event_count: int = 0
    created_at: int = 0
    kick_off_at: int | None = None
    settled_at: int | None = None
    version: int = 0
    #: When it is to kick off, if that is known.
    due_at: int | None = None
    #: How it ended, unless it was played out.
    outcome: Outcome | None = None
    #: How many `Revision`s it has had, and how many of those have paid all their corrections.
    revisions: int = 0
    revised: int = 0
    #: The name that its vendor, its list or an admin gave its round.
    round: str | None = None
    #: Whether only its day is known. `due_at` is then noon of that day in UTC.
    is_day_only: bool = False
    #: How often its time or teams have changed, or it has been called off. Calendars go by this.
    reschedules: int = 0
    #: The fields that an admin has set, and that its vendor or list therefore leaves alone.
    pinned: list[str] = []


class Revision(Row, kw_only=True):
    """An admin's change to a match. One after the whistle owes corrections to those who traded."""

    match_id: str
    number: int
    #: What changed, as a sentence, and the admin's own words on why.
    description: str
    reason: str
    is_void: bool = False
    news: list[PriceNews] = []
    #: The last user who has been corrected, in the order of their ids.
    corrected_to: str = ""
    is_done: bool = False
    at: int = 0
    version: int = 0


class MatchScore(Row, kw_only=True):
    match_id: str
    version: int
    minute: int
    home_score: int
    away_score: int
    at: int


class Moment(Row, kw_only=True):
    """Something other than a price that changed for a match's traders. See match/record.py."""

    match_id: str
    entry: int
    at: int
    facts: dict[str, Any]


class MatchEvent(Row, kw_only=True):
    match_id: str
    seq: int
    minute: int
    instrument_id: str
    action: str
    count: int
    #: What it was worth, the player's points after it, and the live base after it.
    points: float
    total_points: float
    price: int
    at: int
    incident_id: str | None = None


class MatchPrice(Row, kw_only=True):
    """A player's prices at the whistle: the base that he kicked off from, and what was paid out."""

    match_id: str
    instrument_id: str
    base_price: int
    final_price: int
    at: int
    #: The number of the revision that last changed it.
    version: int = 0


class Season(Row, kw_only=True):
    id: int
    name: str
    #: What every wallet was set to. The first season has none.
    starting_balance: int | None = None
    #: None until every account of the season before has been settled, at the prices in `marks`.
    started_at: int | None = None
    ended_at: int | None = None
    marks: list[dict[str, Any]] | None = None
    version: int


class Standing(Row, kw_only=True):
    """An account's line in a season's final table. The figures are its wallet's."""

    season_id: int
    user_id: str
    district_id: str
    opening_balance: int
    realized: int
    invested: int
    exits: int
    wins: int
    gift_share: int
    handicap: int


class Setting(Row, kw_only=True):
    """A game setting or feature flag that an admin has changed."""

    name: str
    #: As JSON.
    value: str
    version: int


class PackedWallet(Wallet, kw_only=True, array_like=True):
    """The commonest rows travel as arrays, in the order of their fields."""


class PackedLedgerEntry(LedgerEntry, kw_only=True, array_like=True):
    pass


class PackedPosition(Position, kw_only=True, array_like=True):
    pass


class PackedRequest(Request, kw_only=True, array_like=True):
    pass


class PackedInstrument(Instrument, kw_only=True, array_like=True):
    pass


class Rows(Struct, kw_only=True):
    """Rows as they stand after one or more changes."""

    wallets: Sequence[PackedWallet] = []
    ledger: Sequence[PackedLedgerEntry] = []
    positions: Sequence[PackedPosition] = []
    orders: Sequence[EntryOrder] = []
    holdings: Sequence[Holding] = []
    trades: Sequence[Trade] = []
    requests: Sequence[PackedRequest] = []
    instruments: Sequence[PackedInstrument] = []
    peaks: Sequence[Peaks] = []
    past_prices: Sequence[PastPrices] = []
    ticks: Sequence[Tick] = []
    matches: Sequence[Match] = []
    scores: Sequence[MatchScore] = []
    moments: Sequence[Moment] = []
    events: Sequence[MatchEvent] = []
    match_prices: Sequence[MatchPrice] = []
    revisions: Sequence[Revision] = []
    seasons: Sequence[Season] = []
    standings: Sequence[Standing] = []
    settings: Sequence[Setting] = []
    flags: Sequence[Setting] = []
    #: The lines of the admin log that tell of these changes.
    admin_actions: Sequence[int] = []


class JournalEntry(Struct, gc=False, array_like=True):
    """What one script committed: the changes numbered `first` to `number`.

    It names the entry before it by that entry's token.
    """

    first: int
    number: int
    token: str
    previous: str
    #: The house's trading balance after it.
    house: int
    rows: Rows


class Receipt(Struct, frozen=True, gc=False):
    """Names one journal entry, in one history of one epoch."""

    epoch: int
    entry: int
    token: str


class Account(Struct, kw_only=True):
    """A wallet with all that is open in it; positions are oldest first."""

    wallet: Wallet
    positions: list[Position] = []
    holdings: list[Holding] = []
    orders: list[EntryOrder] = []
