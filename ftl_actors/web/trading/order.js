// Sending an order, and seeing it through to a certain answer.

import { refreshAccount } from "../game/account.js";
import { loadConfig } from "../game/config.js";
import { call, newRequestId } from "../net/api.js";
import { pause } from "../net/http.js";
import { ignoreRefusal, Refusal, sentenceFor } from "../net/refusals.js";
import { form } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { price } from "../ui/format.js";
import { problem } from "../ui/parts.js";

const RETRY_WAITS_MS = [500, 1500];
const UNCONFIRMED =
  "This order isn’t confirmed yet. Checking again is safe: it can’t be made twice.";

/**
 * A form whose button sends the order that `draft(offeredPrice)` returns: `{method, path, body}`.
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
    const order = state.unconfirmed ?? withNewId(draft(offer()));
    Object.assign(state, { isBusy: true, refusal: null });
    try {
      const reply = await deliver(order);
      state.unconfirmed = null;
      refreshAccount();
      done(reply, order.body);
    } catch (error) {
      ignoreRefusal(error);
      state.refusal = error;
      state.unconfirmed = order.isInDoubt && leavesInDoubt(error) ? order : null;
      // The page would have counted this wait down, had it known of the setting.
      if (["min_hold", "sell_cooldown"].includes(error.code)) loadConfig().catch(ignoreRefusal);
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
    { submit, isBlocked, oninput: () => (state.refusal = null) },
    h("fieldset.stack", { disabled: () => Boolean(state.unconfirmed) }, fields),
    h(
      ".confirm",
      warning,
      problem(says),
      h("button.button.primary", { "aria-disabled": isBlocked, "data-value": look }, action),
    ),
  );
}

function withNewId({ method = "POST", path, body }) {
  return { method, path, body: { ...body, clientRequestId: newRequestId() }, isInDoubt: false };
}

// Every attempt carries the same id, so the server carries out one of them at most.
async function deliver(order) {
  for (const wait of [...RETRY_WAITS_MS, null]) {
    try {
      const reply = await call(order.method, order.path, order.body);
      if (reply.durable) return reply;
      throw new Refusal(503, { error: "unavailable" });
    } catch (error) {
      if (!error.isUncertain) throw error;
      order.isInDoubt = true;
      if (wait === null) throw error;
      await pause(wait);
    }
  }
}

// These are refused before the server looks for an earlier attempt, so they tell nothing of it.
function leavesInDoubt(refusal) {
  return refusal.isUncertain || ["rate_limited", "maintenance"].includes(refusal.code);
}
