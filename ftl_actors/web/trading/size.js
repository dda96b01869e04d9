import { freeMargin } from "../game/account.js";
import { config } from "../game/config.js";
import { lotsFor, marginFor } from "../game/margin.js";
import { count, money, parseNumber } from "../ui/format.js";

/** A warning if a waiting order with this stake could not be filled now, and else null. */
export function shortfall(stake) {
  const spare = Math.max(freeMargin(), 0);
  if (stake <= spare) return null;
  return `You have only ${money(spare)} to stake. Unless you have ${money(stake)} when he gets there, this order will be rejected.`;
}

/** A bet's size, typed as a `stake` or as `lots`. The one that was not typed follows the price. */
export class Size {
  #price;
  #isInLots = false;
  #typed;

  constructor(price, stake) {
    this.#price = price;
    this.#typed = String(stake);
  }

  get stake() {
    if (!this.#isInLots) return this.#typed;
    return String(marginFor(this.#price(), this.lotSize) || "");
  }

  set stake(typed) {
    [this.#isInLots, this.#typed] = [false, typed];
  }

  get lots() {
    return this.#isInLots ? this.#typed : String(this.lotSize || "");
  }

  set lots(typed) {
    [this.#isInLots, this.#typed] = [true, typed];
  }

  get lotSize() {
    const typed = parseNumber(this.#typed) ?? NaN;
    return this.#isInLots ? typed : lotsFor(typed, this.#price());
  }

  /** Why it can't be traded, in the terms that it was typed in. Null if it can. */
  problem() {
    const [lots, most] = [this.lotSize, config.settings.max_lots_per_position];
    if (this.#isInLots) {
      if (!(lots >= 0.01)) return "Enter a size of at least 0.01 lots.";
      if (Number(lots.toFixed(2)) !== lots) return "The size goes in steps of 0.01 lots.";
      return lots > most ? `The size can be ${count(most, "lot")} at most.` : null;
    }
    const stakeOf = (size) => money(marginFor(this.#price(), size));
    if (!(lots >= 0.01)) return `Enter a stake of at least ${stakeOf(0.01)}.`;
    return lots > most ? `One bet can stake ${stakeOf(most)} at most.` : null;
  }
}
