// Importing a squad list or a fixture list: a file, its preview, and a button.

import { post } from "../../net/api.js";
import { Refusal } from "../../net/refusals.js";
import { field, form, input, select } from "../../ui/controls.js";
import { h, swap, when } from "../../ui/dom.js";
import { capitalised, count, price } from "../../ui/format.js";
import { card, named, problem } from "../../ui/parts.js";
import { Errand } from "../../ui/remote.js";

const MAX_MEGABYTES = 2;
const UNSAID = ["", "Choose…"];

const fullTime = new Intl.DateTimeFormat(undefined, {
  weekday: "short",
  day: "numeric",
  month: "short",
  year: "numeric",
  hour: "numeric",
  minute: "2-digit",
  timeZoneName: "short",
}).format;

const LISTS = {
  players: {
    title: "Import squads",
    label: "Squad list",
    hint: "CSV or .xlsx, with the columns name, team and role, and perhaps price.",
    noun: "player",
    describe: (row) => [
      h("strong.name", row.name),
      h("small", named(row.team), ` · ${row.role} · ${price(row.basePrice)}`),
    ],
  },
  fixtures: {
    title: "Import fixtures",
    label: "Fixture list",
    hint: "CSV or .xlsx, with the columns home, away and kick-off. Import the squads first.",
    noun: "fixture",
    describe: (row) => [
      h("strong", named(row.home), " v ", named(row.away)),
      h("small", fullTime(row.dueAt), row.note && ` · ${row.note}`),
    ],
  },
};

const ownZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;
const zones = () => ["UTC", ...Intl.supportedValuesOf("timeZone")].map((zone) => [zone, zone]);

/** By the field that a refusal names: a label, and the choices if they are fixed. */
const QUESTIONS = {
  zone: ["Time zone", () => [[ownZone(), `This device’s: ${ownZone()}`], ...zones()]],
  dates: [
    "Order of dates",
    () => [
      ["day-first", "Day first"],
      ["month-first", "Month first"],
    ],
  ],
  repeats: [
    "Repeats",
    () => [
      ["move", "Move the scheduled match"],
      ["add", "Add a second match"],
    ],
  ],
  encoding: [
    "Encoding",
    () => [
      ["cp1252", "Western (cp1252)"],
      ["cp1250", "Central European (cp1250)"],
      ["cp1254", "Turkish (cp1254)"],
      ["cp1251", "Cyrillic (cp1251)"],
      ["mac_roman", "Mac (mac_roman)"],
      ["cp850", "DOS (cp850)"],
    ],
  ],
  sheet: ["Sheet"],
};

export function importsPane() {
  return h(".halves", Object.keys(LISTS).map(importCard));
}

function importCard(kind) {
  const list = LISTS[kind];
  // `answers` gains a key for each doubt that the server has had about this file.
  const state = { file: null, content: null, answers: {}, report: null };
  const errand = new Errand();

  const send = async (preview) => {
    const given = Object.entries(state.answers).filter(([, answer]) => answer);
    const body = { file: state.content, preview, ...Object.fromEntries(given) };
    try {
      state.report = { ...(await post(`/api/admin/imports/${kind}`, body)), preview };
    } catch (error) {
      const doubt = error.figures?.field;
      if (Object.hasOwn(QUESTIONS, doubt)) state.answers[doubt] ??= "";
      // An import that may have happened is safe to repeat, so its button stays.
      if (!error.isUncertain) state.report = null;
      throw error;
    }
  };
  const preview = () =>
    errand.run(async () => {
      state.report = null;
      state.content ??= await base64Of(state.file);
      await send(true);
    });
  const confirm = () => errand.run(() => send(false));

  const isBusy = () => errand.isBusy;
  const chooser = h("input", {
    type: "file",
    accept: ".csv,.tsv,.txt,.json,.xlsx",
    disabled: isBusy,
    // So that the same file can be chosen again once it has been put right.
    onclick: (event) => (event.target.value = ""),
    onchange: (event) => {
      Object.assign(state, { file: event.target.files[0], content: null, answers: {} });
      return state.file && preview();
    },
  });
  const question = ([name, [label, choices]]) => {
    const attributes = { onchange: preview, disabled: isBusy };
    const control = () =>
      choices
        ? select(state.answers, name, [UNSAID, ...choices()], attributes)
        : input(state.answers, name, attributes);
    return swap(
      () => name in state.answers && state.answers,
      (isAsked) => isAsked && field(label, control()),
    );
  };
  const isReady = () => state.report?.preview && toDo(state.report) > 0;
  return card(
    list.title,
    form(
      ".stack",
      { submit: confirm, isBlocked: () => !isReady() },
      field(list.label, chooser, list.hint),
      problem(() => errand.problem),
      Object.entries(QUESTIONS).map(question),
      h("p", { role: "status" }, () => (isBusy() ? "Working…" : summary(state.report))),
      when(isReady, () =>
        h("button.button.primary", () => `Import ${count(toDo(state.report), list.noun)}`),
      ),
      swap(
        () => state.report,
        (report) => report && rowsOf(report, list),
      ),
    ),
  );
}

function toDo(report) {
  return report?.rows.filter(({ change }) => change !== "unchanged").length ?? 0;
}

function summary(report) {
  if (!report) return "";
  const counts = new Map();
  for (const { change } of report.rows) counts.set(change, (counts.get(change) ?? 0) + 1);
  const figures = [...counts].map(([change, many]) => `${many} ${change}`).join(", ");
  return report.preview ? `Preview: ${figures}. Nothing has changed yet.` : `Imported: ${figures}.`;
}

function rowsOf({ rows, unusedColumns }, { describe }) {
  const row = (it) =>
    h("li.item.compact", h("span.what", describe(it)), h("small", capitalised(it.change)));
  return [
    unusedColumns.length > 0 && h("small", "Columns not used: ", named(unusedColumns.join(", "))),
    h("ul.rows", rows.map(row)),
  ];
}

async function base64Of(file) {
  const refusal = (message) => new Refusal(400, { error: "invalid_request", message });
  if (file.size > MAX_MEGABYTES * 2 ** 20)
    throw refusal(`Nothing was imported: the file is over the limit of ${MAX_MEGABYTES} MB.`);
  const content = await file.arrayBuffer().catch(() => {
    throw refusal("The file cannot be read. Choose it again.");
  });
  return btoa(Array.from(new Uint8Array(content), (byte) => String.fromCharCode(byte)).join(""));
}
