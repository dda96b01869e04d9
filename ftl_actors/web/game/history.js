// @ts-check
// Ledger entries as the lines of a history, in which a correction is a part of its bet's line.

const OPENINGS = ["position_opened", "shares_bought"];
export const EXITS = ["position_closed", "shares_sold"];

/**
 * Newest first, as `entries` are. Their amounts add up to the same. A line is an entry, and has:
 *
 * - if it is an exit, its corrections in `amount` and `realizedPnl`, and the latest's `event`;
 * - if it opened a bet that is still open, the corrections that wait for its end, as `carried`.
 *
 * @param {any[]} entries
 */
export function linesOf(entries) {
  /** @type {any[]} */
  const lines = [];
  /** @type {Map<string, { opening?: any, exits: any[], carried: number, event?: any }>} */
  const bets = new Map();
  for (const entry of entries.toReversed()) {
    const key = entry.positionId ?? entry.instrumentId;
    const bet = bets.get(key) ?? { exits: [], carried: 0 };
    const line = { ...entry };
    bets.set(key, bet);
    if (entry.type === "late_news") {
      const exit = bet.exits.findLast(({ matchId }) => !matchId || matchId === entry.matchId);
      const carried = exit ? (entry.carried ?? 0) : entry.realizedPnl;
      if (carried !== entry.realizedPnl) correct(exit, entry.realizedPnl - carried, entry.event);
      bet.carried = cents(bet.carried + carried);
      if (carried && isWorthNaming(entry.event)) bet.event = entry.event;
      // What a write-off or a restart had made up is no part of the bet.
      const amount = cents(entry.amount - entry.realizedPnl);
      if (amount) lines.push({ ...line, amount });
      continue;
    }
    if (OPENINGS.includes(entry.type)) bet.opening = line;
    if (EXITS.includes(entry.type)) {
      const hasEnded = entry.result !== undefined;
      const released = hasEnded && bet.opening ? bet.carried : (entry.corrected ?? 0);
      correct(line, released, bet.event);
      bet.carried = hasEnded ? 0 : cents(bet.carried - released);
      bet.exits.push(line);
      if (hasEnded) bet.opening = bet.event = undefined;
    }
    lines.push(line);
  }
  for (const { opening, carried, event } of bets.values()) {
    if (!opening || !carried) continue;
    Object.assign(opening, { carried, event, amount: cents(opening.amount + carried) });
  }
  return lines.reverse();
}

/**
 * @param {any} exit
 * @param {number} by
 * @param {any} event
 */
function correct(exit, by, event) {
  exit.amount = cents(exit.amount + by);
  exit.realizedPnl = cents(exit.realizedPnl + by);
  if (event && isWorthNaming(event)) exit.event = event;
}

/**
 * The same news as a notification tells of.
 * @param {{ action: string, revision: number | null }} event
 */
function isWorthNaming({ action, revision }) {
  return revision || ["goal", "own_goal", "assist", "goal_conceded", "red_card"].includes(action);
}

/** @param {number} amount */
function cents(amount) {
  return Math.round(100 * amount) / 100;
}
