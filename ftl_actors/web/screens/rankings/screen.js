import { matchesIn, timeOf } from "../../game/matches.js";
import { segments, select } from "../../ui/controls.js";
import { h, swap, when } from "../../ui/dom.js";
import { moment } from "../../ui/format.js";
import { empty } from "../../ui/parts.js";
import { Watched } from "../../ui/watched.js";
import { activityCard } from "./activity.js";
import { board } from "./board.js";
import { groupsCard } from "./groups.js";

const RECENT_MATCHES = 10;
const PERIODS = {
  season: ["Season", "Profit as a share of the starting money. Arrows: places since kick-off."],
  week: ["Week", "Profit since Monday. Arrows: places since kick-off."],
  match: ["Match", "Profit in this match. Arrows: places in its latest five minutes."],
  open: ["Open", "Profit on the trades that are still open."],
};

export function rankingsScreen() {
  /** `who` is the query string that picks a group or a district. */
  const shown = { period: "season", who: "", seasonId: "", matchId: "", hidesBots: false };
  const groups = new Watched("groups");
  const choices = new Watched("boards");
  const periods = Object.entries(PERIODS).map(([name, [label]]) => [name, label]);
  return [
    h("h1", "Rankings"),
    h(
      ".halves",
      h(
        "section.card",
        { "aria-label": "Leaderboard" },
        h(
          ".filters",
          segments("Period", shown, "period", periods),
          when(
            () => shown.period === "match",
            () => matchChoice(shown),
            () =>
              swap(
                () => groups.value,
                () =>
                  swap(
                    () => choices.value,
                    () => whoChoice(shown, groups, choices),
                  ),
              ),
          ),
          when(
            () => shown.period === "season" && choices.value?.seasons.length > 1,
            () => seasonChoice(shown, choices.value.seasons),
          ),
        ),
        h("small", () => PERIODS[shown.period][1]),
        when(
          () => shown.period !== "open",
          () => h("small", "A bet counts once you cash out, or at full time."),
        ),
        swap(
          () => JSON.stringify(scopeOf(shown)),
          () => {
            const scope = scopeOf(shown);
            if (!scope) return empty("ball", "No match has kicked off yet.");
            return board(shown.period === "open" ? "pnl" : "roi", scope);
          },
        ),
        h(
          "label.spread",
          "Leave out bots",
          h("input", {
            type: "checkbox",
            role: "switch",
            onchange: () => (shown.hidesBots = !shown.hidesBots),
          }),
        ),
      ),
      h(".stack", groupsCard(groups), activityCard()),
    ),
  ];
}

function scopeOf({ period, who, seasonId, matchId, hidesBots }) {
  const bots = !hidesBots;
  if (period === "match") {
    const id = matchId || played()[0]?.id;
    return id ? { matchId: id, bots } : null;
  }
  const scope = { ...Object.fromEntries(new URLSearchParams(who)), bots };
  return { season: { ...scope, seasonId }, week: { ...scope, period }, open: scope }[period];
}

function played() {
  const over = matchesIn("settled").sort((one, other) => timeOf(other) - timeOf(one));
  return [...matchesIn("live", "settling"), ...over].slice(0, RECENT_MATCHES);
}

function matchChoice(shown) {
  const choices = played().map((match) => [
    match.id,
    `${match.home.name} v ${match.away.name}, ${moment(timeOf(match))}${match.abandoned ? " (abandoned)" : ""}`,
  ]);
  shown.matchId ||= choices[0]?.[0] ?? "";
  return choices.length > 0 && select(shown, "matchId", choices, { "aria-label": "Which match" });
}

function seasonChoice(shown, seasons) {
  const choices = seasons.map(({ id, name, endedAt }) =>
    endedAt ? [id, `${name}: final table`] : ["", name],
  );
  return select(shown, "seasonId", choices.reverse(), { "aria-label": "Which season" });
}

function whoChoice(shown, groups, choices) {
  const options = (label, key, things = []) =>
    things.length > 0 &&
    h(
      "optgroup",
      { label },
      things.map(({ id, name }) => h("option", { value: `${key}=${id}` }, name)),
    );
  return select(
    shown,
    "who",
    [
      ["", "Everyone"],
      options("Your groups", "groupId", groups.value?.groups),
      options("Districts", "districtId", choices.value?.districts),
    ],
    { "aria-label": "Board" },
  );
}
