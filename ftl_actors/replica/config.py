"""This process's copy of the settings and flags, and the way to change them."""

from collections.abc import Mapping
from typing import Any

import msgspec

from ftl_actors.lua import league
from ftl_actors.refusals import Refusal, Unavailable
from ftl_actors.replica.commits import Commits
from ftl_actors.replica.signal import Signal
from ftl_actors.rules.config import Config, Flags, GameSettings
from ftl_actors.store.redis import Redis

MAX_TRIES = 20


class LiveConfig:
    def __init__(self, redis: Redis, commits: Commits, defaults: GameSettings) -> None:
        self.version = -1
        self.settings = defaults
        self.terms = defaults.terms()
        self.flags = Flags()
        self.changed = Signal[[]]()
        self._redis = redis
        self._commits = commits

    async def refresh(self) -> None:
        config = await league.read_config(self._redis)
        is_new = (config.settings, config.flags) != (self.settings, self.flags)
        self.version, self.settings, self.flags = config.version, config.settings, config.flags
        self.terms = config.settings.terms()
        if is_new:
            self.changed.emit()

    async def change(
        self, settings: Mapping[str, Any] | None = None, flags: Mapping[str, Any] | None = None
    ) -> None:
        """Make all of an admin's changes, for every process and for good, or refuse them all."""
        settings, flags = settings or {}, flags or {}
        for _ in range(MAX_TRIES):
            old = await league.read_config(self._redis)
            new = Config(old.version, old.settings.changed(settings), old.flags.changed(flags))
            values = msgspec.structs.asdict(new.settings)
            try:
                result = await league.set_config(
                    self._redis, new, {name: values[name] for name in settings}, flags
                )
            except Refusal as refusal:
                if refusal.code != "conflict":
                    raise
            else:
                await self.refresh()
                return await self._commits.require(result.receipt)
        raise Unavailable("the settings keep changing")
