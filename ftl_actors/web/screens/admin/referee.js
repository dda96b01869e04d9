// Running one match: its clock, its events and its final whistle.

import { ACTIONS } from "../../game/actions.js";
import { scoreline } from "../../game/matches.js";
import { watchMatch } from "../../game/report.js";
import { newRequestId, post } from "../../net/api.js";
import { button, field, numberField, segments, select } from "../../ui/controls.js";
import { h, when } from "../../ui/dom.js";
import { optionalNumber } from "../../ui/format.js";
import { card, problem } from "../../ui/parts.js";
import { Errand } from "../../ui/remote.js";
import { openSheet } from "../../ui/sheet.js";
import { scoreboard } from "../match/scoreboard.js";
import { actionIcon, ticker } from "../match/ticker.js";

export function refereePane(matchId) {
  return watchMatch(matchId).view((latest) => {
    const report = latest();
    const order = (verb, body) => post(`/api/admin/matches/${matchId}/${verb}`, body);
    const takesEvents = () => report.match.source === "hand" && report.match.state === "live";
    return [
      scoreboard(report),
      h(
        ".halves",
        h(
          ".stack",
          clockCard(report, order),
          when(takesEvents, () => eventsCard(report, order)),
        ),
        ticker(report),
      ),
    ];
  });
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
    problem(() => errand.problem),
  );
}

function confirmFinish(report, order) {
  const errand = new Errand();
  openSheet("End the match?", (close) => [
    h("p", `${scoreline(report.match)}. Every position is paid out, and that can’t be undone.`),
    problem(() => errand.problem),
    button(".button.danger", "End it and pay out", () =>
      errand.run(() => order("finish").then(close)),
    ),
  ]);
}

function eventsCard(report, order) {
  const players = [...report.players.values()];
  const entry = { instrumentId: players[0].instrumentId, count: 1 };
  const typed = { secondsAgo: "" };
  const errand = new Errand();
  // An event that got no answer keeps its id, so that tapping again can't record it twice.
  let unanswered = null;
  const record = async (action) => {
    const event = { ...entry, action, secondsAgo: optionalNumber(typed.secondsAgo) };
    const key = JSON.stringify(event);
    if (unanswered?.key !== key) unanswered = { key, clientRequestId: newRequestId() };
    await order("events", { ...event, clientRequestId: unanswered.clientRequestId });
    unanswered = null;
    entry.count = 1;
    typed.secondsAgo = "";
  };
  const action = ([name, { label }]) =>
    button(".button.small", [actionIcon(name), label], () => errand.run(() => record(name)), {
      "aria-disabled": () => errand.isBusy,
    });
  const choices = players.map(({ instrumentId, name, team }) => [
    instrumentId,
    `${name} (${team})`,
  ]);
  return card(
    "Record an event",
    field("Player", select(entry, "instrumentId", choices)),
    segments("Record or take back", entry, "count", [
      [1, "Record"],
      [-1, "Take back"],
    ]),
    numberField("Seconds ago", typed, "secondsAgo", {
      placeholder: () => (entry.count > 0 ? String(report.match.lagSeconds) : "The latest one"),
      hint: "Only if it was longer ago than usual. Date a penalty from when it was awarded.",
    }),
    h(".keypad", Object.entries(ACTIONS).map(action)),
    problem(() => errand.problem),
  );
}
