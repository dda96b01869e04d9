// How a list was read: each guess, as a menu that overrides it.

import { ROLES } from "../../game/actions.js";
import { field } from "../../ui/controls.js";
import { each, h, swap } from "../../ui/dom.js";
import { t, tc } from "../../ui/words.js";

/** A column that is wrongly taken for the role may have a word in every row. */
const MAX_WORDS = 100;
/** So few unknown words are asked about first. More suggest a wrong column, which must stay in reach. */
const MAX_ASKED = 8;

const fieldNames = () => ({
  name: t("Name"),
  first_name: t("First name"),
  last_name: t("Last name"),
  team: t("Team"),
  role: tc("on the pitch", "Role"),
  base_price: t("Price"),
  sportmonks_id: t("Sportmonks id"),
  api_football_id: t("API-Football id"),
  home: t("Home team"),
  away: t("Away team"),
  teams: t("Both teams"),
  kick_off: t("Date and time"),
  date: t("Date"),
  time: t("Time"),
  zone: t("Zone"),
  round: t("Round"),
});

const encodings = () => [
  ["utf-8", "UTF-8"],
  ["cp1252", t("Western European")],
  ["cp1250", t("Central European")],
  ["cp1254", t("Turkish")],
  ["cp1251", t("Cyrillic")],
  ["cp1253", t("Greek")],
  ["cp1256", t("Arabic")],
  ["mac-roman", "Mac"],
  ["cp850", "DOS"],
];

const plain = (names) => names.map((name) => [name, name]);

/**
 * @param {any} state The `reading`, the `choices` that are sent, and the `doubts` that were raised.
 * @param {string} kind
 * @param {() => Promise<void>} preview
 */
export function readingOf(state, kind, preview) {
  /** A menu is kept while its options are, so that it keeps the focus. */
  const menus = (selector, read) =>
    each(
      h(selector),
      () => (state.reading ? read(state, kind) : []),
      (it) => JSON.stringify([it.key, it.options, !it.hint]),
      (latest) => menu(latest, preview),
    );
  const unused = () => state.reading?.unusedColumns.join(", ");
  return [
    menus(".menus.pairs", () => words(state, kind).asked),
    menus(".stack.menus", questions),
    swap(
      () => state.reading?.headings.length > 0,
      (hasHeadings) =>
        hasHeadings && [
          h("h3", t("Columns")),
          menus(".menus.pairs", columns),
          h("small", () => unused() && t("Columns not used: {headings}", { headings: unused() })),
        ],
    ),
    h("h3", { hidden: () => !state.reading || !words(state, kind).others.length }, t("Words")),
    menus(".menus.pairs", () => words(state, kind).others),
  ];
}

function menu(latest, preview) {
  const { label, options, key, hint } = latest();
  const value = () => String(latest().into[key] ?? latest().guess ?? "");
  const onchange = ({ target }) => {
    latest().into[key] = key === "skipUnready" ? target.value === "true" : target.value;
    return preview();
  };
  const isUnsaid = options.every(([option]) => option !== "");
  const control = h(
    "select",
    { value, onchange },
    isUnsaid && h("option", { value: "", disabled: true }, t("Choose…")),
    options.map(([option, text]) => h("option", { value: option }, text)),
  );
  return field(label, control, hint && (() => latest().hint));
}

function questions({ reading, choices, doubts }, kind) {
  const ask = (key, isCalledFor, label, known, hint) => {
    const guess = reading[key];
    const isOther = guess && known.every(([it]) => it !== guess);
    const options = isOther ? [[guess, guess], ...known] : known;
    const isShown = isCalledFor || key in choices || doubts.includes(key);
    return isShown && { key, label, options, hint, guess, into: choices };
  };
  const names = reading.names.join(", ");
  const checkNames = t("Check these names: {names}", { names });
  const device = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const zones = new Set([device, "UTC", ...Intl.supportedValuesOf("timeZone")]);
  const [repeat, move, add] =
    kind === "players"
      ? [t("A player who is listed for another team"), t("Move him"), t("Add a namesake")]
      : [t("Teams that are to meet at another time"), t("Move the match"), t("Add a second match")];
  const unready = ask("skipUnready", reading.headings.length, t("Rows that are not yet known"), [
    ["false", t("Keep them")],
    ["true", t("Leave them out")],
  ]);
  return [
    ask("encoding", names, t("Encoding"), encodings(), names && checkNames),
    ask("sheet", reading.sheets.length > 1, tc("of a spreadsheet", "Sheet"), plain(reading.sheets)),
    ask("dates", reading.dates, t("Order of dates"), [
      ["day-first", t("Day first")],
      ["month-first", t("Month first")],
    ]),
    ask("zone", reading.zone, t("Time zone"), plain([...zones])),
    ask("repeats", false, repeat, [
      ["move", move],
      ["add", add],
    ]),
    unready && { ...unready, guess: false },
  ].filter(Boolean);
}

function columns({ reading, choices: { columns: into } }) {
  const [labels, options] = [fieldNames(), [["", tc("no column", "None")], ...plain(reading.headings)]];
  const column = ([key, guess]) => ({ key, label: labels[key] ?? key, options, guess, into });
  return Object.entries(reading.columns).map(column);
}

/** Those that the server could not guess come first. */
function words({ reading, choices }, kind) {
  const skip = ["skip", t("Leave out these rows")];
  const waiting = kind === "fixtures" ? [["unknown", t("Not known yet")]] : [];
  const roles = Object.entries(ROLES).reverse();
  const options = { role: [...roles, skip], team: [...waiting, skip, ...plain(reading.teams)] };
  const all = reading.words.map((it) => ({
    key: `${it.field}:${it.text}`,
    label: it.text,
    options: options[it.field],
    guess: it.meaning,
    into: choices.values,
  }));
  const isGuessed = ({ key, guess }) => Number(Boolean(guess) && !(key in choices.values));
  all.sort((one, other) => isGuessed(one) - isGuessed(other));
  const unknown = all.filter((it) => !isGuessed(it)).length;
  const asked = all.splice(0, unknown > MAX_ASKED ? 0 : unknown);
  return { asked, others: all.slice(0, MAX_WORDS) };
}
