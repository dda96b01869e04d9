import { h } from "./dom.js";
import { icon } from "./icons.js";

const SHOWN_MS = 4500;
const MOST = 2;

export const toasts = h(".toasts", { role: "log", "aria-label": "Latest news" });

export function toast(symbol, title, detail) {
  const element = h(".toast", icon(symbol), h("div", h("strong", title), detail && h("p", detail)));
  toasts.append(element);
  if (toasts.childElementCount > MOST) toasts.firstElementChild.remove();
  setTimeout(() => element.remove(), SHOWN_MS);
}

/** A modal dialog hides all that is outside it, from the eye and from a screen reader. */
export function raiseToasts() {
  (document.querySelector("dialog[open]") ?? document.querySelector(".shell")).append(toasts);
}
