import { config } from "../../game/config.js";
import { instruments, loadInstruments } from "../../game/market.js";
import { clockOf, loadMatches, matchesIn, scoreline } from "../../game/matches.js";
import { post } from "../../net/api.js";
import { field, form, numberField, select } from "../../ui/controls.js";
import { each, h, swap, when } from "../../ui/dom.js";
import { capitalised, optionalNumber } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { card, empty, problem } from "../../ui/parts.js";
import { Errand, Remote } from "../../ui/remote.js";

const STARTERS = 11;
const PLACES = [
  ["starts", "Starts"],
  ["bench", "Bench"],
  ["out", "Left out"],
];

export function matchesPane() {
  const open = () => matchesIn("scheduled", "live", "settling");
  const row = (match) =>
    h(
      "li",
      h(
        "a.item",
        { href: `#/admin/matches/${match().id}` },
        h(
          "span.what",
          h("strong", () => scoreline(match())),
          h(
            "small",
            () =>
              `${clockOf(match())} · ${match().source === "hand" ? "By hand" : capitalised(match().source)}`,
          ),
        ),
        icon("forward"),
      ),
    );
  return h(
    ".halves",
    card(
      "Open matches",
      new Remote(loadMatches).view(() => [
        each(h("ul.rows"), open, ({ id }) => id, row),
        when(
          () => !open().length,
          () => empty("calendar", "No match is open."),
        ),
      ]),
    ),
    card("New match, run by hand", new Remote(loadInstruments).view(newMatchForm)),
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
  const typed = { lag: "" };
  const places = {};
  const errand = new Errand();
  const squadOf = (team) => players.filter((player) => player.team === team);
  const placed = (place) =>
    [...squadOf(chosen.home), ...squadOf(chosen.away)]
      .map(({ id }) => id)
      .filter((id) => places[id] === place);
  const create = async () => {
    const match = await post("/api/admin/matches", {
      ...chosen,
      instrumentIds: placed("starts"),
      benchIds: placed("bench"),
      lagSeconds: optionalNumber(typed.lag),
    });
    location.hash = `#/admin/matches/${match.id}`;
  };
  const row = ({ id, name, role }, index) => {
    places[id] ??= index < STARTERS ? "starts" : "bench";
    return h(
      "li.item.compact",
      h("span.what", h("span.name", name), h("small", role)),
      select(places, id, PLACES, { "aria-label": name }),
    );
  };
  const side = (key) => {
    const choices = [["", "Choose a team"], ...teams.map((team) => [team, team])];
    return [
      field(`${capitalised(key)} team`, select(chosen, key, choices, { required: true })),
      swap(
        () => chosen[key],
        (team) => h("ul.rows", squadOf(team).map(row)),
      ),
    ];
  };
  return form(
    ".stack",
    { submit: () => errand.run(create) },
    side("home"),
    side("away"),
    numberField("Lag in seconds", typed, "lag", {
      placeholder: () => String(config.settings.hand_lag_seconds),
      hint: "The longest you may take to record an event. Trades made meanwhile are corrected.",
    }),
    problem(() => errand.problem),
    h("button.button.primary", "Schedule the match"),
  );
}
