from ftl_actors.instrument.views import search


async def test_the_favoured_come_first_among_those_found(game):
    ids = [await game.player() for _ in range(4)]
    await game.replica.commits.catch_up()

    def found(text, limit, favoured=()):
        return [one.id for one in search(game.replica.market, game.config, text, limit, favoured)]

    plain = found("", 9)
    assert sorted(plain) == sorted(ids)
    assert found("", 3, plain[2:]) == [*plain[2:], plain[0]]
    assert found("nobody's name", 3, plain) == []
