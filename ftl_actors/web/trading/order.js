// The form of an order, which stays with it until its fate is known.

import { newRequestId } from "../net/api.js";
import { deliver } from "../net/orders.js";
import { ignoreRefusal, sentenceFor } from "../net/refusals.js";
import { form } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { price } from "../ui/format.js";
import { problem } from "../ui/parts.js";

const UNCONFIRMED =
  "This order isn’t confirmed yet. Checking again is safe: it can’t be made twice.";

/**
 * A form whose button sends the order that `draft(offeredPrice)` returns, as a socket message.
 *
 * `obstacle()` is null if it can be sent and else says why not, and `label()` is the button's text.
 * An offered price is the new one after `PRICE_MOVED`, to be taken in one tap. A `warning` stays
 * in sight beside the button.
 */
export function orderForm({ draft, obstacle, label, look, warning, done }, ...fields) {
  const state = { isBusy: false, refusal: null, unconfirmed: null };
  const offer = () => (state.refusal?.code === "PRICE_MOVED" ? state.refusal.figures.price : null);
  const isBlocked = () => state.isBusy || (!state.unconfirmed && obstacle() !== null);

  async function submit() {
    const order = state.unconfirmed ?? newOrder(draft(offer()));
    Object.assign(state, { isBusy: true, refusal: null });
    try {
      const reply = await deliver(order);
      state.unconfirmed = null;
      done(reply, order.message);
    } catch (error) {
      ignoreRefusal(error);
      state.refusal = error;
      state.unconfirmed = order.isInDoubt && leavesInDoubt(error) ? order : null;
    } finally {
      state.isBusy = false;
    }
  }

  const says = () => {
    if (state.isBusy) return null;
    if (state.unconfirmed) return UNCONFIRMED;
    return obstacle() ?? (state.refusal && sentenceFor(state.refusal));
  };
  const action = () => {
    if (state.isBusy) return "Sending…";
    if (state.unconfirmed) return "Check again";
    return offer() ? `${label()} at ${price(offer())}` : label();
  };
  return form(
    ".stack.order",
    {
      submit,
      isBlocked,
      oninput: () => (state.refusal = null),
      "data-unsettled": () => state.isBusy || Boolean(state.unconfirmed),
    },
    h("fieldset.stack", { disabled: () => Boolean(state.unconfirmed) }, fields),
    h(
      ".confirm",
      warning,
      problem(says),
      h("button.button.primary", { "aria-disabled": isBlocked, "data-value": look }, action),
    ),
  );
}

export function newOrder(message) {
  return { message: { ...message, clientRequestId: newRequestId() }, isInDoubt: false };
}

// These are refused before the server looks for an earlier attempt, so they tell nothing of it.
function leavesInDoubt(refusal) {
  return refusal.isUncertain || ["rate_limited", "maintenance"].includes(refusal.code);
}
