// How every recent match stands. The socket tells all its clients when one starts or ends.

import { told } from "../net/socket.js";
import { viewed } from "../net/topics.js";
import { day, moment } from "../ui/format.js";
import { Signal } from "../ui/scope.js";
import { t, tc } from "../ui/words.js";
import { fromWallClock } from "./wall-clock.js";

export const OVER = ["settled", "void", "cancelled"];
const STATES = ["scheduled", "live", "settling", ...OVER];
// Longer than the server keeps a view for.
const TOLD_MS = 15_000;
const OVERDUE_MS = 3 * 3_600_000;

/** Summaries by id. */
export const matches = new Map();
/** Emits a match that has just been scheduled, kicked off, ended or been paid out. */
export const turned = new Signal();

const toldAt = new WeakMap();

/** When it kicked off, or is to, or failing both when it was scheduled. */
export function timeOf({ kickOffAt, dueAt, dueOn, createdAt }) {
  return kickOffAt ?? dueAt ?? (dueOn ? fromWallClock(`${dueOn}T23:59`) : createdAt);
}

/** With no day it may start at any moment if it has line-ups. Otherwise it is far off, as when overdue. */
function placeOf(match) {
  const at = timeOf(match);
  if (match.state !== "scheduled") return -at;
  const isExpected = match.dueAt || match.dueOn ? at > Date.now() - OVERDUE_MS : match.hasLineUps;
  return at * (isExpected ? 1 : 2);
}

/** Those that have begun, the latest first, and then those to come, the soonest first. */
export function matchesIn(...states) {
  const found = [...matches.values()].filter((match) => states.includes(match.state));
  const places = new Map(found.map((match) => [match, placeOf(match)]));
  return found.sort((a, b) => places.get(a) - places.get(b));
}

/** The match most worth opening on. */
export function featuredMatch() {
  const open = matchesIn("live", "settling", "scheduled").find((match) => match.hasLineUps);
  return open ?? matchesIn("settled", "void")[0];
}

export function hasKickedOff({ state, kickOffAt }) {
  return state !== "scheduled" && Boolean(kickOffAt);
}

export function isOver({ state }) {
  return OVER.includes(state);
}

/** Whether a hand-run clock has stopped by itself, which halts trading. */
export function isClockStopped({ state, source, phase }) {
  return state === "live" && source === "hand" && phase === "suspended";
}

/** How a match that was played came to its end. */
export function endingOf({ state, abandoned }) {
  return state === "void"
    ? tc("a match’s state", "Void")
    : abandoned
      ? t("Abandoned")
      : t("Full time");
}

export function clockOf(match) {
  const { state, phase, minute, dueAt, dueOn } = match;
  const stopped = {
    scheduled: dueAt ? moment(dueAt) : dueOn ? day(timeOf(match)) : t("Upcoming"),
    settling: t("Paying out"),
    settled: endingOf(match),
    void: endingOf(match),
    cancelled: t("Called off"),
    break: tc("such as half time", "Break"),
    suspended: isClockStopped(match) ? t("Clock stopped") : tc("a match’s state", "Suspended"),
  };
  return stopped[state] ?? stopped[phase] ?? `${minute}′`;
}

export function scoreOf({ home, away, state }) {
  const isUnplayed = state === "scheduled" || state === "cancelled";
  return isUnplayed ? tc("between two teams", "v") : `${home.score}–${away.score}`;
}

export function scoreline(match) {
  return `${match.home.name} ${scoreOf(match)} ${match.away.name}`;
}

function isFurtherOn(match, other) {
  const states = STATES.indexOf(match.state) - STATES.indexOf(other.state);
  return (states || match.revisions - other.revisions || other.correcting - match.correcting) > 0;
}

/** A view or a reply may be a moment old, and must not undo what the socket has told since. */
export function noteMatch(match) {
  const before = matches.get(match.id);
  const isNewer = !(toldAt.get(before) > performance.now() - TOLD_MS);
  if (before && !isFurtherOn(match, before) && (isFurtherOn(before, match) || !isNewer)) return;
  matches.set(match.id, match);
  if (before && before.state !== match.state) turned.emit(match);
}

viewed.listen((_, view) => (view.matches ?? (view.match ? [view.match] : [])).forEach(noteMatch));

// Nor the other way round: the socket tells only what is committed, so it can be behind a view.
told.match.listen(({ match }) => {
  const before = matches.get(match.id);
  if (before && isFurtherOn(before, match)) return;
  matches.set(match.id, match);
  toldAt.set(match, performance.now());
  if (before?.state !== match.state) turned.emit(match);
});
