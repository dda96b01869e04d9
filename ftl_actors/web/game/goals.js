// Goals, and what each did to the user's money.
//
// A goal reaches the page in parts, in any order: its prices, its events, the account's stakes, the
// bets that it closed, and corrections for trades made after it happened. So each part is only
// noted as it comes, and their times tell which belong together.

import { told } from "../net/socket.js";
import { Signal } from "../ui/scope.js";
import { about, account, isLedgerBehind, netLots, posted, sum } from "./account.js";
import { awaitsCorrection } from "./corrections.js";
import { SHARES_PER_LOT, sharesBought } from "./margin.js";
import { instruments, moved } from "./market.js";
import { isOver } from "./matches.js";

const KEPT_MS = 30_000;

/** Emits a match, a goal given or taken back in it, and the events that came with that. */
export const scored = new Signal();

/** By instrument id, oldest first: his recent price moves, and the user's recent ledger entries. */
const moves = new Map();
const entries = new Map();
/** By match id, how many changes by admins the socket had told of. */
const revisionsTold = new Map();

/**
 * The players of `events` that the user had money on, each with what the events did to it. Null
 * while entries that may be part of that are still on their way.
 */
export function effectsOf(events) {
  if (isLedgerBehind() || events.some(isIncomplete)) return null;
  const firsts = new Map(events.toReversed().map((event) => [event.instrumentId, event]));
  return [...firsts.values()].flatMap(({ instrumentId, name, at }) => {
    const since = (recent) => (recent.get(instrumentId) ?? []).filter((row) => row.at >= at);
    const isOfThese = ({ event }) => events.some(({ action }) => action === event?.action);
    const corrections = since(entries).filter(isOfThese);
    const gain = gainFrom(jumpAt(at, since(moves)), instrumentId, since(entries));
    if (gain === null && !corrections.length) return [];
    const amount = (gain ?? 0) + sum(corrections, ({ realizedPnl }) => realizedPnl);
    return [{ instrumentId, name, amount, isCorrected: corrections.length > 0 }];
  });
}

/** A correction counts only together with the move that it is for. */
function isIncomplete({ instrumentId: id, at }) {
  const isCorrected = entries.get(id)?.some((entry) => entry.event && entry.at >= at);
  return awaitsCorrection(id) || (isCorrected && instruments.get(id).pricedAt < at);
}

function jumpAt(at, later) {
  const first = later.find(({ before }) => before.at < at);
  // Several prices can carry one time: a shot, its goal, and the drift up to them.
  const last = later.findLast((move) => move.at === first?.at);
  return first && { from: first.before.price, to: last.price };
}

/** Null if the user had nothing on him. `later` has their entries for him since the jump. */
function gainFrom(jump, instrumentId, later) {
  const holdings = about(instrumentId, account.holdings);
  const heldNow = netLots(instrumentId) * SHARES_PER_LOT + sum(holdings, (it) => it.shares);
  const applied = later.filter(({ seq }) => seq <= account.seq);
  const heldThen = heldNow - sum(applied, sharesBought);
  if (!jump || Math.abs(heldThen) < 1e-6) return null;
  // A bet that was closed part of the way through the jump missed the rest of it.
  const exits = later.filter((it) => it.type === "position_closed" && it.closedBy !== "user");
  const missed = sum(exits, (exit) => -sharesBought(exit) * (jump.to - exit.price));
  return heldThen * (jump.to - jump.from) - missed;
}

function note(recent, instrumentId, row) {
  const rows = recent.get(instrumentId) ?? [];
  rows.push(row);
  while (rows[0].at < row.at - KEPT_MS) rows.shift();
  recent.set(instrumentId, rows);
}

moved.listen(({ id, price }, at, before) => before && note(moves, id, { at, price, before }));
posted.listen((entry) => entry.instrumentId && note(entries, entry.instrumentId, entry));

told.match.listen(({ match, events }) => {
  const isEdit = match.revisions > revisionsTold.get(match.id);
  revisionsTold.set(match.id, match.revisions);
  if (isEdit || isOver(match)) return;
  const goals = events.filter(({ action }) => action === "goal" || action === "own_goal");
  // A feed that names another scorer takes the goal back and gives it again, as one incident.
  const isRenamed = ({ incidentId, count }) =>
    incidentId && goals.some((other) => other.incidentId === incidentId && other.count * count < 0);
  for (const goal of goals.filter((each) => !isRenamed(each))) {
    const together = events.filter(({ at }) => at === goal.at);
    scored.emit(match, goal, together);
  }
});
