import time

from ftl_actors.instrument.views import candles
from ftl_actors.trading import history

MOST_PAGES = 100


async def walk(page_after):
    pages, after = [], None
    while after or not pages:
        pages.append(await page_after(after))
        after = pages[-1].next
        assert len(pages) < MOST_PAGES, f"the pages never end: the next is after {after}"
    return pages


async def test_pages_cover_each_history_once(game):
    fan, player = await game.fan(), await game.player()
    opened = [await fan.open(player) for _ in range(9)]
    ids = [reply["positionId"] for reply in opened]
    for reply in opened[:4]:
        await fan.close(reply)

    ledger = await walk(lambda after: history.ledger(game.postgres, fan.id, after or 0, 7))
    assert [[entry.seq for entry in page.entries] for page in ledger] == [
        list(range(1, 8)),
        list(range(8, 15)),
    ]
    for status, expected in (("closed", ids[3::-1]), ("open", ids[4:])):
        pages = await walk(
            lambda after, s=status: history.positions(
                game.stores, game.commits, fan.id, s, after, 2
            )
        )
        assert [held.position_id for page in pages for held in page.positions] == expected


async def test_closed_positions_are_listed_by_when_they_closed(game):
    fan, player = await game.fan(), await game.player()
    first, second, third, kept = [await fan.open(player, lots=2) for _ in range(4)]
    for opened in (first, kept):
        await fan.close(opened, lotSize=1)
    for opened in (third, second, first):
        await fan.close(opened)
    pages = await walk(
        lambda after: history.positions(game.stores, game.commits, fan.id, "closed", after, 2)
    )
    assert [[held.position_id for held in page.positions] for page in pages] == [
        [first["positionId"], second["positionId"]],
        [third["positionId"]],
    ]


async def test_a_candle_holds_the_first_highest_lowest_and_last_price(game):
    player = await game.player(100)
    for price in (104, 97, 101):
        await game.price(player, price)
    (candle,) = (await candles(game.stores, player, start=0, step=10**13)).candles
    assert (candle.open, candle.high, candle.low, candle.close) == (100, 104, 97, 101)


async def test_candles_come_a_page_at_a_time(game):
    player = await game.player(100)
    # Ticks from the distant past could be dropped by upkeep while the test runs.
    zero = int(time.time() + 3_600) * 1_000
    await game.postgres.execute(
        """INSERT INTO price_ticks
           SELECT $1, n, $2::bigint + n * 500, 'admin', n * 10000, 0, 0, NULL, true
           FROM generate_series(2, 7) n""",
        *(player, zero),
    )
    end = zero + 9_000
    pages = await walk(
        lambda after: candles(game.stores, player, after or zero, end, 1_000, limit=2)
    )
    assert [[(c.at - zero, c.open, c.close) for c in page.candles] for page in pages] == [
        [(1_000, 2, 3), (2_000, 4, 5)],
        [(3_000, 6, 7)],
    ]
    latest = await candles(game.stores, player, end=end, step=1_000, limit=2)
    assert [candle.at - zero for candle in latest.candles] == [2_000, 3_000]
