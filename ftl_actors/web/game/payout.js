// @ts-check
// Stakes that full time has yet to pay. Their players may be trading again, at prices that are not theirs.

import { latestOf } from "../net/topics.js";
import { instruments, topicsOfMatch, topicsOfPlayer } from "./market.js";
import { matches } from "./matches.js";

/** @typedef {{ instrumentId: string }} Stake */

/** @type {WeakMap<Stake, string>} */
const matchIds = new WeakMap();

/**
 * A stake stays with its match until it is paid, though its player leaves at the whistle.
 * @param {Stake} stake
 */
export function noteMatchOf(stake) {
  if (!["live", "settling"].includes(stateOf(stake))) {
    matchIds.set(stake, instruments.get(stake.instrumentId).matchId);
  }
}

/** @param {Stake} stake */
export function topicsOfStake(stake) {
  const matchId = matchIds.get(stake);
  return matchId ? topicsOfMatch(matchId) : topicsOfPlayer(stake.instrumentId);
}

/**
 * The whistle's price, while the stake waits to be paid.
 * @param {Stake} stake
 * @returns {number | null}
 */
export function payoutPrice(stake) {
  if (stateOf(stake) !== "settling") return null;
  /** @type {(Stake & { finalPrice: number | null })[]} */
  const moves = latestOf(`squads/${matchIds.get(stake)}`)?.body?.moves ?? [];
  return moves.find(({ instrumentId }) => instrumentId === stake.instrumentId)?.finalPrice ?? null;
}

/** @param {Stake} stake */
export function isLive(stake) {
  return stateOf(stake) === "live";
}

/** @param {Stake} stake */
function stateOf(stake) {
  return matches.get(matchIds.get(stake))?.state;
}
