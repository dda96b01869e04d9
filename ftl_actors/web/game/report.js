// One match in full: its line-ups, its events, and what those add up to for each player.

import { get } from "../net/api.js";
import { told } from "../net/socket.js";
import { Remote } from "../ui/remote.js";
import { goalsAndCards } from "./actions.js";
import { follow, instruments, loadInstruments, moved, percentChange } from "./market.js";
import { hasKickedOff, isOver, loadMatch, matches, turned } from "./matches.js";
import { Trail } from "./trail.js";

const SPARKLINE_POINTS = 60;

/** A `Remote` of a match's report, kept up by the socket while the view lasts. */
export function watchMatch(matchId) {
  const report = new Report(matchId);
  const remote = new Remote(() => report.load());
  follow(() => [{ matchId }]);
  moved.listen((instrument, at) => report.notePrice(instrument, at));
  turned.listen((match) => match.id === matchId && remote.reload());
  told.match.listen(({ match, events }) => {
    if (match.id !== matchId) return;
    report.noteEvents(events);
    if (remote.value && events.some((event) => !report.players.has(event.instrumentId))) {
      remote.reload();
    }
  });
  return remote;
}

/** Each player's `recentMoves` and, after full time, his two prices and the `move` in percent. */
export async function loadMoves(matchId) {
  const { players } = await get(`/api/matches/${encodeURIComponent(matchId)}/moves`);
  return players.map((player) => ({
    ...player,
    move: player.finalPrice && 100 * (player.finalPrice / player.kickOffPrice - 1),
  }));
}

class Report {
  /** By instrument id: the API's player, with his moves, `deeds` by action and a `trail` of prices. */
  players = new Map();
  /** Oldest first. */
  events = [];
  goalsAndCards = [];

  constructor(id) {
    this.id = id;
  }

  get match() {
    return matches.get(this.id);
  }

  async load() {
    const reads = [this.#read(0), loadMoves(this.id), loadInstruments(this.id)];
    const [view, moves] = await Promise.all(reads);
    for (const his of moves) Object.assign(this.players.get(his.instrumentId) ?? {}, his);
    for (const { instrumentId } of view.players) this.#retrace(this.players.get(instrumentId));
    return this;
  }

  priceOf({ instrumentId, finalPrice }) {
    return finalPrice ?? instruments.get(instrumentId).price;
  }

  /** In percent, since kick-off. */
  moveOf({ instrumentId, move }) {
    return move ?? (isOver(this.match) ? 0 : percentChange(instruments.get(instrumentId)));
  }

  /** What is expected of a player grows with his minutes, of which the socket doesn't tell. */
  catchUp() {
    return this.#read(this.events.at(-1)?.seq ?? 0);
  }

  noteEvents(events) {
    const bySeq = new Map([...this.events, ...events].map((event) => [event.seq, event]));
    this.events = [...bySeq.values()].sort((a, b) => a.seq - b.seq);
    this.goalsAndCards = goalsAndCards(this.events);
    for (const { instrumentId } of events) {
      if (this.players.has(instrumentId)) this.#tally(this.players.get(instrumentId));
    }
  }

  /** The minute on the scoreboard at a time, as near as the events around it tell. */
  minuteAt(at) {
    if (at < this.match.kickOffAt + 1000) return 0;
    const isPast = this.events.at(-1)?.at > at;
    return isPast
      ? (this.events.findLast((event) => event.at <= at)?.minute ?? 0)
      : this.match.minute;
  }

  notePrice(instrument, at) {
    if (this.match?.state !== "live") return;
    this.players.get(instrument.id)?.trail.add(at, instrument.price);
  }

  async #read(eventsAfter) {
    const view = await loadMatch(this.id, eventsAfter);
    this.noteEvents(view.events);
    // Line-ups can change until kick-off.
    const named = new Set(view.players.map(({ instrumentId }) => instrumentId));
    for (const id of this.players.keys()) if (!named.has(id)) this.players.delete(id);
    for (const latest of view.players) {
      const player = this.players.get(latest.instrumentId) ?? {
        trail: new Trail(SPARKLINE_POINTS),
      };
      this.players.set(latest.instrumentId, Object.assign(player, latest));
      this.#tally(player);
    }
    return view;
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
    const points = this.#eventsOf(player).map((event) => [event.at, event.price]);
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
