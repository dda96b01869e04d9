"""What a goal, or a quiet spell, would do to a player's price."""

from msgspec import Struct

from ftl_actors.lua import matches
from ftl_actors.match.progress import Progress, progress_of
from ftl_actors.records import Instrument
from ftl_actors.replica.config import LiveConfig
from ftl_actors.rules.config import Action
from ftl_actors.rules.pricing import LEAST_FORM, Experience, Pricing, Work
from ftl_actors.rules.units import as_price
from ftl_actors.store.postgres import NOW_MS
from ftl_actors.store.stores import Stores

QUIET_MINUTES = 10
#: A goal is also a shot on target, in a match that counts those.
_SCORES: dict[Action, float] = {"goal": 1, "shot_on_target": 1}
_CONCEDES: dict[Action, float] = {"goal_conceded": 1}

# A match with no time may start at any moment, and one that is a day overdue may never.
_NEXT_MATCH = f"""
    SELECT id FROM matches WHERE state = 'scheduled' AND $1 = ANY(instrument_ids)
    ORDER BY (due_at < {NOW_MS} - 86400000) IS TRUE, coalesce(due_at, {NOW_MS}), created_at DESC
    LIMIT 1"""


class Outlook(Struct, kw_only=True, rename="camel"):
    """Moves of his price from where it stands, without noise or the crowd's impact."""

    #: If he scores now or, for a goalkeeper, concedes.
    goal: float
    #: If he plays on for `quiet_minutes` and earns nothing. None unless he is on the pitch.
    quiet: float | None
    quiet_minutes: int = QUIET_MINUTES


async def outlook(stores: Stores, config: LiveConfig, instrument: Instrument) -> Outlook:
    pricing, player_id, work, is_playing = await _standing(stores, config, instrument)

    def move(more: Work) -> float:
        surprise = pricing.surprise(player_id, work + more) - pricing.surprise(player_id, work)
        form = max(instrument.form + pricing.ratings[player_id].sensitivity * surprise, LEAST_FORM)
        live_base = config.terms.clamp(round(instrument.base_price * form))
        return as_price(live_base - instrument.live_base)

    return Outlook(
        goal=move(Work(0, _CONCEDES if instrument.role == "GK" else _SCORES)),
        quiet=move(Work(QUIET_MINUTES)) if is_playing else None,
    )


async def _standing(
    stores: Stores, config: LiveConfig, instrument: Instrument
) -> tuple[Pricing, str, Work, bool]:
    """How he is priced and under which id, what he has done today, and whether he is playing."""
    match_id = instrument.match_id or await stores.postgres.fetchval(_NEXT_MATCH, instrument.id)
    match = await matches.read(stores.redis, match_id) if match_id else None
    progress = progress_of(match) if match else Progress()
    if match and match.state == "live":
        for entrant in progress.entrants:
            if entrant.instrument_id == instrument.id:
                line = progress.priced.line(entrant.player_id)
                work = line.work(progress.truly_played(progress.priced))
                return progress.pricing, entrant.player_id, work, line.on_pitch
    # At kick-off, what a goal is worth does not depend on what has been learnt of him.
    points = config.settings.score_event_points
    rating = Experience(vendor=progress.vendor).rate(instrument.id, instrument.role, points)
    pricing = Pricing(points, {instrument.id: rating}, actions=progress.actions)
    return pricing, instrument.id, Work(), False
