import { config } from "../../game/config.js";
import { loadInstruments } from "../../game/market.js";
import { clockOf, matches, scoreline, turned } from "../../game/matches.js";
import { post } from "../../net/api.js";
import { paced } from "../../net/http.js";
import { numberField } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { optionalNumber } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { captioned, card, linkRow } from "../../ui/parts.js";
import { Remote, requestForm } from "../../ui/remote.js";
import { Watched } from "../../ui/watched.js";
import { t } from "../../ui/words.js";
import { sourceName } from "./feeds.js";
import { FixtureForm } from "./fixture-form.js";
import { adminList, pagesAt } from "./list.js";

const RELOAD_EVERY_MS = 1000;

export function matchesPane() {
  // It keeps the scores and minutes of those in play up to date.
  new Watched("scores");
  const [soonest, latest, byName] = [
    ["kickOff", t("Earliest first")],
    ["-kickOff", t("Latest first")],
    ["home", t("By the home side")],
  ];
  const list = (stage, orders, search, none) => {
    const read = pagesAt("/api/admin/matches", "matches", { stage });
    const { view, reload } = adminList({ read, row: consoleLink, orders, search, none });
    turned.listen(paced(RELOAD_EVERY_MS, reload));
    return view;
  };
  return h(
    ".halves",
    h(
      ".stack",
      card(
        t("Open matches"),
        list("open", [soonest, latest, byName], t("Search open matches"), t("No match is open.")),
      ),
      card(t("New match, run by hand"), new Remote(loadInstruments).view(newMatchForm)),
    ),
    card(
      t("Finished matches"),
      list("over", [latest, soonest, byName], t("Search finished matches"), t("No match has finished yet.")),
    ),
  );
}

function consoleLink(row) {
  const match = () => (row().state === "live" && matches.get(row().id)) || row();
  const facts = () => [clockOf(match()), match().round, sourceName(match().source)];
  return linkRow(
    `#/admin/matches/${row().id}`,
    captioned(() => scoreline(match()), () => facts().filter(Boolean).join(" · ")),
    icon("forward"),
  );
}

function newMatchForm(players) {
  const fixture = new FixtureForm(players());
  const typed = { lag: "" };
  const create = async () => {
    const body = { ...fixture.fields, lagSeconds: optionalNumber(typed.lag) };
    const match = await post("/api/admin/matches", body);
    location.hash = `#/admin/matches/${match.id}`;
  };
  return requestForm(
    { send: create, action: t("Schedule the match") },
    fixture.teamsAndTime(),
    fixture.round(),
    numberField(t("Lag in seconds"), typed, "lag", {
      placeholder: () => String(config.settings.hand_lag_seconds),
      hint: t(
        "The longest from an event to your first tap, with the television’s delay. Trades made meanwhile are corrected.",
      ),
    }),
  );
}
