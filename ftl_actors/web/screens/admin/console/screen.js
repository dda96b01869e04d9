// The match console: one person with a phone runs a match, from its line-ups to its whistle.

import { loadInstruments } from "../../../game/market.js";
import { scoreline } from "../../../game/matches.js";
import { watchMatch } from "../../../game/report.js";
import { post } from "../../../net/api.js";
import { button } from "../../../ui/controls.js";
import { h, swap } from "../../../ui/dom.js";
import { backLink, card, problem } from "../../../ui/parts.js";
import { Errand, Remote } from "../../../ui/remote.js";
import { openSheet } from "../../../ui/sheet.js";
import { scoreboard } from "../../match/scoreboard.js";
import { ticker } from "../../match/ticker.js";
import { keypadCard } from "./keypad.js";
import { lineUpsCard } from "./line-ups.js";
import { enteredCard } from "./take-back.js";

export function consoleScreen(matchId) {
  const view = (latest) => {
    const report = latest();
    const order = (verb) => post(`/api/admin/matches/${matchId}/${verb}`);
    const stages = {
      scheduled: () => [
        new Remote(loadInstruments).view((listed) =>
          lineUpsCard(report, listed(), () => order("start").then(() => scrollTo(0, 0))),
        ),
        button(".button.danger", "End it unplayed", () => confirmFinish(report, order)),
      ],
      live: () =>
        h(
          ".halves",
          h(".stack", keypadCard(report), clockCard(report, order)),
          enteredCard(report),
        ),
      watching: () => h(".halves", clockCard(report, order), ticker(report)),
    };
    const stage = ({ source, state }) =>
      source === "hand" && state in stages ? state : "watching";
    return [
      scoreboard(report),
      swap(
        () => stage(report.match),
        (now) => stages[now](),
      ),
    ];
  };
  return [backLink("#/admin/matches", "Admin"), watchMatch(matchId).view(view)];
}

function clockCard(report, order) {
  const errand = new Errand();
  const isIn = (...states) => states.includes(report.match.state);
  const isRunning = () => isIn("live") && report.match.phase === "playing";
  const label = () => (isIn("scheduled") ? "Kick off" : isRunning() ? "Pause" : "Resume");
  const whenOpen = { disabled: () => !isIn("scheduled", "live") };
  return card(
    "Clock",
    h(
      ".columns",
      button(
        ".button.primary",
        label,
        () => errand.run(() => order(isRunning() ? "pause" : "start")),
        whenOpen,
      ),
      button(".button.danger", "Full time", () => confirmFinish(report, order), whenOpen),
    ),
    h("small", "Pause at half time. Trading goes on meanwhile."),
    problem(() => errand.problem),
  );
}

function confirmFinish(report, order) {
  const errand = new Errand();
  const [outcome, label] =
    report.match.state === "scheduled"
      ? ["It will stand as 0–0", "End it"]
      : ["Every position is paid out", "End it and pay out"];
  openSheet("End the match?", (close) => [
    h("p", `${scoreline(report.match)}. ${outcome}, and that can’t be undone.`),
    problem(() => errand.problem),
    button(".button.danger", label, () => errand.run(() => order("finish").then(close))),
  ]);
}
