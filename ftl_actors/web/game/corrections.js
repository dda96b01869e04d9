// @ts-check
// News moves a price a moment before it corrects the bets that were made after it happened. In
// between, such a bet would show a result that it never had. So it stays at the price before.

import { told } from "../net/socket.js";
import { sharesBought } from "./margin.js";
import { instruments, moved } from "./market.js";
import { matches } from "./matches.js";

/** A smaller move is taken for drift, which has no events to wait for. */
const LEAST_JUMP = 0.0025;
/** A price that an admin sets has no events, and a correction of under a cent is not made. */
const EVENTS_WAIT_MS = 2000;
const CORRECTION_WAIT_MS = 15_000;
const KEPT_ENTRIES = 200;

/**
 * @typedef {object} Move
 * @property {number} from The price before it.
 * @property {number} at
 * @property {number} corrected The corrections that the open bets on him had before it.
 * @property {boolean} isDue Whether its events show that a correction is on its way.
 * @property {number} until When to stop waiting, by the page's clock.
 */

/** @type {Map<string, Move>} By instrument id, his latest. */
const moves = new Map();
/** @type {Map<string, { at: number, since: number }>} Events whose price has yet to come. */
const unpriced = new Map();
/** @type {any[]} */
const entries = [];
/** @type {{ seq: number, positions: any[], holdings: any[] }} */
let shown = { seq: 0, positions: [], holdings: [] };

/** @param {typeof shown} account As the page now shows it. */
export function noteAccount({ seq, positions, holdings }) {
  shown = { seq, positions, holdings };
}

/** @param {string} instrumentId */
export function awaitsCorrection(instrumentId) {
  const move = moves.get(instrumentId);
  if (!move || Date.now() >= move.until) return false;
  if (correctedOf(instrumentId) !== move.corrected) return false;
  // The server corrects an account before it changes it in any other way.
  return !entries.some(
    (entry) => entry.instrumentId === instrumentId && entry.seq <= shown.seq && entry.at >= move.at,
  );
}

/** @param {string} instrumentId */
function correctedOf(instrumentId) {
  const his = [...shown.positions, ...shown.holdings].filter((it) => it.instrumentId === instrumentId);
  return his.reduce((total, { corrected }) => total + corrected, 0);
}

/**
 * The player, at the latest price that the account has been corrected for.
 * @param {string} instrumentId
 */
export function asCorrected(instrumentId) {
  const instrument = instruments.get(instrumentId);
  if (!awaitsCorrection(instrumentId)) return instrument;
  return { ...instrument, price: moves.get(instrumentId)?.from };
}

/**
 * Whether any bet on him has grown or shrunk since then.
 * @param {string} instrumentId
 * @param {number} since
 */
function hasTraded(instrumentId, since) {
  /** @param {any[]} rows */
  const recent = (rows) =>
    rows.filter(
      (row) => row.instrumentId === instrumentId && (row.at ?? row.openedAt ?? row.boughtAt) >= since,
    );
  const bought = new Map();
  for (const entry of recent(entries)) {
    bought.set(entry.positionId, (bought.get(entry.positionId) ?? 0) + sharesBought(entry));
  }
  const isOpen = recent([...shown.positions, ...shown.holdings]).length > 0;
  return isOpen || [...bought.values()].some((shares) => Math.abs(shares) > 1e-6);
}

/**
 * Once both his events and their price have come, in either order, it is known what to wait for.
 * @param {string} instrumentId
 */
function explainMove(instrumentId) {
  const [move, news] = [moves.get(instrumentId), unpriced.get(instrumentId)];
  if (!move || !news || instruments.get(instrumentId).pricedAt < news.at) return;
  unpriced.delete(instrumentId);
  move.isDue = hasTraded(instrumentId, news.since) || (move.isDue && awaitsCorrection(instrumentId));
  Object.assign(move, { at: news.at, until: move.isDue ? Date.now() + CORRECTION_WAIT_MS : 0 });
}

moved.listen((/** @type {any} */ it, /** @type {number} */ at, /** @type {any} */ before) => {
  if (!before || !matches.get(it.matchId)?.lagSeconds) {
    moves.delete(it.id);
    unpriced.delete(it.id);
    return;
  }
  if (before.price !== it.price && !awaitsCorrection(it.id)) {
    const isJump = Math.abs(it.price / before.price - 1) >= LEAST_JUMP;
    const until = isJump ? Date.now() + EVENTS_WAIT_MS : 0;
    moves.set(it.id, { from: before.price, at, corrected: correctedOf(it.id), isDue: false, until });
  }
  explainMove(it.id);
});

told.match.listen((/** @type {any} */ { events, happenedAt }) => {
  for (const { instrumentId, at, points } of events) {
    if (!points) continue;
    unpriced.set(instrumentId, { at, since: happenedAt[instrumentId] });
    explainMove(instrumentId);
  }
});

told.account.listen((/** @type {any} */ { entry }) => {
  if (entry.seq <= entries.at(-1)?.seq) return;
  if (entries.push(entry) > KEPT_ENTRIES) entries.shift();
});
