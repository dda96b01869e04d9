import pytest

from tests.upgrade import stored_game

#: What the changelog says to set, for a game to keep the defaults that it had.
AS_BEFORE = {"FTL_NOISE_PCT": None, "FTL_CROWD_IMPACT": "true", "FTL_SETTLE_PRICE": "market"}


@pytest.fixture
def load(redis_url, database_url, league, deployment):
    """Redis is always as the release left it. `backup` is a game that comes from its file."""

    def load(name, *, backup=False):
        game = stored_game.read(name)
        stored_game.load_redis(game, redis_url, league)
        if backup:
            stored_game.write_backup(game, deployment.folder / "old.ftl")
            restored = deployment.run("restore", "old.ftl")
            assert restored.returncode == 0, restored.stderr
        else:
            stored_game.load_postgres(game, database_url, league)
        return game

    return load


@pytest.fixture
def reopen(load, deployment):
    def reopen(name, *, backup=False):
        game = load(name, backup=backup)
        return game, deployment.serve(**AS_BEFORE).wait_until_trading()

    return reopen
