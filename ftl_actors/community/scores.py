"""What counts on a leaderboard, and who is left off it. No gift of money helps anyone up one."""

import math

from ftl_actors.records import Wallet

#: SQL for the users who are on no leaderboard.
NEVER_RANKED = "SELECT user_id FROM wallets WHERE suspended OR unapproved"

#: SQL for the admins who ran the match $1, and so knew its news first. Arranging it does not count.
RAN_MATCH = """
    SELECT admin_id FROM admin_log WHERE target = $1 AND done AND admin_id IS NOT NULL
                                     AND action NOT IN ('create_match', 'set_line_ups')"""


def counted_profit(wallet: Wallet, profit: int) -> int:
    """The part of a season's profit that is the fan's own, as `lua/shared/gifts.lua` explains."""
    gifts_gain = math.floor(profit * (wallet.gift_share / 1e6) + 0.5) + wallet.handicap
    return profit - max(gifts_gain, 0)


def of_season(profit: str) -> str:
    """SQL for `counted_profit`."""
    return f"{profit} - greatest(floor({profit} * (gift_share::float8 / 1e6) + 0.5) + handicap, 0)"


def of_period(profit: str) -> str:
    """SQL for what counts of a week's or a match's profit, in a row that `gifts_by` is joined to.

    A gain is spread over all the money that the fan was given. A loss is not, as that would help.
    """
    money = "opening_balance + coalesce(gifts_invested, 0)"
    return f"least({profit}, {profit} * (opening_balance::float8 / ({money})))"


def gifts_by(time: str) -> str:
    """SQL for the gifts of that season that each user can have staked by then, as `invested`.

    A game that has a baseline named `gifts` ranked its matches without regard to earlier ones.
    """
    return f"""(
        SELECT user_id, 0 AS realized, sum(amount)::bigint AS invested FROM ledger gift
        WHERE type IN ('referral_bonus', 'restart') AND at <= {time}
          AND at >= (SELECT max(started_at) FROM seasons WHERE started_at <= {time})
          AND at >= coalesce((SELECT at FROM baselines WHERE name = 'gifts'), 0)
          AND (SELECT at FROM ledger WHERE user_id = gift.user_id AND seq > gift.seq
                 AND type IN ('position_opened', 'shares_bought') ORDER BY seq LIMIT 1) <= {time}
        GROUP BY 1)"""


def rejoined_since(time: str) -> str:
    """SQL for those whose results since then are partly in an account that they deleted."""
    return f"SELECT id FROM users WHERE rejoined AND created_at >= {time}"
