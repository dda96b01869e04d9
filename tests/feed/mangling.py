"""A recorded match as a bad vendor would tell it. Times are seconds of play."""

from bisect import bisect_right
from collections import Counter
from typing import NamedTuple

from msgspec.structs import replace

from ftl_actors.feed.recording import scoreboard_minute
from ftl_actors.feed.report import GOALS, FeedEvent, Report, scoring_team
from ftl_actors.feed.snapshot import OPPONENT

POLL_SECONDS = 15
LONGEST_LAG = 60
FOR_EVER = float("inf")
PARTS = ("score", "events", "statistics")


class Claim(NamedTuple):
    """Something that the vendor holds true for a while: an event, or (player, action)."""

    what: object
    since: float
    until: float = FOR_EVER


class Story:
    """What the vendor really reports, mistakes included, before its replies are mangled."""

    def __init__(self, recording, chance):
        self.recording, self.chance = recording, chance
        self.players = {player.id: player for player in recording.line_ups.players}
        self.end = recording.minutes * 60
        self.events, self.counts = [], []
        self._tell_the_truth()
        for _ in range(8):
            self._give_a_goal_and_strike_it_off(chance.uniform(60, self.end - 60))
        self.counts.sort(key=lambda claim: claim.since)

    def _tell_the_truth(self):
        moments = self.recording.moments
        going = [moment for moment in moments if moment.what == "sub_off"]
        for moment in moments:
            at, player, what = moment.played * 60, moment.player_id, moment.what
            self.counts += [Claim((player, what), at)] * moment.count
            if what in ("own_goal", "yellow_card", "red_card"):
                self.events.append(Claim(self._incident(what, at, player), at))
            elif what == "sub_on":
                off = next(m for m in going if self._are_mates(m.player_id, player))
                going.remove(off)
                pair = self.chance.sample([player, off.player_id], 2)
                self.events.append(Claim(self._incident("substitution", at, *pair), at))
        for moment in moments:
            if moment.what == "goal":
                self._tell_a_goal(moment)

    def _tell_a_goal(self, goal):
        at, scorer = goal.played * 60, goal.player_id
        assists = (m for m in self.recording.moments if m.what == "assist")
        maker = next((m.player_id for m in assists if abs(m.played - goal.played) < 0.2), "")
        if self.chance.random() < 0.5:
            # It is first given to a team-mate.
            mates = [p for p in self._outfield(at) if self._are_mates(p, scorer) and p != scorer]
            wrong, put_right = self.chance.choice(mates), self._soon_after(at)
            self.events.append(Claim(self._incident("goal", at, wrong, maker), at, put_right))
            for action in ("goal", "shot_on_target"):
                self.counts.append(Claim((wrong, action), at, put_right))
                self.counts.remove(Claim((scorer, action), at))
                self.counts.append(Claim((scorer, action), put_right))
            self.events.append(Claim(self._incident("goal", at, scorer, maker), put_right))
        else:
            self.events.append(Claim(self._incident("goal", at, scorer, maker), at))

    def _give_a_goal_and_strike_it_off(self, at):
        scorer, until = self.chance.choice(self._outfield(at)), self._soon_after(at)
        team = OPPONENT[self.players[scorer].team]
        keepers = [p for p in self._on_pitch(at) if (p.role, p.team) == ("GK", team)]
        self.events.append(Claim(self._incident("goal", at, scorer), at, until))
        claimed = [(scorer, "goal"), (scorer, "shot_on_target")]
        claimed += [(keeper.id, "goal_conceded") for keeper in keepers]
        self.counts += [Claim(what, at, until) for what in claimed]

    def _soon_after(self, at):
        return min(at + self.chance.uniform(15, self.chance.choice((45, 200))), self.end + 20)

    def _incident(self, kind, at, player, other=""):
        minute = scoreboard_minute(self.recording.periods, at / 60)
        return FeedEvent(kind, minute, at / 60, player, other)

    def _are_mates(self, one, other):
        return self.players[one].team == self.players[other].team

    def _on_pitch(self, at):
        moments = self.recording.moments
        match = self.recording.kick_off().after(m for m in moments if m.played * 60 <= at)
        return [player for player in self.players.values() if match.line(player.id).on_pitch]

    def _outfield(self, at):
        return [player.id for player in self._on_pitch(at) if player.role != "GK"]

    def part(self, name, at):
        if name == "statistics":
            statistics = {player: Counter() for player in self.players}
            for (player, action), _, until in self.told_by(at):
                if at < until and not action.startswith("sub_"):
                    statistics[player][action] += 1
            return statistics
        events = [claim.what for claim in self.events if claim.since <= at < claim.until]
        if name == "events":
            return events
        scored = [scoring_team(event, self.players) for event in events if event.kind in GOALS]
        return {team: scored.count(team) for team in OPPONENT}

    def told_by(self, at):
        return self.counts[: bisect_right(self.counts, at, key=lambda claim: claim.since)]


def replies(story, chance):
    """Each poll's time and report, until ten minutes after the end."""
    shown_at = dict.fromkeys(PARTS, 0)
    lags, sent, stuck_until = {}, [], 0
    for now in range(POLL_SECONDS, int(story.end) + 600, POLL_SECONDS):
        for part in PARTS:
            if part not in lags or chance.random() < 0.1:
                lags[part] = chance.choice((0, LONGEST_LAG, chance.uniform(0, LONGEST_LAG)))
            shown_at[part] = max(shown_at[part], now - lags[part])
        played = min(now, story.end) / 60
        report = Report(
            phase="playing" if now < story.end else "ended",
            played=played,
            minute=scoreboard_minute(story.recording.periods, played),
            **{part: story.part(part, at) for part, at in shown_at.items()},
        )
        if now < stuck_until:
            yield now, sent[-1]
            continue
        sent.append(report)
        if now < story.end - 120 and chance.random() < 0.01:
            stuck_until = now + chance.uniform(15, 120)
        # A part that is wrong in two replies running is the vendor's word, and no longer a slip.
        elif len(sent) % 2 and chance.random() < 0.5:
            report = _mangled(report, chance.choice(sent[-8:]), chance)
        yield now, report


def _mangled(report, old, chance):
    part = chance.choice(PARTS)
    some = {p: counts for p, counts in report.statistics.items() if chance.random() < 0.7}
    return chance.choice(
        [
            old,
            replace(report, **{part: getattr(old, part)}),
            replace(report, **{part: None}),
            replace(report, played=None, minute=0),
            replace(report, events=report.events[: len(report.events) // 2]),
            replace(report, statistics=some),
            replace(report, statistics={player: {} for player in report.statistics}),
        ]
    )
