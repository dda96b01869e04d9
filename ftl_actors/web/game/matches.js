// How every recent match stands. The socket tells all its clients when one starts or ends.

import { get } from "../net/api.js";
import { ignoreRefusal } from "../net/refusals.js";
import { told } from "../net/socket.js";
import { redraw } from "../ui/frame.js";
import { Signal } from "../ui/scope.js";
import { loadInstruments } from "./market.js";

const RECENT = 50;

/** Summaries by id. */
export const matches = new Map();
/** Emits a match that has just been scheduled, kicked off, ended or been paid out. */
export const turned = new Signal();

export async function loadMatches() {
  const reply = await get("/api/matches", { limit: RECENT });
  reply.matches.forEach((match) => noteMatch(match));
  return matches;
}

export function noteMatch({ players, events, ...match }, { isNews = false } = {}) {
  const before = matches.get(match.id);
  // A reply that was slow on the way must not undo what the socket has told since.
  if (before && !isNews && stage(match) < stage(before)) return;
  matches.set(match.id, match);
  if (before ? before.state !== match.state : isNews) turned.emit(match);
  redraw();
}

export function newestFirst(...states) {
  const found = [...matches.values()].filter((match) => states.includes(match.state));
  return found.sort((a, b) => b.createdAt - a.createdAt);
}

/** The match most worth opening on. */
export function featuredMatch() {
  return (
    newestFirst("live", "settling")[0] ??
    newestFirst("scheduled").at(-1) ??
    newestFirst("settled")[0]
  );
}

export function isOver({ state }) {
  return state === "settled" || state === "cancelled";
}

export function clockOf({ state, phase, minute }) {
  const stopped = {
    scheduled: "Upcoming",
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

function stage({ state }) {
  return ["scheduled", "live", "settling", "settled", "cancelled"].indexOf(state);
}

told.match.listen(({ match }) => noteMatch(match, { isNews: true }));

// Kick-off ties the players to the match, and the payout frees them at new base prices.
turned.listen((match) => loadInstruments(match.id).catch(ignoreRefusal));
