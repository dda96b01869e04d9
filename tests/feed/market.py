"""A feed's snapshots as the pricer prices them, with no stores. Times are seconds of play."""

from collections import defaultdict

from ftl_actors.match import pricer
from ftl_actors.match.incidents import GOALS, Entrant
from ftl_actors.match.operated import edited
from ftl_actors.match.progress import Progress
from ftl_actors.rules.config import default_points
from ftl_actors.rules.pricing import ACTIONS, Experience, Pricing

KICK_OFF = 1_800_000_000


class Market:
    def __init__(self, recording, lag, actions=ACTIONS):
        players, points = recording.line_ups.players, default_points()
        ratings = {p.id: Experience().rate(p.id, p.role, points, actions) for p in players}
        self.progress = Progress(
            entrants=[Entrant(p.id, p.id, p.team, p.role, p.starter) for p in players],
            pricing=Pricing(points, ratings, seed=b"seed", actions=actions),
            priced=recording.kick_off(),
            lag_seconds=lag,
        )
        #: The match after each snapshot, by its time; and each step of the prices, with events.
        self.shown, self.steps = {}, []
        self._news = defaultdict(list)

    def take(self, snapshot, now):
        self._apply(pricer.take_news(self.progress, snapshot, KICK_OFF + now), now)

    def rule(self, incident, now):
        def edit(progress):
            return progress.having(incident, overrules=True)

        self._apply(edited(self.progress, edit, KICK_OFF + now), now)

    def goals(self):
        return [e for e in self.progress.ruled if e.action in GOALS and not e.struck_off]

    def form(self, player_id, snapshot):
        return pricer.form_of(self.progress, self.progress.entrant(player_id), snapshot)

    def fill(self, player_id, now):
        """The form that a fill just after the snapshot of this time comes to, once corrected."""
        later = (move for since, told, move in self._news[player_id] if since <= now < told)
        return self.form(player_id, self.shown[now]) + sum(later)

    def _apply(self, update, now):
        self.progress, forms = update.progress, {}
        self.shown[now] = self.progress.priced
        self.steps += [(step, update.events) for step in update.steps]
        for move in (move for step in update.steps for move in step.moves):
            if move.news:
                since = move.news.happened_at / 1000 - KICK_OFF
                moved = move.form - forms[move.instrument_id]
                self._news[move.instrument_id].append((since, now, moved))
            forms[move.instrument_id] = move.form
