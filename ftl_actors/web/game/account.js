// The user's account: read when the socket tells of a change, and valued here as prices move.

import { get } from "../net/api.js";
import { paced } from "../net/http.js";
import { ignoreRefusal } from "../net/refusals.js";
import { link, opened, send, told } from "../net/socket.js";
import { redraw } from "../ui/frame.js";
import { Signal } from "../ui/scope.js";
import { config } from "./config.js";
import {
  marginFor,
  profitAt,
  quoteFor,
  SHARES_PER_LOT,
  sharesWorth,
  signedLots,
} from "./margin.js";
import { follow, instruments, loadInstrument, moved, resubscribe } from "./market.js";

const MOST_ORDERS = 200;
const READ_EVERY_MS = 1000;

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

let heardSeq = null;
let areOrdersStale = true;
let isStale = false;

/** The last ledger entry known of. The socket tells of one before `account` has caught up. */
export const lastSeq = () => Math.max(account.seq, heardSeq);

export async function loadAccount() {
  const [portfolio, orders] = await Promise.all([
    get("/api/portfolio"),
    areOrdersStale ? readOrders() : account.orders,
  ]);
  await learnPlayers([...portfolio.positions, ...portfolio.holdings, ...orders]);
  Object.assign(account, portfolio, { orders });
  heardSeq ??= portfolio.seq;
  resubscribe();
  redraw();
}

export const refreshAccount = paced(READ_EVERY_MS, async () => {
  try {
    isStale = false;
    await loadAccount();
  } catch (refusal) {
    ignoreRefusal(refusal);
    isStale = areOrdersStale = true;
  }
});

/** Make sure that the players of these rows are known, so that they can be named. */
export async function learnPlayers(rows) {
  const ids = new Set(rows.map((row) => row.instrumentId).filter(Boolean));
  await Promise.all([...ids].filter((id) => !instruments.has(id)).map(loadInstrument));
}

export function about(instrumentId, rows) {
  return rows.filter((row) => row.instrumentId === instrumentId);
}

export function netLots(instrumentId) {
  return sum(about(instrumentId, account.positions), signedLots);
}

export function closingQuote({ instrumentId, direction }) {
  return quoteFor(instruments.get(instrumentId), netLots(instrumentId), direction === "short");
}

export function profitOf(position) {
  return profitAt(position, closingQuote(position));
}

/** Near enough: the socket carries the market price, and shares keep their distance from it. */
export function sharePriceOf({ price, sharePremium }) {
  return price + sharePremium;
}

export function worthOf({ instrumentId, shares }) {
  const instrument = instruments.get(instrumentId);
  return sharesWorth(sharePriceOf(instrument), instrument.k, -shares);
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
  sum(account.positions, profitOf) + sum(account.holdings, holdingProfit);

/** The account once `proposed` is open and the player's price has moved by `move`, all else still. */
export function accountAfter({ id, kMod }, proposed, move) {
  const held = about(id, account.positions);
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

async function readOrders() {
  areOrdersStale = false;
  return (await get("/api/orders", { status: "waiting", limit: MOST_ORDERS })).orders;
}

// A player's whole match is followed, so that its goals are heard of on every screen.
follow(() =>
  [...account.positions, ...account.holdings, ...account.orders].flatMap(({ instrumentId }) => {
    const { matchId } = instruments.get(instrumentId);
    return matchId ? [{ instrumentId }, { matchId }] : [{ instrumentId }];
  }),
);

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

opened.listen(() => send({ action: "resume", after: heardSeq }));

told.account.listen(async ({ entry }) => {
  if (entry.seq <= heardSeq) return;
  heardSeq = entry.seq;
  areOrdersStale ||= entry.type.startsWith("order_");
  if (entry.seq > account.seq || areOrdersStale) refreshAccount();
  await learnPlayers([entry]).catch(ignoreRefusal);
  posted.emit(entry);
});

setInterval(() => isStale && link.status === "live" && refreshAccount(), 5 * READ_EVERY_MS);
