// The server's sums (rules/margin.py), so that figures follow prices without a request.
// They are only ever shown: the server works out every fill itself.

export const SHARES_PER_LOT = 5;
export const LEVERAGE = 10;

const PIP_LOTS_PER_CENT = 10_000 / SHARES_PER_LOT;
const pips = (price) => Math.round(price * 10_000);
const hundredths = (lots) => Math.round(lots * 100);

export function signedLots({ direction, lotSize }) {
  return direction === "long" ? lotSize : -lotSize;
}

export function marginFor(price, lots) {
  return Math.ceil((pips(price) * hundredths(lots)) / (PIP_LOTS_PER_CENT * LEVERAGE)) / 100;
}

/** The most lots whose margin is no more than this. */
export function lotsFor(margin, price) {
  return Math.floor((hundredths(margin) * PIP_LOTS_PER_CENT * LEVERAGE) / pips(price)) / 100;
}

export function profitAt(position, price) {
  const move = pips(price) - pips(position.openPrice);
  return Math.floor((move * hundredths(signedLots(position))) / PIP_LOTS_PER_CENT) / 100;
}

/** A position as if it had opened at its corrected price, by which its stops in money go. */
export function atCorrectedPrice(position) {
  return { ...position, openPrice: position.correctedOpenPrice };
}

/** What a ledger entry added to the user's stake in a player, in shares. */
export function sharesBought(entry) {
  const sign = { position_opened: 1, shares_bought: 1, position_closed: -1, shares_sold: -1 };
  if (!(entry.type in sign)) return 0;
  return sign[entry.type] * (entry.shares ?? signedLots(entry) * SHARES_PER_LOT);
}

/** The worse, for the user, of the market price with and without their own net lots. */
export function quoteFor({ price, kMod }, ownLots, isBuying) {
  return (isBuying ? Math.max : Math.min)(price, price - kMod * ownLots);
}

/** What a number of shares cost, or fetch when it is below zero: each moves the price by `k`. */
export function sharesWorth(sharePrice, k, shares) {
  return Math.abs(shares) * (sharePrice + (k * (shares - 1)) / 2);
}
