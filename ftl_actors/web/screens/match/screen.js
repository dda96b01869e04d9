import { account } from "../../game/account.js";
import { featuredMatch, isOver, matches, scoreline } from "../../game/matches.js";
import { watchMatch } from "../../game/report.js";
import { follow } from "../../net/topics.js";
import { stakeList, stakes } from "../../trading/stakes.js";
import { h, swap, when } from "../../ui/dom.js";
import { icon } from "../../ui/icons.js";
import { card, empty } from "../../ui/parts.js";
import { t } from "../../ui/words.js";
import { nextFixtures } from "../fixtures.js";
import { fullTimeCard } from "../full-time.js";
import { noLineUps, scoreboard, standingNotice } from "./scoreboard.js";
import { searchBox, searchResults } from "./search.js";
import { sortBox } from "./sorting.js";
import { panes, squad } from "./squad.js";
import { latestEvent, ticker } from "./ticker.js";

// Outlives the screen, so that coming back from a player finds the same team showing.
const shown = { pane: "home" };

/** Stays with a match for as long as it is on, and then moves to the next. */
export function homeScreen() {
  let current = null;
  const matchId = () => {
    if (matches.get(current)?.state !== "live") current = featuredMatch()?.id;
    return current;
  };
  return swap(matchId, (id) => (id ? matchScreen(id) : marketScreen()));
}

export function matchScreen(matchId) {
  // Asked for with the rest, and not once that has come.
  follow(() => [{ view: "fixtures" }]);
  return watchMatch(matchId).view((latest) => {
    const report = latest();
    const state = { search: "" };
    return h(
      ".stack",
      scoreboard(report),
      standingNotice(report),
      when(
        () => report.match.state === "settled",
        () => fullTimeCard(matchId),
      ),
      when(() => isOver(report.match), nextMatch),
      when(() => report.match.state !== "live", nextFixtures),
      when(() => account.seq <= 1 && !isOver(report.match), firstStep),
      h(
        ".pitchside",
        when(
          () => report.match.state === "live",
          () => latestEvent(report),
        ),
        h(
          ".toolbar",
          searchBox(state),
          h("a.button", { href: "#/matches" }, icon("calendar"), t("Matches")),
        ),
      ),
      when(
        () => state.search.trim(),
        () => h(".found", searchResults(state, report)),
        () =>
          swap(
            () => report.players.size > 0 && `${report.match.home.name} ${report.match.away.name}`,
            (teams) => (teams ? teamsAndEvents(report) : noLineUps(report)),
          ),
      ),
      when(() => report.match.state === "live", nextFixtures),
    );
  });
}

function teamsAndEvents(report) {
  return panes(
    report.match,
    shown,
    sortBox(),
    squad(report, "home"),
    squad(report, "away"),
    h(
      ".stack.aside",
      when(
        () => stakes().length,
        () => card(t("Your trades"), stakeList(stakes)),
      ),
      ticker(report),
    ),
  );
}

function firstStep() {
  return h(
    "p.notice",
    icon("chart"),
    h(
      "span",
      t("Pick a player. His price rises when he plays well."),
      " ",
      h("a", { href: "#/help" }, t("How to play")),
    ),
  );
}

function nextMatch() {
  return when(
    () => !isOver(featuredMatch() ?? { state: "settled" }),
    () =>
      h("a.notice", { href: "#/" }, icon("forward"), () =>
        t("Next: {match}", { match: scoreline(featuredMatch()) }),
      ),
  );
}

function marketScreen() {
  const state = { search: "" };
  return h(
    ".stack.narrow",
    h("h1", t("No match yet")),
    h(
      ".card",
      empty("calendar", t("The next match appears here by itself. Until then, prices stand still.")),
    ),
    nextFixtures(),
    searchBox(state),
    searchResults(state),
  );
}
