import { config } from "../../game/config.js";
import { instruments, loadInstruments } from "../../game/market.js";
import { clockOf, matchesIn, OVER, scoreline } from "../../game/matches.js";
import { post } from "../../net/api.js";
import { button, field, form, input, numberField, select } from "../../ui/controls.js";
import { each, h, when } from "../../ui/dom.js";
import { capitalised, optionalNumber } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { pagedList } from "../../ui/paged-list.js";
import { card, empty, problem } from "../../ui/parts.js";
import { Errand, Remote } from "../../ui/remote.js";
import { Watched } from "../../ui/watched.js";
import { ESSENTIALS, likelyStarters, squadOf } from "./console/line-ups.js";
import { sourceName } from "./feeds.js";

export function matchesPane() {
  const scores = new Watched("scores");
  const list = (states, none) => {
    const found = () => matchesIn(...states);
    return scores.view(() => [
      each(
        h("ul.rows"),
        found,
        ({ id }) => id,
        (match) => h("li", consoleLink(match)),
      ),
      when(
        () => !found().length,
        () => empty("calendar", none),
      ),
    ]);
  };
  // The page knows only the matches nearest to now.
  const shown = { isEvery: false };
  const every = when(
    () => shown.isEvery,
    () =>
      card(
        "Every match",
        pagedList("/api/matches", "matches", (match) => consoleLink(() => match)),
      ),
    () => button(".button", "List every match", () => (shown.isEvery = true)),
  );
  return h(
    ".halves",
    h(
      ".stack",
      card("Open matches", list(["scheduled", "live", "settling"], "No match is open.")),
      card("New match, run by hand", new Remote(loadInstruments).view(newMatchForm)),
    ),
    h(".stack", card("Finished matches", list(OVER, "No match has finished yet.")), every),
  );
}

function consoleLink(match) {
  return h(
    "a.item",
    { href: `#/admin/matches/${match().id}` },
    h(
      "span.what",
      h("strong", () => scoreline(match())),
      h("small", () => `${clockOf(match())} · ${sourceName(match().source)}`),
    ),
    icon("forward"),
  );
}

function newMatchForm() {
  const players = [...instruments.values()].filter(({ state }) => state !== "inactive");
  const teams = [...new Set(players.map(({ team }) => team))].sort();
  if (teams.length < 2) {
    const add = h("a.button", { href: "#/admin/players" }, "Add players");
    return empty("person", "A match needs players of two teams.", add);
  }
  const chosen = { home: "", away: "" };
  const typed = { kickOff: "", lag: "" };
  const errand = new Errand();
  const create = async () => {
    const squads = [squadOf(chosen.home, players), squadOf(chosen.away, players)];
    const starters = squads.flatMap(likelyStarters);
    const bench = squads.flat().filter((player) => !starters.includes(player));
    const match = await post("/api/admin/matches", {
      ...chosen,
      instrumentIds: starters.map(({ id }) => id),
      benchIds: bench.map(({ id }) => id),
      actions: ESSENTIALS,
      kickOffAt: typed.kickOff ? new Date(typed.kickOff).getTime() : undefined,
      lagSeconds: optionalNumber(typed.lag),
    });
    location.hash = `#/admin/matches/${match.id}`;
  };
  const choices = [["", "Choose a team"], ...teams.map((team) => [team, team])];
  const side = (key) =>
    field(`${capitalised(key)} team`, select(chosen, key, choices, { required: true }));
  return form(
    ".stack",
    { submit: () => errand.run(create) },
    side("home"),
    side("away"),
    field(
      "Kick-off",
      input(typed, "kickOff", { type: "datetime-local" }),
      "Optional, and only shown to fans. You pick the elevens and start the clock next.",
    ),
    numberField("Lag in seconds", typed, "lag", {
      placeholder: () => String(config.settings.hand_lag_seconds),
      hint: "The longest from an event to your first tap, with the television’s delay. Trades made meanwhile are corrected.",
    }),
    problem(() => errand.problem),
    h("button.button.primary", "Schedule the match"),
  );
}
