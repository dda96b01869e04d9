// The user's account: kept up by the socket, and valued here as prices move.

import { ignoreRefusal } from "../net/refusals.js";
import { opened, priced, send, told } from "../net/socket.js";
import { follow, refollow, viewed } from "../net/topics.js";
import { Signal } from "../ui/scope.js";
import { config } from "./config.js";
import { asCorrected, noteAccount } from "./corrections.js";
import {
  marginFor,
  profitAt,
  quoteFor,
  SHARES_PER_LOT,
  sharesWorth,
  signedLots,
} from "./margin.js";
import { instruments, learn, loadInstrument, moved } from "./market.js";
import { isLive, noteMatchOf, payoutPrice, topicsOfStake } from "./payout.js";

export const account = {
  balance: 0,
  usedMargin: 0,
  positions: [],
  holdings: [],
  orders: [],
  seq: 0,
};
/** Emits each new ledger entry once, also those that were missed while disconnected. */
export const posted = new Signal();

// The goal that ended a stake, and its price, can be told after the end of the stake is.
const FOLLOWED_AFTER_END_MS = 5000;

/** Bets that have only just ended. */
const justEnded = new Set();
let heardSeq = null;
let isSocketNew = false;

/** The last ledger entry known of. The socket may tell of one before `account` has caught up. */
export const lastSeq = () => Math.max(account.seq, heardSeq);

/** Whether `account` shows changes whose ledger entries have yet to come. */
export const isLedgerBehind = () => heardSeq < account.seq;

/** Make sure that the players of these rows are known, so that they can be named. */
export async function learnPlayers(rows) {
  const ids = new Set(rows.map((row) => row.instrumentId).filter(Boolean));
  await Promise.all([...ids].filter((id) => !instruments.has(id)).map(loadInstrument));
}

export function about(instrumentId, rows) {
  return rows.filter((row) => row.instrumentId === instrumentId);
}

export const allStakes = () => [...account.positions, ...account.holdings, ...account.orders];

/** Keep the prices and the news of every stake coming, for as long as the view lasts. */
export function followStakes() {
  follow(() => [...allStakes(), ...[...justEnded].filter(isLive)].flatMap(topicsOfStake));
}

export function netLots(instrumentId) {
  return sum(inPlay(instrumentId), signedLots);
}

export function closingQuote(position, instrument = instruments.get(position.instrumentId)) {
  const isBuying = position.direction === "short";
  return payoutPrice(position) ?? quoteFor(instrument, netLots(instrument.id), isBuying);
}

/** What closing it would add to the balance, which has had its corrections already. */
function profitOf(position) {
  return profitAt(position, closingQuote(position, asCorrected(position.instrumentId)));
}

/** The true result of cashing out so many lots of it, with their share of its corrections. */
export function resultOf(position, lotSize = position.lotSize) {
  const part = Math.round(100 * position.carried) * Math.round(100 * lotSize);
  const corrected = Math.floor(part / Math.round(100 * position.lotSize)) / 100;
  return profitOf({ ...position, lotSize }) + corrected;
}

/** Near enough: the socket carries the market price, and shares keep their distance from it. */
export function sharePriceOf({ price, sharePremium }) {
  return price + sharePremium;
}

export function worthOf(holding) {
  const [instrument, paidAt] = [asCorrected(holding.instrumentId), payoutPrice(holding)];
  if (paidAt !== null) return paidAt * holding.shares;
  return sharesWorth(sharePriceOf(instrument), instrument.k, -holding.shares);
}

export function paidPerShare({ avgPrice, corrected, shares }) {
  return avgPrice - corrected / shares;
}

export function holdingProfit(holding) {
  const cost = holding.value - holding.unrealizedPnl;
  return worthOf(holding) - cost;
}

export const equity = () => account.balance + sum(account.positions, profitOf);
export const freeMargin = () => equity() - account.usedMargin;
export const marginLevel = () => (account.usedMargin ? equity() / account.usedMargin : null);
export const sharesValue = () => sum(account.holdings, worthOf);
export const openProfit = () =>
  sum(account.positions, resultOf) + sum(account.holdings, holdingProfit);

/** The account once `proposed` is open and the player's price has moved by `move`, all else still. */
export function accountAfter({ id, kMod }, proposed, move) {
  const held = inPlay(id);
  const net = netLots(id) + signedLots(proposed);
  // The order's own lots move the market price, though not the user's quotes.
  const market = { price: proposed.openPrice + kMod * signedLots(proposed) + move, kMod };
  const profitThen = (it) => profitAt(it, quoteFor(market, net, it.direction === "short"));
  return {
    equity: equity() - sum(held, profitOf) + sum([...held, proposed], profitThen),
    usedMargin: account.usedMargin + marginFor(proposed.openPrice, proposed.lotSize),
    price: market.price,
    net,
  };
}

/** The player's price that would wash the account out once `proposed` is open. */
export function washoutPrice(instrument, proposed) {
  const after = accountAfter(instrument, proposed, 0);
  const cushion = after.equity - config.settings.washout_level * after.usedMargin;
  return after.price - cushion / (after.net * SHARES_PER_LOT);
}

export function sum(rows, amountOf) {
  return rows.reduce((total, row) => total + amountOf(row), 0);
}

/** The positions that the player's price still moves. */
function inPlay(instrumentId) {
  return about(instrumentId, account.positions).filter((it) => payoutPrice(it) === null);
}

/** `rows` with `changed` in their places, or else at the end. */
function merged(rows, changed, key) {
  return [...new Map([...rows, ...changed].map((row) => [row[key], row])).values()];
}

// A row's trailing stop may be older than the one that the page has been moving.
function keepTrail(position) {
  const before = account.positions.find(({ positionId }) => positionId === position.positionId);
  if (position.trailingStop === null || before?.trailingStop !== position.trailingStop) return;
  if (before.correctedOpenPrice !== position.correctedOpenPrice) return;
  const better = position.direction === "long" ? Math.max : Math.min;
  position.trailingStopPrice = better(position.trailingStopPrice, before.trailingStopPrice);
}

function keepFollowing(stake) {
  justEnded.add(stake);
  setTimeout(() => justEnded.delete(stake) && refollow(), FOLLOWED_AFTER_END_MS);
}

// Prices wait for a broadcast, so a correction can overtake the price that it is for.
function takeNewerPrice({ id, idx, price, state }, at) {
  const known = instruments.get(id);
  if (known.isLive && at > known.pricedAt) priced.emit({ idx, price, at, state });
}

told.stakes.listen(({ whole, seq, balance, usedMargin, ended, pricedAt, ...changed }) => {
  changed.instruments.forEach(learn);
  for (const listing of changed.instruments) takeNewerPrice(listing, pricedAt[listing.id]);
  if (!whole) changed.positions.forEach(keepTrail);
  const hasEnded = ({ positionId }) => ended.includes(positionId);
  account.positions.filter(hasEnded).forEach(keepFollowing);
  const rows = (kind, key) =>
    merged(whole ? [] : account[kind], changed[kind], key).filter((it) => !ended.includes(it[key]));
  Object.assign(account, {
    seq,
    balance,
    usedMargin,
    positions: rows("positions", "positionId"),
    holdings: rows("holdings", "instrumentId"),
    orders: rows("orders", "orderId").sort((a, b) => b.placedAt - a.placedAt),
  });
  noteAccount(account);
  // A game that is restored from a backup can have gone back.
  if (whole) heardSeq = Math.min(heardSeq ?? seq, seq);
  if (isSocketNew && seq > heardSeq) send({ action: "resume", after: heardSeq });
  isSocketNew = false;
  allStakes().forEach(noteMatchOf);
  refollow();
});

viewed.listen((_, view) => view.instruments && allStakes().forEach(noteMatchOf));

// A trailing stop moves without a ledger entry, so the page moves it as the server does.
moved.listen(({ id, price }) => {
  for (const position of about(id, account.positions)) {
    if (position.trailingStopPrice === null) continue;
    position.trailingStopPrice =
      position.direction === "long"
        ? Math.max(position.trailingStopPrice, price - position.trailingStop)
        : Math.min(position.trailingStopPrice, price + position.trailingStop);
  }
});

opened.listen(() => (isSocketNew = true));

told.account.listen(async ({ entry }) => {
  // One that comes out of turn will come again, after those that `resume` brings.
  if (entry.seq !== heardSeq + 1) return;
  heardSeq = entry.seq;
  // Only a player who was traded on another device can be unknown.
  if (entry.instrumentId && !instruments.has(entry.instrumentId)) {
    await learnPlayers([entry]).catch(ignoreRefusal);
  }
  posted.emit(entry);
});
