// Ending one season and starting the next, and the time zone that its weeks go by.

import { config, loadConfig } from "../../game/config.js";
import { call, get, post } from "../../net/api.js";
import { session } from "../../net/session.js";
import { button, field, form, input, select } from "../../ui/controls.js";
import { each, h, when } from "../../ui/dom.js";
import { moment } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { captioned, card, linkRow, named, problem } from "../../ui/parts.js";
import { Errand, Remote } from "../../ui/remote.js";
import { openSheet } from "../../ui/sheet.js";
import { toast } from "../../ui/toasts.js";
import { t } from "../../ui/words.js";
import { publishedCard } from "./published.js";

const REFRESH_MS = 5000;

export function seasonsPane() {
  return h(".halves", h(".stack", seasonsCard(), timeZoneCard()), publishedCard());
}

/** Above whatever an admin or a scorer does, from practice until the first real kick-off. */
export function levelStartOffer() {
  const remote = new Remote(() => get("/api/seasons"), REFRESH_MS);
  const stopSimulating = () => call("PATCH", "/api/admin/settings", { simulated_matches: false }).then(loadConfig);
  const open = () => openEnding(remote.value.seasons.at(-1), remote.reload, stopSimulating);
  return when(
    () => remote.value?.needsLevelStart,
    () =>
      card(
        t("Before the first real match"),
        h(
          "p.notice.warning",
          icon("warning"),
          t("Wallets still hold what was won or lost in simulated matches. A fan who went bust there cannot climb this season’s table."),
        ),
        session.user.role === "admin"
          ? button(".button.primary", t("Start everyone level"), open)
          : h("p", t("Ask an admin to start everyone level before you kick off.")),
      ),
  );
}

function seasonsCard() {
  const remote = new Remote(async () => (await get("/api/seasons")).seasons.reverse(), REFRESH_MS);
  return card(
    t("Seasons"),
    remote.view((seasons) => [
      each(h("ul.rows"), seasons, ({ id }) => id, row),
      button(".button", t("End this season"), () => openEnding(seasons()[0], remote.reload)),
    ]),
  );
}

function row(season) {
  const span = ({ startedAt, endedAt }) => {
    if (!startedAt) return t("Starting: last season’s trades are being closed");
    const start = moment(startedAt);
    return endedAt ? t("{start} to {end}", { start, end: moment(endedAt) }) : t("Since {start}", { start });
  };
  return linkRow(
    `#/rankings/season/${season().id}`,
    captioned(named(season().name), () => span(season())),
  );
}

function openEnding(ending, reload, prepare = async () => {}) {
  const state = { name: t("Season {number}", { number: ending.id + 1 }), endingId: ending.id };
  const errand = new Errand();
  const end = () => prepare().then(() => post("/api/admin/seasons", state));
  openSheet(t("End {season}", { season: ending.name }), (close) =>
    form(
      ".stack",
      { submit: () => errand.run(() => end().then(reload).then(close)) },
      h(
        "p",
        t(
          "Every open trade is closed at its price now, the final table is kept, fans are told their places, and every wallet starts again. Accounts, groups and XP carry on. This cannot be undone.",
        ),
      ),
      field(t("Name of the next season"), input(state, "name", { required: true })),
      problem(() => errand.problem),
      h("button.button.primary", { "aria-disabled": () => errand.isBusy }, t("Start the new season")),
    ),
  );
}

function timeZoneCard() {
  const typed = { time_zone: config.settings.time_zone };
  const here = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const zones = new Set([typed.time_zone, here, "UTC", ...Intl.supportedValuesOf("timeZone")]);
  const choices = [...zones].map((zone) => [zone, zone.replaceAll("_", " ")]);
  const errand = new Errand();
  const save = async () => {
    await call("PATCH", "/api/admin/settings", typed);
    await loadConfig();
    toast("tick", t("Time zone saved"));
  };
  const isBlocked = () => typed.time_zone === config.settings.time_zone;
  return card(
    t("Weeks and times"),
    form(
      ".stack",
      { submit: () => errand.run(save), isBlocked },
      field(
        t("Time zone"),
        select(typed, "time_zone", choices),
        t("A week begins on Monday in this zone. A match with no named round belongs to its week."),
      ),
      problem(() => errand.problem),
      h("button.button", { "aria-disabled": isBlocked }, t("Save the time zone")),
    ),
  );
}
