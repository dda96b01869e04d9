"""Accounts that trade as if they were one person's. It reports them, and changes nothing.

`search` finds the pairs that often trade next to each other, and `evidence` weighs each of them
against chance. `large_bets` finds those who need only have met once.
"""
