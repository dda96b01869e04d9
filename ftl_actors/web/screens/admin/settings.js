// Flags and settings. Their forms are made from the API's description, so none can be left out.

import { ACTIONS, ROLE_CODES, ROLES } from "../../game/actions.js";
import { config, loadConfig } from "../../game/config.js";
import { call, get } from "../../net/api.js";
import { field, form, input, numberField, select, switchBox } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { asTyped, parseNumber } from "../../ui/format.js";
import { captioned, card, problem } from "../../ui/parts.js";
import { Errand, Remote } from "../../ui/remote.js";
import { toast } from "../../ui/toasts.js";
import { t, tc, tn } from "../../ui/words.js";

const POINTS = "score_event_points";
const SWITCH = [
  ["false", t("Off")],
  ["true", t("On")],
];
const CHOICES = { fair: t("Fair price"), market: t("Market price") };

export function settingsPane() {
  const paths = ["/openapi.json", "/api/admin/settings", "/api/admin/flags"];
  return new Remote(() => Promise.all(paths.map((path) => get(path)))).view((latest) => {
    const [{ components }, settings, flags] = latest();
    const { Flags, GameSettings } = components.schemas;
    return [
      card(tc("switches for the whole game", "Flags"), flagSwitches(Flags.properties, flags)),
      card(t("Game settings"), settingsForm(GameSettings.properties, settings)),
    ];
  });
}

function flagSwitches(schemas, flags) {
  const errand = new Errand();
  const flip = async (name, box) => {
    await errand.run(async () => {
      config.flags = flags = await call("PATCH", "/api/admin/flags", { [name]: box.checked });
    });
    box.checked = flags[name];
  };
  const row = ([name, { title, description }]) =>
    h(
      "li",
      h(
        "label.item",
        captioned(title, description),
        switchBox(flags[name], ({ target }) => flip(name, target)),
      ),
    );
  return [h("ul.rows", Object.entries(schemas).map(row)), problem(() => errand.problem)];
}

function settingsForm(schemas, settings) {
  const names = Object.keys(schemas).filter((name) => name !== POINTS);
  const typed = Object.fromEntries(names.map((name) => [name, asText(settings[name])]));
  const typedPoints = mapPoints(settings[POINTS], asText);
  const errand = new Errand();
  let savedPoints = mapPoints(settings[POINTS], Number);
  const wantedPoints = () =>
    mapPoints(typedPoints, (text) => (text.trim() ? numberOrText(text) : 0));
  // Only these are sent, so that the rest keep their defaults, and another admin's changes.
  const changes = () => {
    const wanted = names.map((name) => [name, asValue(schemas[name].type, typed[name])]);
    const changed = wanted.filter(([name, value]) => value !== settings[name]);
    const points = changedPoints(wantedPoints(), savedPoints);
    return points.length ? [...changed, [POINTS, Object.fromEntries(points)]] : changed;
  };
  const save = async () => {
    const [sent, points] = [Object.fromEntries(changes()), wantedPoints()];
    await call("PATCH", "/api/admin/settings", sent).catch((refusal) => {
      const { field: name } = refusal.figures ?? {};
      const title = name && (schemas[name]?.title ?? name);
      if (title) refusal.message = refusal.message.replace(name, `“${title}”`);
      throw refusal;
    });
    [settings, savedPoints] = [{ ...settings, ...sent }, points];
    await loadConfig();
    toast("tick", t("Settings saved"));
  };
  const setting = (name) => {
    const { title, description, type, enum: choices } = schemas[name];
    if (type === "boolean") return field(title, select(typed, name, SWITCH), description);
    if (type === "string") return field(title, input(typed, name), description);
    if (!choices) return numberField(title, typed, name, { hint: description });
    const options = choices.map((choice) => [choice, CHOICES[choice] ?? choice]);
    return field(title, select(typed, name, options), description);
  };
  const isBlocked = () => !changes().length;
  return form(
    ".stack",
    { submit: () => errand.run(save), isBlocked },
    h(".settings", names.map(setting)),
    pointsTable(typedPoints),
    h(
      ".save-bar",
      problem(() => errand.problem),
      h("button.button.primary", { "aria-disabled": isBlocked }, () =>
        isBlocked() ? t("No changes") : tn("Save {count} change", "Save {count} changes", changes().length),
      ),
    ),
  );
}

function asText(value) {
  return typeof value === "number" ? (value < 0 ? "-" : "") + asTyped(Math.abs(value)) : String(value);
}

function asValue(type, text) {
  if (type === "boolean") return text === "true";
  return type === "string" ? text : numberOrText(text);
}

/** What is no number goes to the server as it is, which says what the setting takes. */
function numberOrText(typed) {
  const [, minus, digits] = typed.trim().match(/^([-−–]?)(.*)$/);
  const size = parseNumber(digits) ?? NaN;
  return Number.isNaN(size) ? typed : minus ? -size : size;
}

function scoredActions() {
  return Object.keys(ACTIONS).filter((action) => !action.startsWith("sub_"));
}

function mapPoints(points, convert) {
  const ofRole = (role) =>
    scoredActions().map((action) => [action, convert(points[role]?.[action] ?? 0)]);
  return Object.fromEntries(
    Object.keys(ROLES).map((role) => [role, Object.fromEntries(ofRole(role))]),
  );
}

/** [role, points] pairs, with only the points that differ. */
function changedPoints(wanted, saved) {
  return Object.entries(wanted).flatMap(([role, points]) => {
    const changed = Object.entries(points).filter(([action, value]) => value !== saved[role][action]);
    return changed.length ? [[role, Object.fromEntries(changed)]] : [];
  });
}

function pointsTable(typed) {
  const roles = Object.keys(ROLES);
  const row = (action) => {
    const { label } = ACTIONS[action];
    const cell = (role) =>
      h("td", input(typed[role], action, { "aria-label": `${label}, ${ROLES[role]}` }));
    return h("tr", h("th", { scope: "row" }, label), roles.map(cell));
  };
  return h(
    "table.points",
    h("caption", t("Points, from the next kick-off")),
    h(
      "thead",
      h(
        "tr",
        h("td"),
        roles.map((role) => h("th", { scope: "col" }, ROLE_CODES[role])),
      ),
    ),
    h("tbody", scoredActions().map(row)),
  );
}
