import { matchesIn, timeOf } from "../../game/matches.js";
import { get } from "../../net/api.js";
import { segments, select } from "../../ui/controls.js";
import { h, swap, when } from "../../ui/dom.js";
import { moment } from "../../ui/format.js";
import { Remote } from "../../ui/remote.js";
import { activityCard } from "./activity.js";
import { board } from "./board.js";
import { groupsCard } from "./groups.js";

const RECENT_MATCHES = 10;
const MEANINGS = {
  roi: "Profit on closed trades, as a share of the starting balance.",
  pnl: "Profit on the trades that are still open.",
};

export function rankingsScreen() {
  /** `scope` is the query string that picks a board. */
  const shown = { kind: "roi", scope: "" };
  const groups = new Remote(() => get("/api/groups"));
  const districts = new Remote(() => get("/api/districts"));
  const isOfMatch = () => shown.scope.startsWith("matchId");
  const kind = () => (isOfMatch() ? "roi" : shown.kind);
  const showGroup = (group) => {
    shown.scope = group ? `groupId=${group.id}` : "";
    scrollTo(0, 0);
  };
  const kinds = [
    ["roi", "Return"],
    ["pnl", "Open profit"],
  ];
  return [
    h("h1", "Rankings"),
    h(
      ".halves",
      h(
        "section.card",
        { "aria-label": "Leaderboard" },
        h(
          ".filters",
          swap(
            () => groups.value,
            () =>
              swap(
                () => districts.value,
                () => scopes(shown, groups, districts),
              ),
          ),
          when(
            () => !isOfMatch(),
            () => segments("Ranked by", shown, "kind", kinds),
          ),
        ),
        h("small", () => MEANINGS[kind()]),
        swap(
          () => `${kind()} ${shown.scope}`,
          () => board(kind(), Object.fromEntries(new URLSearchParams(shown.scope))),
        ),
      ),
      h(".stack", groupsCard(groups, showGroup), activityCard()),
    ),
  ];
}

function scopes(shown, groups, districts) {
  const options = (label, key, things = []) =>
    things.length > 0 &&
    h(
      "optgroup",
      { label },
      things.map(({ id, name }) => h("option", { value: `${key}=${id}` }, name)),
    );
  const played = matchesIn("live", "settling", "settled")
    .slice(0, RECENT_MATCHES)
    .map((match) => ({
      id: match.id,
      name: `${match.home.name} v ${match.away.name}, ${moment(timeOf(match))}`,
    }));
  return select(
    shown,
    "scope",
    [
      ["", "Everyone"],
      options("Your groups", "groupId", groups.value?.groups),
      options("Matches", "matchId", played),
      options("Districts", "districtId", districts.value?.districts),
    ],
    { "aria-label": "Board" },
  );
}
