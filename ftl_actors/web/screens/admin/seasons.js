// Ending one season and starting the next.

import { get, post } from "../../net/api.js";
import { button, field, form, input } from "../../ui/controls.js";
import { each, h } from "../../ui/dom.js";
import { moment } from "../../ui/format.js";
import { card, named, problem } from "../../ui/parts.js";
import { Errand, Remote } from "../../ui/remote.js";
import { every } from "../../ui/scope.js";
import { openSheet } from "../../ui/sheet.js";

const REFRESH_MS = 5000;

export function seasonsPane() {
  const remote = new Remote(async () => (await get("/api/seasons")).seasons.reverse());
  every(REFRESH_MS, remote.reload);
  return card(
    "Seasons",
    remote.view((seasons) => [
      each(h("ul.rows"), seasons, ({ id }) => id, row),
      button(".button", "End this season", () => openEnding(seasons()[0], remote.reload)),
    ]),
  );
}

function row(season) {
  const span = ({ startedAt, endedAt }) => {
    if (!startedAt) return "Starting: last season’s trades are being closed";
    return endedAt ? `${moment(startedAt)} to ${moment(endedAt)}` : `Since ${moment(startedAt)}`;
  };
  return h(
    "li.item",
    h(
      "span.what",
      h("strong", named(season().name)),
      h("small", () => span(season())),
    ),
  );
}

function openEnding(ending, reload) {
  const state = { name: `Season ${ending.id + 1}` };
  const errand = new Errand();
  openSheet(`End ${ending.name}`, (close) =>
    form(
      ".stack",
      { submit: () => errand.run(() => post("/api/admin/seasons", state).then(reload).then(close)) },
      h(
        "p",
        "Every open trade is closed at its price now, the final table is kept, and every wallet ",
        "starts again. Accounts, groups and XP carry on. This cannot be undone.",
      ),
      field("Name of the next season", input(state, "name", { required: true })),
      problem(() => errand.problem),
      h("button.button.primary", { "aria-disabled": () => errand.isBusy }, "Start the new season"),
    ),
  );
}
