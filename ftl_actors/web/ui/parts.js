// Small pieces that most screens share.

import { h, when } from "./dom.js";
import { signedMoney, trend } from "./format.js";
import { icon } from "./icons.js";
import { t } from "./words.js";

/** A gain or a loss, told by its sign and an arrow as well as its colour. */
export function change(read, format = signedMoney) {
  return h("span.change", { "data-trend": () => trend(read()) }, () => format(read()));
}

export function card(title, ...children) {
  return h("section.card", { "aria-label": title }, h("h2", title), children);
}

/** [label, value] pairs. */
export function figures(look, pairs) {
  return h(
    `dl${look}`,
    pairs.map(([label, value]) => h("div", h("dt", label), h("dd", value))),
  );
}

export function empty(symbol, sentence, ...more) {
  return h(".empty", icon(symbol), h("p", sentence), more);
}

/** Where a form says what went wrong. Screen readers announce it. */
export function problem(read) {
  return h("p.problem", { role: "alert" }, read);
}

/** The `problem` of `source`, for a place where an empty one would leave a gap. */
export function problemIfAny(source) {
  const read = () => source.problem;
  return when(read, () => problem(read));
}

/** A caution that is there only while `read()` gives its words. */
export function warning(read) {
  return h(
    "p.notice.warning",
    { role: "status", "aria-label": t("Warning"), hidden: () => !read() },
    icon("warning"),
    h("span", read),
  );
}

/** A name that someone typed, kept from reordering the text around it. */
export function named(name) {
  return h("bdi", name);
}

export function badge(name) {
  const words = name.match(/\p{L}[\p{L}\p{M}]*/gu) ?? ["?"];
  const [first, second] = words.map((word) => word.match(/\P{M}\p{M}*/gu));
  const hue = [...name].reduce((sum, letter) => (sum * 37 + letter.codePointAt(0)) % 359, 0);
  const initials = (second ? first[0] + second[0] : first.slice(0, 3).join("")).toUpperCase();
  return h("span.badge", { "--hue": hue, "aria-hidden": true }, initials);
}

export function backLink(href, label) {
  return h("a.back", { href }, icon("back"), label);
}

/** The words of a list's row. */
export function captioned(title, caption) {
  return h("span.what", h("strong", title), h("small", caption));
}

export function linkRow(href, ...children) {
  return h("li", h("a.item", { href }, children));
}
