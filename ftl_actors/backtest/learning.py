"""The terms that each recorded match is priced on, given those before it."""

from collections.abc import Iterable, Iterator

from ftl_actors.feed.recording import Recording
from ftl_actors.match.progress import Entrant, Progress
from ftl_actors.rules.config import Action, Points
from ftl_actors.rules.pricing import Experience, Pricing


def kick_offs(
    recordings: Iterable[Recording], points: Points, warm_up: int, actions: tuple[Action, ...]
) -> Iterator[tuple[Recording, Progress, Experience]]:
    """Each match after the first `warm_up`, and all that is known until the next is asked for.

    There is one experience for each vendor and set of actions, as the server learns them.
    """
    known: dict[tuple[str, tuple[Action, ...]], Experience] = {}
    for number, recording in enumerate(recordings):
        vendor, counted = recording.vendor, recording.counted(actions)
        experience = known.setdefault((vendor, counted), Experience(vendor=vendor))
        players, first = recording.line_ups.players, recording.kick_off()
        if number >= warm_up:
            ratings = {p.id: experience.rate(p.id, p.role, points, counted) for p in players}
            entrants = [Entrant(p.id, p.id, p.team, p.role, p.starter) for p in players]
            pricing = Pricing(points, ratings, actions=counted)
            yield recording, Progress(entrants=entrants, pricing=pricing, priced=first), experience
        *_, final = recording.play(first)
        for player in players:
            experience.learn(player.id, player.role, final.work(player.id))
