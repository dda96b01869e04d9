"""The comparison can fail: it notices each of these faults, put into the scripts in memory."""

import random
from collections import Counter

import pytest
from hypothesis import Phase

from tests.model import late_match, revised_match
from tests.model.effort import EFFORT, SEED, games
from tests.model.machine import play
from tests.model.twin import Disagreement
from tests.support.scripts import rewrite

#: Some Lua, and what it is replaced with.
FAULTS = {
    "profit is rounded up": ("floor(gain * lots", "ceil(gain * lots"),
    "a quote includes the user's own impact": ("mark.net_lots - own_lots", "mark.net_lots"),
    "a stop fills at a later price": ("place and kept(instrument.key, place)", "false"),
}
SUBTLE_FAULTS = {
    "grace is never used up": ("max(grace_used + gain, 0)", "0"),
    "the smallest loser is washed out": (
        "if profit < largest_loss then",
        "if not worst or profit > largest_loss then",
    ),
    "a washout needs a level below 0.5": ("<= terms.washout_level", "< terms.washout_level"),
    "a guard is a pip too far": ("/ lots) - 1, 0)", "/ lots) + 1, 0)"),
    "guards are never moved": ("if spare < 0 then Guards", "if false then Guards"),
    "the newest trigger goes first": ("member:match('^%d+')", "-member:match('^%d+')"),
    "a shared peak stands still": ("raise_peaks(instrument, 'long', price)", ""),
    "a share's cost is rounded down": ("ceil(holding.cost *", "floor(holding.cost *"),
    "relief ignores shares": ("-wallet.balance - worth", "-wallet.balance"),
    "a warning is given only once": (
        "wallet.warned = value.low",
        "wallet.warned = wallet.warned or value.low",
    ),
}
LATE_NEWS_FAULTS = {
    "a correction is rounded up": ("floor(-gained", "ceil(-gained"),
    "fills from before the event are corrected": ("fill[1] >= since and fill[2] or 0", "fill[2]"),
    "a stop stays behind": ("position[level] + by", "position[level]"),
    "relief is paid twice": ("c.profit - relieved", "c.profit"),
}
SUBTLE_LATE_NEWS_FAULTS = {
    "a correction is made twice": ("wallet.corrected_for = moment.ended", ""),
    "an order comes before its account's correction": (
        "LateNews.correct(account, place)\n  end",
        "end",
    ),
    "a win stands whatever the correction": (
        "+ (result > 0 and 1 or 0) - (correction.result > 0 and 1 or 0)",
        "",
    ),
    "ROI leaves corrections out": (
        "wallet.realized + profit - carried",
        "wallet.realized",
    ),
    "a share counts as a lot": ("LOTS = 20", "LOTS = 100"),
}
REVISION_FAULTS = {
    "all parts count from the earliest": ("= part[1], part[2]", "= news.since, part[2]"),
    "a player's new holders keep his move": ("news = news.event, since = 0", "since = 0"),
    "a void bet still counts as an exit": ("wallet.exits - 1", "wallet.exits"),
}
SUBTLE_REVISION_FAULTS = {
    "only a player's last part counts": ("= gained + bought_since", "= bought_since"),
    "relief is taken back from gains alone": (
        "due + correction.profit",
        "due + max(correction.profit, 0)",
    ),
    "a base price does not follow": ("instrument.live_base + news.move", "instrument.live_base"),
    "a void match leaves its prices": ("is_void and Price.clamp(", "false and Price.clamp("),
    "a void stake stays invested": ("wallet.invested - correction.staked", "wallet.invested"),
}

if EFFORT > 1:
    REVISION_FAULTS |= SUBTLE_REVISION_FAULTS
    FAULTS |= SUBTLE_FAULTS
    LATE_NEWS_FAULTS |= SUBTLE_LATE_NEWS_FAULTS


@pytest.fixture(scope="module")
def is_audited():
    """Some of these faults leave books that the audit would rightly reject."""
    return False


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_scripts_is_noticed(game, monkeypatch, fault):
    rewrite(monkeypatch, FAULTS[fault])
    with pytest.raises(Disagreement):
        play(game, Counter(), games(100 / EFFORT, stateful_step_count=20, phases=[Phase.generate]))


@pytest.mark.parametrize("fault", LATE_NEWS_FAULTS)
def test_a_fault_in_late_news_is_noticed(game, monkeypatch, fault):
    rewrite(monkeypatch, LATE_NEWS_FAULTS[fault])
    with pytest.raises(Disagreement):
        for number in range(50):
            late_match.play(game, random.Random(f"{SEED} {number}"), Counter(), is_behind=True)


@pytest.mark.parametrize("fault", REVISION_FAULTS)
def test_a_fault_in_putting_a_match_right_is_noticed(game, monkeypatch, fault):
    rewrite(monkeypatch, REVISION_FAULTS[fault])
    with pytest.raises(Disagreement):
        for number in range(50):
            revised_match.play(game, random.Random(f"{SEED} {number}"), Counter())
