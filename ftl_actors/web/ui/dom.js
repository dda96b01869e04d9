// Elements are built here, never parsed from strings, so text can only ever be text.

import { bind, redraw } from "./frame.js";
import { onLeave, scoped } from "./scope.js";

const SVG = "http://www.w3.org/2000/svg";
const SVG_TAGS = new Set(["svg", "g", "path", "line", "circle", "rect", "text"]);

/**
 * `h("a.button", { href }, "Open")`. The attributes may be left out. An attribute or a child that
 * is a function is live: the element follows what it returns.
 */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS(SVG, tag)
    : document.createElement(tag || "div");
  if (classes.length) element.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  append(element, children);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), thenRedraw(value));
    else if (typeof value === "function") bind(element, value, (now) => set(element, name, now));
    else set(element, name, value);
  }
  return element;
}

/** What `build` makes of the value of `read`, made afresh whenever that changes. */
export function swap(read, build) {
  const slot = h(".contents");
  let leave = null;
  bind(slot, read, (value) => {
    leave?.();
    slot.replaceChildren();
    [, leave] = scoped(() => append(slot, [build(value)]));
  });
  onLeave(() => leave());
  return slot;
}

export function when(test, build, otherwise = () => null) {
  return swap(
    () => Boolean(test()),
    (holds) => (holds ? build() : otherwise()),
  );
}

/**
 * Keep a child of `list` for each of `items()`. A row lasts as long as its key, and so keeps the
 * focus; `build` is given a function that returns the row's latest item.
 */
export function each(list, items, keyOf, build) {
  const rows = new Map();
  const reconcile = () => {
    const wanted = new Map(items().map((item) => [keyOf(item), item]));
    for (const [key, row] of rows) {
      if (wanted.has(key)) continue;
      row.leave();
      row.element.remove();
      rows.delete(key);
    }
    let next = list.firstElementChild;
    for (const [key, item] of wanted) {
      const row = rows.get(key) ?? {};
      row.item = item;
      if (!row.element) [row.element, row.leave] = scoped(() => build(() => row.item));
      rows.set(key, row);
      if (row.element === next) next = next.nextElementSibling;
      else list.insertBefore(row.element, next);
    }
  };
  bind(list, reconcile, () => {});
  onLeave(() => rows.forEach((row) => row.leave()));
  return list;
}

function append(element, children) {
  for (const child of children.flat(Infinity)) {
    if (typeof child === "function") {
      const text = element.appendChild(new Text());
      bind(element, child, (value) => (text.data = isNothing(value) ? "" : value));
    } else if (!isNothing(child)) {
      element.append(child);
    }
  }
}

function set(element, name, value) {
  if (name === "value" || name === "checked") {
    if (element[name] !== value) element[name] = value;
  } else if (name.startsWith("--")) {
    element.style.setProperty(name, value);
  } else if (isNothing(value)) {
    element.removeAttribute(name);
  } else {
    element.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
  }
}

function isNothing(value) {
  return value === null || value === undefined || value === false;
}

function thenRedraw(handler) {
  return async (event) => {
    redraw();
    await handler(event);
    redraw();
  };
}
