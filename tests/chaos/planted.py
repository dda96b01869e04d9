"""`ftl` with bugs planted in it, to show that a run can fail: `planted.py BUG,BUG ARGUMENTS`."""

import runpy
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from ftl_actors.refusals import Refusal
from ftl_actors.trading import views
from ftl_actors.trading.executor import OrderExecutor


class Bug(NamedTuple):
    #: How the run must object.
    breach: str
    #: A piece of the game's Lua, and what takes its place.
    right: str = ""
    wrong: str = ""


_CORRECT = "corrections[#corrections + 1] = exposure"
_PAY = "Positions.pay(wallet, instrument, position, position.lots, instrument"
_SELL = "Shares.sell(account, Shares.price(instrument, 'SELL', Shares.holding(account, instrument"

BUGS = {
    "no-durable-wait": Bug("a durable order is lost"),
    "order-twice": Bug(
        "an order was applied twice",
        "if buying then Shares.buy(account, trade)",
        "if buying then Shares.buy(account, trade) Shares.buy(account, trade)",
    ),
    "correction-twice": Bug(
        "a correction was made twice",
        _CORRECT,
        f"if not exposure.ref then {_CORRECT} end {_CORRECT}",
    ),
    "correction-lost": Bug(
        "a correction is lost",
        "floor(-gained",
        "exposure.direction == 'short' and 0 or floor(-gained",
    ),
    "payout-twice": Bug(
        "a payout was made twice",
        _SELL,
        "Wallets.post_about(account.wallet, instrument, 'shares_sold', floor(instrument.live_base"
        f" / 100), {{ shares = 1, reason = 'auto_exit_ft' }}) {_SELL}",
    ),
    "payout-short": Bug(
        "a payout is of the wrong amount", f"{_PAY}.settle_price", f"{_PAY}.settle_price - 10000"
    ),
    "stake-uncounted": Bug(
        "the audit objects", "wallet.invested = wallet.invested + margin", "-- not counted"
    ),
}


def planted_ftl(*names):
    return (sys.executable, "-P", __file__, ",".join(names))


def _plant(names):
    async def answer_at_once(_executor, _sent, result, *_):
        if isinstance(result, Refusal):
            return result
        return views.reply(result.value, replayed=result.replayed, durable=True)

    def read_wrongly(path, *arguments, **options):
        text = read_text(path, *arguments, **options)
        for bug in (BUGS[name] for name in names if path.suffix == ".lua"):
            text = text.replace(bug.right, bug.wrong)
        return text

    read_text, Path.read_text = Path.read_text, read_wrongly
    if "no-durable-wait" in names:
        mock.patch.object(OrderExecutor, "answer", answer_at_once).start()


if __name__ == "__main__":
    _plant(sys.argv.pop(1).split(","))
    runpy.run_module("ftl_actors", run_name="__main__")
