import pytest

from tests.upgrade import stored_game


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
    """It keeps its slopes, in the way that the changelog says."""

    def reopen(name, *, backup=False):
        game = load(name, backup=backup)
        return game, deployment.serve(
            FTL_CROWD_IMPACT="true", FTL_NOISE_PCT=None
        ).wait_until_trading()

    return reopen
