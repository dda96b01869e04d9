// How every recent match stands. The socket tells all its clients when one starts or ends.

import { get } from "../net/api.js";
import { ignoreRefusal } from "../net/refusals.js";
import { told } from "../net/socket.js";
import { moment } from "../ui/format.js";
import { redraw } from "../ui/frame.js";
import { Signal } from "../ui/scope.js";
import { loadInstruments, resubscribe } from "./market.js";

const RECENT = 50;
const STATES = ["scheduled", "live", "settling", "settled", "cancelled"];

/** Summaries by id. */
export const matches = new Map();
/** Emits a match that has just been scheduled, kicked off, ended or been paid out. */
export const turned = new Signal();

const toldAt = new WeakMap();

export async function loadMatches() {
  const askedAt = performance.now();
  const reply = await get("/api/matches", { limit: RECENT, order: "nearest" });
  reply.matches.forEach((match) => noteReply(match, askedAt));
  return matches;
}

/** The match with its players, and its events after the one numbered `eventsAfter`. */
export async function loadMatch(id, eventsAfter) {
  const askedAt = performance.now();
  const { players, events, ...match } = await get(`/api/matches/${encodeURIComponent(id)}`, {
    eventsAfter,
  });
  noteReply(match, askedAt);
  return { players, events };
}

/** When it kicked off, or is to, or failing both when it was scheduled. */
export function timeOf({ kickOffAt, dueAt, createdAt }) {
  return kickOffAt ?? dueAt ?? createdAt;
}

/** Those that have begun, the latest first, and then those to come, the soonest first. */
export function matchesIn(...states) {
  const found = [...matches.values()].filter((match) => states.includes(match.state));
  const place = (match) => (match.state === "scheduled" ? 1 : -1) * timeOf(match);
  return found.sort((a, b) => place(a) - place(b));
}

/** The match most worth opening on. */
export function featuredMatch() {
  return matchesIn("live", "settling", "scheduled")[0] ?? matchesIn("settled")[0];
}

export function hasKickedOff({ state, kickOffAt }) {
  return state !== "scheduled" && Boolean(kickOffAt);
}

export function isOver({ state }) {
  return state === "settled" || state === "cancelled";
}

export function clockOf({ state, phase, minute, dueAt }) {
  const stopped = {
    scheduled: dueAt ? moment(dueAt) : "Upcoming",
    settling: "Paying out",
    settled: "Full time",
    cancelled: "Called off",
    break: "Break",
    suspended: "Suspended",
  };
  return stopped[state] ?? stopped[phase] ?? `${minute}′`;
}

export function scoreline({ home, away, state }) {
  const between = state === "scheduled" ? "v" : `${home.score}–${away.score}`;
  return `${home.name} ${between} ${away.name}`;
}

function isFurtherOn(match, other) {
  return STATES.indexOf(match.state) > STATES.indexOf(other.state);
}

// A reply that was slow on the way must not undo what the socket has told since.
function noteReply(match, askedAt) {
  const before = matches.get(match.id);
  if (before && toldAt.get(before) > askedAt && !isFurtherOn(match, before)) return;
  matches.set(match.id, match);
  if (before && before.state !== match.state) turned.emit(match);
  redraw();
}

// Nor the other way round: the socket tells only what is committed, so it can be behind a reply.
told.match.listen(({ match }) => {
  const before = matches.get(match.id);
  if (before && isFurtherOn(before, match)) return;
  matches.set(match.id, match);
  toldAt.set(match, performance.now());
  if (before?.state !== match.state) turned.emit(match);
});

// Kick-off ties the players to the match, and the payout frees them at new base prices.
turned.listen(({ id, state }) => {
  if (state !== "live" && state !== "settled") return;
  loadInstruments(id).then(resubscribe, ignoreRefusal);
});
