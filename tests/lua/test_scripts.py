"""What holds for every script, whatever it does."""

import re
from pathlib import Path

import pytest

from ftl_actors import lua
from ftl_actors.lua import orders
from ftl_actors.lua.script import Script
from ftl_actors.store.pipeline import CommandFailed
from tests.support.fan import outcomes

SCRIPTS = sorted((Path(lua.__file__).parent / "scripts").glob("*.lua"))


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.stem)
def test_its_header_lists_its_refusals(path):
    header, _, body = path.read_text(encoding="utf-8").partition("\n\n")
    listed = header.partition("-- Refuses")[2].replace("and as any order", "").replace("never", "")
    codes, source = set(re.findall(r"\w+", listed)), Script(path.stem, bool).source.text.decode()
    assert "-- Refuses" in header
    assert set(re.findall(r"refuse\('(\w+)'", body)) <= codes
    assert [code for code in codes if f"'{code}'" not in source] == []


async def test_a_broken_invariant_writes_nothing(game, monkeypatch):
    fan, player = await game.fan(), await game.player()
    opened = await fan.open(player)
    await game.price(player, 110)
    before = await fan.portfolio()
    script = orders.Close.script
    text = script.source.text.replace(b"League.house - amount", b"League.house - amount + 1")
    assert text != script.source.text
    with monkeypatch.context() as patch:
        patch.setattr(script, "source", script.source._replace(text=text, sha=b"0" * 40))
        with pytest.raises(CommandFailed, match="what the house has paid"):
            await fan.close(opened)
    assert await fan.portfolio() == before


async def test_one_damaged_account_fails_no_order_that_shares_its_call(game):
    (damaged, *fans), player = await game.fans(5), await game.player()
    redis, key = game.redis, game.redis.key(f"account:{damaged.id}")
    await redis.command("HSET", key, player, "nonsense")

    async def fail():
        with pytest.raises(CommandFailed):
            await damaged.open(player)

    *replies, _ = await outcomes([*(lambda fan=fan: fan.open(player) for fan in fans), fail])
    assert [(reply["durable"], reply["replayed"]) for reply in replies] == [(True, False)] * 4
    await redis.command("HDEL", key, player)
