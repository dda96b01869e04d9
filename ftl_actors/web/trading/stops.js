// A position's three stops, as fields.

import { profitAt } from "../game/margin.js";
import { numberField } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { parseNumber, price, signedMoney } from "../ui/format.js";

export const STOPS = {
  stopLoss: "Stop loss",
  takeProfit: "Take profit",
  trailingStop: "Trailing stop",
};

export function typedStops(position = {}) {
  return Object.fromEntries(Object.keys(STOPS).map((key) => [key, String(position[key] ?? "")]));
}

export function parseStops(typed) {
  return Object.fromEntries(Object.keys(STOPS).map((key) => [key, parseNumber(typed[key])]));
}

/** What is wrong with `stops` for a position in `direction` at the price `at`. Null if nothing. */
export function stopsProblem(stops, direction, at) {
  const sign = direction === "long" ? 1 : -1;
  const sides = { stopLoss: -sign, takeProfit: sign };
  for (const [key, level] of Object.entries(stops)) {
    if (level === null) continue;
    const name = STOPS[key].toLowerCase();
    if (!(level > 0)) return `The ${name} must be a number above zero.`;
    if (key in sides && (level - at) * sides[key] <= 0) {
      return `The ${name} of a ${direction} must be ${sides[key] > 0 ? "above" : "below"} ${price(at)}.`;
    }
  }
  return null;
}

/** `position()` gives the direction, size and opening price that the stops are for. */
export function stopFields(typed, position) {
  const outcome = (key, otherwise) => () => {
    const profit = profitAt(position(), parseNumber(typed[key]) ?? NaN);
    return Number.isNaN(profit) ? otherwise : `About ${signedMoney(profit)}`;
  };
  const stop = (key, hint) => numberField(STOPS[key], typed, key, { hint, placeholder: "None" });
  return h(
    ".columns",
    stop("stopLoss", outcome("stopLoss", "Limits a loss")),
    stop("takeProfit", outcome("takeProfit", "Banks a gain")),
    stop("trailingStop", "A distance"),
  );
}
