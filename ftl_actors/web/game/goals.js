// Goals, and what each did to the user's money.
//
// A goal reaches the page in parts, in any order: its prices, its events, the bets that it closed,
// and corrections for trades made after it happened. Their times tell which belong together.

import { told } from "../net/socket.js";
import { Signal } from "../ui/scope.js";
import { about, account, netLots, posted, sum } from "./account.js";
import { SHARES_PER_LOT, signedLots } from "./margin.js";
import { moved } from "./market.js";
import { isOver } from "./matches.js";

const KEPT_MS = 30_000;

/** Emits a match, a goal given or taken back in it, and the events that came with that. */
export const scored = new Signal();

/** By instrument id: recent `moves` while the user had money on him, `exits` and `corrections`. */
const recent = new Map();
/** By match id, how many changes by admins the socket had told of. */
const revisionsTold = new Map();

/** The players of `events` that the user had money on, each with what the events did to it. */
export function effectsOf(events) {
  const firsts = new Map(events.toReversed().map((event) => [event.instrumentId, event]));
  return [...firsts.values()].flatMap(({ instrumentId, name, at }) => {
    const { moves = [], exits = [], corrections = [] } = recent.get(instrumentId) ?? {};
    const since = (rows) => rows.filter((row) => row.at >= at);
    const first = since(moves).find((move) => move.pricedAfter < at);
    // Several prices can carry one time: a shot, its goal, and the drift up to them.
    const jump = moves.filter((move) => move.at === first?.at);
    const corrected = since(corrections);
    if (!jump.length && !corrected.length) return [];
    // A bet that was closed part of the way through the jump missed the rest of it.
    const missed = ({ shares, price }) => shares * ((jump.at(-1)?.price ?? price) - price);
    const amount = sum([...jump, ...corrected], (row) => row.amount) - sum(since(exits), missed);
    return [{ instrumentId, name, amount, isCorrected: corrected.length > 0 }];
  });
}

function note(instrumentId, kind, row) {
  const rows = recent.get(instrumentId) ?? { moves: [], exits: [], corrections: [] };
  rows[kind] = [...rows[kind].filter(({ at }) => at > row.at - KEPT_MS), row];
  recent.set(instrumentId, rows);
}

moved.listen(({ id, price }, at, before) => {
  const held = sum(about(id, account.holdings), (holding) => holding.shares);
  // The news that this price closed a bet can come before the price does.
  const closed = (recent.get(id)?.exits ?? []).filter((exit) => exit.at >= at);
  const shares = netLots(id) * SHARES_PER_LOT + held + sum(closed, (exit) => exit.shares);
  if (!shares || !before) return;
  note(id, "moves", { at, price, pricedAfter: before.at, amount: shares * (price - before.price) });
});

posted.listen((entry) => {
  const { type, instrumentId, at, price, realizedPnl, closedBy } = entry;
  if (type === "position_closed" && closedBy !== "user") {
    note(instrumentId, "exits", { at, price, shares: signedLots(entry) * SHARES_PER_LOT });
  }
  if (type === "late_news") note(instrumentId, "corrections", { at, amount: realizedPnl });
});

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
