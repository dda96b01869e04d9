// The form of an order. An order outlives its form, and is kept here until its fate is known.

import { newRequestId } from "../net/api.js";
import { deliver } from "../net/orders.js";
import { ignoreRefusal, sentenceFor } from "../net/refusals.js";
import { session } from "../net/session.js";
import { button, form, once } from "../ui/controls.js";
import { each, h } from "../ui/dom.js";
import { price } from "../ui/format.js";
import { problem } from "../ui/parts.js";
import { onLeave } from "../ui/scope.js";
import { toast } from "../ui/toasts.js";
import { t } from "../ui/words.js";
import { keepOrders, keptOrders } from "./kept-orders.js";

/** An answer can be quicker than a second press of Enter, so a form rests after its order. */
const REST_MS = 1000;

/** By instrument id, the order that is on its way or unconfirmed. It locks all the forms for him. */
const unsettled = new Map();
/** The state of each form that is on the page. */
const forms = new Set();

export const hasUnsettledOrder = () => unsettled.size > 0;

/**
 * A form whose button sends the order that `draft(offeredPrice)` returns, as a socket message.
 *
 * `obstacle()` is null if it can be sent and else says why not, and `label()` is the button's text.
 * An offered price is the new one after `PRICE_MOVED`, to be taken in one tap. A `warning` stays
 * in sight beside the button. `done` is called even if the form has left the page by then.
 */
export function orderForm({ instrument, draft, obstacle, label, look, warning, done }, ...fields) {
  const state = { instrument, refusal: null, restsUntil: 0 };
  forms.add(state);
  onLeave(() => forms.delete(state));
  const pending = () => unsettled.get(instrument.id);
  const isResting = () => Date.now() < state.restsUntil;
  const offer = () => (state.refusal?.code === "PRICE_MOVED" ? state.refusal.figures.price : null);
  const isBlocked = () => (pending() ? pending().isBusy : isResting() || obstacle() !== null);

  function refused(refusal) {
    // A sheet that was closed is out of sight a frame before it leaves the page.
    if (element.getClientRects().length) state.refusal = refusal;
    else tellRefusal(instrument, refusal);
  }

  function submit() {
    const order = pending() ?? {
      ...newOrder(draft(offer())),
      instrument,
      done,
      refused,
      at: Date.now(),
    };
    state.refusal = null;
    return send(order);
  }

  const says = () => {
    if (pending()) return pending().isBusy ? null : unconfirmed(instrument);
    return obstacle() ?? (state.refusal && sentenceFor(state.refusal));
  };
  const action = () => {
    if (pending()) return progress(pending());
    if (isResting()) return t("Done");
    return offer() ? t("{action} at {price}", { action: label(), price: price(offer()) }) : label();
  };
  const element = form(
    ".stack.order",
    {
      submit,
      isBlocked,
      oninput: () => Object.assign(state, { refusal: null, restsUntil: 0 }),
      onkeydown: (press) => press.repeat && press.key === "Enter" && press.preventDefault(),
    },
    h("fieldset.stack", { disabled: () => Boolean(pending()?.isUnconfirmed) }, fields),
    h(
      ".confirm",
      warning,
      problem(says),
      h(
        "button.button.primary",
        { "aria-disabled": isBlocked, "data-value": look, onclick: once() },
        action,
      ),
    ),
  );
  return element;
}

/** For every screen: the unconfirmed orders that no form on the page is showing. */
export function unconfirmedOrders() {
  keptOrders(session.user.id).forEach(takeUp);
  const isShown = (order) => [...forms].some((state) => isFor(state, order));
  return each(
    h(".contents"),
    () => [...unsettled.values()].filter((order) => order.isUnconfirmed && !isShown(order)),
    (order) => order,
    (order) =>
      h(
        "section.card.urgent",
        { "aria-label": t("Unconfirmed order") },
        h("p", unconfirmed(order().instrument)),
        button(
          ".button.primary",
          () => progress(order()),
          () => order().isBusy || send(order()),
        ),
      ),
  );
}

export function newOrder(message) {
  return { message: { ...message, clientRequestId: newRequestId() }, isInDoubt: false };
}

/** An order from before a reload, which may have been carried out. */
function takeUp(kept) {
  unsettled.set(kept.instrument.id, {
    ...kept,
    isInDoubt: true,
    isUnconfirmed: true,
    done: () => toast("tick", t("Your order for {name} was made", kept.instrument)),
    refused: (refusal) => tellRefusal(kept.instrument, refusal),
  });
}

async function send(order) {
  const keep = () => keepOrders(session.user.id, [...unsettled.values()]);
  unsettled.set(order.instrument.id, order);
  keep();
  order.isBusy = true;
  try {
    const reply = await deliver(order);
    unsettled.delete(order.instrument.id);
    for (const state of forms) {
      if (isFor(state, order)) state.restsUntil = Date.now() + REST_MS;
    }
    order.done(reply, order.message);
  } catch (error) {
    ignoreRefusal(error);
    order.isUnconfirmed = order.isInDoubt && leavesInDoubt(error);
    if (order.isUnconfirmed) return;
    unsettled.delete(order.instrument.id);
    order.refused(error);
  } finally {
    order.isBusy = false;
    keep();
  }
}

function isFor(state, order) {
  return state.instrument.id === order.instrument.id;
}

function tellRefusal({ name }, refusal) {
  toast("warning", t("Your order for {name} was not made", { name }), sentenceFor(refusal));
}

function progress({ isBusy }) {
  return isBusy ? t("Sending…") : t("Check again");
}

function unconfirmed({ name }) {
  return t(
    "Your order for {name} isn’t confirmed yet. Checking again is safe: it can’t be made twice.",
    { name },
  );
}

// These are refused before the server looks for an earlier attempt, so they tell nothing of it.
function leavesInDoubt(refusal) {
  return refusal.isUncertain || ["rate_limited", "maintenance"].includes(refusal.code);
}
