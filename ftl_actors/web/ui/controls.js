// Inputs. Each is bound to one key of a plain object, which is the form's whole state.

import { h, when } from "./dom.js";
import { asTyped, isAmbiguous } from "./typed-numbers.js";
import { t } from "./words.js";

let lastId = 0;

export function uniqueId() {
  return `control-${++lastId}`;
}

/** A form that does nothing while `isBlocked()`. Unlike `disabled`, that leaves the focus alone. */
export function form(selector, { submit, isBlocked = () => false, ...attributes }, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    return isBlocked() ? null : submit();
  };
  return h(`form${selector}`, { ...attributes, onsubmit }, ...children);
}

export function button(selector, label, onclick, attributes = {}) {
  return h(`button${selector}`, { type: "button", onclick, ...attributes }, label);
}

/**
 * A click handler that passes over the second half of a double click, for a button that may have
 * come under the pointer since the first.
 */
export function once(onclick = () => {}) {
  return (click) => (click.detail > 1 ? click.preventDefault() : onclick());
}

function bound(state, key) {
  return { value: () => state[key], oninput: (event) => (state[key] = event.target.value) };
}

export function input(state, key, attributes = {}) {
  return h("input", { autocomplete: "off", ...bound(state, key), ...attributes });
}

export function textArea(state, key, attributes) {
  return h("textarea", { ...bound(state, key), ...attributes });
}

export function switchBox(checked, onchange) {
  return h("input", { type: "checkbox", role: "switch", checked, onchange });
}

export function switchFor(state, key) {
  return switchBox(state[key], ({ target }) => (state[key] = target.checked));
}

export function field(label, control, hint) {
  control.id = uniqueId();
  const note = hint && h("small", { id: uniqueId() }, hint);
  if (note) control.setAttribute("aria-describedby", note.id);
  return h(".field", h("label", { for: control.id }, label), control, note);
}

/** `isNew` has the browser suggest a password, and offer to save it. */
export function passwordField(label, state, key, { isNew = false } = {}) {
  const kind = isNew
    ? { autocomplete: "new-password", minlength: 8 }
    : { autocomplete: "current-password" };
  const control = input(state, key, { type: "password", required: true, maxlength: 256, ...kind });
  return field(label, control, isNew && t("At least 8 characters."));
}

export function numberField(label, state, key, { hint, ...attributes } = {}) {
  const typed = () => String(state[key] ?? "").trim();
  const twoWays = () =>
    t("That can be read in two ways. Type {large} or {small}.", {
      large: typed().replace(/[.,]/, ""),
      small: asTyped(Number(typed().replace(",", "."))),
    });
  const whole = field(label, input(state, key, { inputmode: "decimal", ...attributes }), hint);
  whole.append(
    when(
      () => isAmbiguous(typed()),
      () => h("small.problem", { role: "alert" }, twoWays),
    ),
  );
  return whole;
}

/** `choices` are [value, label] pairs, or ready-made groups of options. */
export function select(state, key, choices, attributes = {}) {
  const options = choices.map((it) => (Array.isArray(it) ? h("option", { value: it[0] }, it[1]) : it));
  return h("select", { ...bound(state, key), ...attributes }, options);
}

/** [value, label] pairs as radio buttons in a row, so the arrow keys work as they should. */
export function segments(label, state, key, choices, look = "") {
  const name = uniqueId();
  const segment = ([value, text]) =>
    h(
      "label",
      { "data-value": value },
      h("input", {
        type: "radio",
        name,
        checked: () => state[key] === value,
        onchange: () => (state[key] = value),
      }),
      h("span", text),
    );
  return h(`.segments${look}`, { role: "radiogroup", "aria-label": label }, choices.map(segment));
}

/** Shortcuts that fill in a field: [label, action] pairs. */
export function chips(label, shortcuts) {
  const buttons = shortcuts.map(([text, onclick]) => button(".chip", text, onclick));
  return h(".chips", { role: "group", "aria-label": label }, buttons);
}

/**
 * A switch for each [value, label] pair. `chosen()` lists the values that are on, and `choose` is
 * given the new list. A switch moves only once `chosen()` has changed.
 */
export function switches(choices, chosen, choose) {
  const row = ([value, label]) => {
    const onchange = ({ target }) => {
      const others = chosen().filter((it) => it !== value);
      const wanted = target.checked ? [...others, value] : others;
      target.checked = chosen().includes(value);
      return choose(wanted);
    };
    const checked = () => chosen().includes(value);
    return h("label.item.compact", h("span.what", label), switchBox(checked, onchange));
  };
  return h("div", choices.map(row));
}
