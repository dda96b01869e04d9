import { clockOf, hasKickedOff, isClockStopped, scoreline, scoreOf } from "../../game/matches.js";
import { h, swap, when } from "../../ui/dom.js";
import { icon } from "../../ui/icons.js";
import { badge, empty } from "../../ui/parts.js";
import { t, tc } from "../../ui/words.js";

export function clock(match) {
  const isRunning = () => match().state === "live" && match().phase === "playing";
  return h("span.clock.live", { "data-running": isRunning }, () => clockOf(match()));
}

export function scoreboard(report) {
  const match = () => report.match;
  const team = (side) =>
    h(
      ".team",
      swap(() => match()[side].name, badge),
      h("strong", () => match()[side].name),
      h("small", () => scorers(report, side)),
    );
  return h(
    "section.scoreboard",
    { "aria-label": t("Score") },
    h("h1.unseen", { "aria-live": "polite" }, () => scoreline(match())),
    team("home"),
    h(
      ".middle",
      swap(() => scoreOf(match()), (text) => h(".score", text)),
      clock(match),
    ),
    team("away"),
    when(
      () => match().round,
      () => h("small.round", () => match().round),
    ),
  );
}

/** Says so when a match is not simply on or over. */
export function standingNotice(report) {
  const sentence = () => {
    const { state, correcting, abandoned } = report.match;
    if (isClockStopped(report.match))
      return t("Trading is halted until the organiser restarts the clock.");
    if (state === "cancelled") return t("This match was called off.");
    if (correcting) return t("This match is being put right. Fans’ money is being corrected.");
    if (state === "void") return t("This match is void. Every trade in it came to nothing.");
    return abandoned && t("This match was abandoned, and is settled as it stood.");
  };
  return swap(
    sentence,
    (text) => text && h("p.notice.warning", { role: "status" }, icon("warning"), text),
  );
}

/** In place of the teams of a match that has no players. */
export function noLineUps(report) {
  return when(
    () => report.match.state === "scheduled",
    () => h(".card", empty("person", t("The line-ups are not out yet."))),
  );
}

/** A match on one line, as a link to it. */
export function matchLink(match) {
  const score = (side) => () => (hasKickedOff(match()) ? match()[side].score : "");
  const team = (side) => [
    swap(() => match()[side].name, badge),
    h("span.name", () => match()[side].name),
    h("b", score(side)),
  ];
  return h(
    "a.fixture",
    { href: `#/match/${match().id}` },
    h(".teams", team("home"), team("away")),
    clock(match),
  );
}

function scorers(report, side) {
  const isFor = ({ action, instrumentId }) => {
    const isOwnPlayer = report.players.get(instrumentId)?.side === side;
    return action === (isOwnPlayer ? "goal" : "own_goal");
  };
  const credit = ({ name, minute, action }) =>
    `${name.replace(/^\p{L}\. /u, "")}\u00a0${minute}′${action === "own_goal" ? ` ${tc("short for own goal", "(og)")}` : ""}`;
  return report.goalsAndCards.filter(isFor).map(credit).join(", ");
}
