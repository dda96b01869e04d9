import { matchesIn, timeOf } from "../../game/matches.js";
import { segments, select, switchFor } from "../../ui/controls.js";
import { h, swap, when } from "../../ui/dom.js";
import { moment } from "../../ui/format.js";
import { empty } from "../../ui/parts.js";
import { Watched } from "../../ui/watched.js";
import { t, tc } from "../../ui/words.js";
import { activityCard } from "./activity.js";
import { board, titled } from "./board.js";
import { groupsCard } from "./groups.js";
import { roundTable } from "./rounds.js";

const RECENT_MATCHES = 10;
const PERIODS = {
  season: [t("Season"), t("Profit as a share of the starting money. Arrows: places since kick-off.")],
  round: [t("Round"), t("Profit in the round’s matches, as a share of the starting money.")],
  week: [t("Week"), t("Profit since Monday. Arrows: places since kick-off.")],
  match: [t("Match"), t("Profit in this match. Arrows: places in its latest five minutes.")],
  open: [tc("the board of open bets", "Open"), t("Profit on the trades that are still open.")],
};

/** `#/rankings/round/ID`, `#/rankings/season/ID` and `#/rankings/match/ID` open on that table. */
export function rankingsScreen(period, id = "") {
  /** `who` is the query string that picks a group or a district. */
  const shown = { period: "season", who: "", seasonId: "", roundId: "", matchId: "", hidesBots: false };
  if (Object.hasOwn(PERIODS, period)) Object.assign(shown, { period, [`${period}Id`]: id });
  const groups = new Watched("groups");
  const choices = new Watched("boards");
  const periods = Object.entries(PERIODS).map(([name, [label]]) => [name, label]);
  const within = () => {
    const { groupId, districtId } = scopeOf(shown) ?? {};
    const all = [...(groups.value?.groups ?? []), ...(choices.value?.districts ?? [])];
    return all.find((it) => it.id === (groupId ?? districtId))?.name;
  };
  const table = () => {
    const scope = scopeOf(shown);
    if (!scope) return empty("ball", t("No match has kicked off yet."));
    if (shown.period === "round") return roundTable(shown, scope, within);
    const title = () => titled(nameOf(shown, scope, choices.value?.seasons ?? []), within());
    return board(shown.period === "open" ? "pnl" : "roi", scope, title);
  };
  return [
    h(".spread", h("h1", t("Rankings")), h("a.button.small", { href: "#/rules" }, t("Rules and prizes"))),
    h(
      ".halves",
      h(
        "section.card",
        { "aria-label": t("Leaderboard") },
        segments(t("Period"), shown, "period", periods, ".tight"),
        h(
          ".filters",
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
          swap(
            () => shown.period === "season" && choices.value?.seasons.length > 1 && choices.value.seasons,
            (seasons) => seasons && seasonChoice(shown, seasons),
          ),
        ),
        h("small", () => PERIODS[shown.period][1]),
        when(
          () => shown.period !== "open",
          () => h("small", t("A bet counts once you cash out, or at full time.")),
        ),
        when(
          () => shown.period !== "open" && shown.period !== "match" && choices.value?.hasPractice,
          () => h("small", t("Simulated matches are practice: they do not count this season.")),
        ),
        swap(() => JSON.stringify([shown.period, scopeOf(shown)]), table),
        h("label.spread", t("Leave out bots"), switchFor(shown, "hidesBots")),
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
  if (period === "season") return { ...scope, seasonId: Number(seasonId) || null };
  return period === "week" ? { ...scope, period } : scope;
}

function nameOf({ period }, { seasonId, matchId }, seasons) {
  if (period === "week") return t("This week");
  if (period === "open") return t("Open bets");
  if (period === "season") return (seasons.find(({ id }) => id === seasonId) ?? seasons.at(-1))?.name;
  const match = played().find(({ id }) => id === matchId);
  return match ? t("{home} v {away}", { home: match.home.name, away: match.away.name }) : t("Match");
}

function played() {
  const over = matchesIn("settled").sort((one, other) => timeOf(other) - timeOf(one));
  return [...matchesIn("live", "settling"), ...over].slice(0, RECENT_MATCHES);
}

function matchChoice(shown) {
  const label = (match) => {
    const values = { home: match.home.name, away: match.away.name, time: moment(timeOf(match)) };
    return match.abandoned
      ? t("{home} v {away}, {time} (abandoned)", values)
      : t("{home} v {away}, {time}", values);
  };
  const choices = played().map((match) => [match.id, label(match)]);
  shown.matchId ||= choices[0]?.[0] ?? "";
  return choices.length > 0 && select(shown, "matchId", choices, { "aria-label": t("Which match") });
}

function seasonChoice(shown, seasons) {
  const choices = seasons.map(({ id, name, endedAt }) =>
    endedAt ? [id, t("{name}: final table", { name })] : ["", name],
  );
  const isPast = () => seasons.some(({ id, endedAt }) => endedAt && id === Number(shown.seasonId));
  return select(shown, "seasonId", choices.reverse(), {
    "aria-label": t("Which season"),
    value: () => (isPast() ? shown.seasonId : ""),
  });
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
      ["", t("Everyone")],
      options(t("Your groups"), "groupId", groups.value?.groups),
      options(t("Districts"), "districtId", choices.value?.districts),
    ],
    { "aria-label": tc("a leaderboard", "Board") },
  );
}
