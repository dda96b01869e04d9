// One match in full: its line-ups, its events, and what those add up to for each player.

import { told } from "../net/socket.js";
import { askAgain, follow, viewed } from "../net/topics.js";
import { whenReady } from "../ui/remote.js";
import { onLeave, scoped } from "../ui/scope.js";
import { Watched } from "../ui/watched.js";
import { goalsAndCards } from "./actions.js";
import { instruments, moved, percentChange, topicsOfMatch } from "./market.js";
import { hasKickedOff, isOver, matches } from "./matches.js";
import { Trail } from "./trail.js";

const SPARKLINE_POINTS = 60;

/** By match id. A match's events come only once, so screens hand its report on to each other. */
const kept = new Map();

/** A match's report as `value`, and a `view` of it, kept up by the socket while the view lasts. */
export function watchMatch(matchId) {
  follow(() => topicsOfMatch(matchId));
  const [squads, events] = [new Watched(`squads/${matchId}`), new Watched(`events/${matchId}`)];
  if (!kept.has(matchId)) {
    const [report, end] = scoped(() => keepReport(matchId, squads, events));
    kept.set(matchId, { report, end, users: 0 });
  }
  const entry = kept.get(matchId);
  entry.users++;
  const dropIfUnused = () => {
    if (--entry.users) return;
    kept.delete(matchId);
    entry.end();
  };
  onLeave(() => queueMicrotask(dropIfUnused));
  return {
    get value() {
      return squads.value && events.value && entry.report;
    },
    get problem() {
      return squads.problem ?? events.problem;
    },
    view(build) {
      return whenReady(this, build, askAgain);
    },
  };
}

/** Each player's `recentMoves` and, after full time, his two prices and the `move` in percent. */
export function movesOf(squads) {
  return squads.moves.map((player) => ({
    ...player,
    move: player.finalPrice && 100 * (player.finalPrice / player.kickOffPrice - 1),
  }));
}

function keepReport(matchId, squads, events) {
  const report = new Report(matchId);
  const take = () => squads.value && events.value && report.take(squads.value, events.value.events);
  take();
  viewed.listen((name) => (name === squads.name || name === events.name) && take());
  moved.listen((instrument, at) => report.notePrice(instrument, at));
  told.match.listen((news) => news.match.id === matchId && report.noteEvents(news.events));
  return report;
}

class Report {
  /** By instrument id: the API's player, with his moves, `deeds` by action and a `trail` of prices. */
  players = new Map();
  /** Oldest first. */
  events = [];
  goalsAndCards = [];
  /** By incident id. An admin can move an incident to another minute, which makes no event. */
  #minutes = {};

  constructor(id) {
    this.id = id;
  }

  get match() {
    return matches.get(this.id);
  }

  take(squads, events) {
    this.#minutes = squads.incidentMinutes;
    this.noteEvents(events);
    // Line-ups can change until kick-off.
    const named = new Set(squads.match.players.map(({ instrumentId }) => instrumentId));
    for (const id of this.players.keys()) if (!named.has(id)) this.players.delete(id);
    const moves = new Map(movesOf(squads).map((his) => [his.instrumentId, his]));
    for (const latest of squads.match.players) {
      const id = latest.instrumentId;
      const player = Object.assign(this.players.get(id) ?? {}, latest, moves.get(id));
      this.players.set(id, player);
      this.#tally(player);
      this.#retrace(player);
    }
  }

  priceOf({ instrumentId, finalPrice }) {
    return finalPrice ?? instruments.get(instrumentId).price;
  }

  /** In percent, since kick-off. */
  moveOf({ instrumentId, move }) {
    return move ?? (isOver(this.match) ? 0 : percentChange(instruments.get(instrumentId)));
  }

  noteEvents(events) {
    const bySeq = new Map([...this.events, ...events].map((event) => [event.seq, event]));
    this.events = [...bySeq.values()]
      .map((event) => ({ ...event, minute: this.#minutes[event.incidentId] ?? event.minute }))
      .sort((a, b) => a.seq - b.seq);
    this.goalsAndCards = goalsAndCards(this.events);
    for (const { instrumentId } of events) {
      if (this.players.has(instrumentId)) this.#tally(this.players.get(instrumentId));
    }
  }

  /** The minute on the scoreboard at a time, as near as the events around it tell. */
  minuteAt(at) {
    if (at < this.match.kickOffAt + 1000) return 0;
    const isPast = this.events.at(-1)?.at > at;
    // A correction comes later than the minute that it carries.
    const minutes = this.events.filter((event) => event.at <= at).map(({ minute }) => minute);
    return isPast ? Math.max(0, ...minutes) : this.match.minute;
  }

  notePrice(instrument, at) {
    if (this.match?.state !== "live") return;
    this.players.get(instrument.id)?.trail.add(at, instrument.price);
  }

  #eventsOf(player) {
    return this.events.filter((event) => event.instrumentId === player.instrumentId);
  }

  #tally(player) {
    player.deeds = {};
    for (const { action, count, points, totalPoints } of this.#eventsOf(player)) {
      const deed = (player.deeds[action] ??= { action, count: 0, points: 0 });
      deed.count += count;
      deed.points += points;
      player.points = totalPoints;
    }
  }

  // Events carry prices, which saves a request for each player's history.
  #retrace(player) {
    const { match } = this;
    const points = this.#eventsOf(player)
      .filter(({ at }) => at <= (match.settledAt ?? at))
      .map((event) => [event.at, event.price]);
    const instrument = instruments.get(player.instrumentId);
    if (instrument && hasKickedOff(match) && !isOver(match)) {
      points.unshift([match.kickOffAt, instrument.basePrice]);
      points.push([this.events.at(-1)?.at ?? match.kickOffAt, instrument.price]);
    }
    if (player.finalPrice && hasKickedOff(match)) {
      points.unshift([match.kickOffAt, player.kickOffPrice]);
      points.push([match.settledAt ?? points.at(-1)[0], player.finalPrice]);
    }
    player.trail = new Trail(SPARKLINE_POINTS, points);
  }
}
