// The ways to end a match: full time, abandoned, void, or called off.

import { scoreline } from "../../../game/matches.js";
import { session } from "../../../net/session.js";
import { button, once } from "../../../ui/controls.js";
import { h } from "../../../ui/dom.js";
import { card, problem } from "../../../ui/parts.js";
import { Errand } from "../../../ui/remote.js";
import { openSheet } from "../../../ui/sheet.js";
import { t, tc } from "../../../ui/words.js";
import { previewed } from "./preview.js";

/** @import { MatchRecord } from "./record.js" */

/** By route: the button, its question, what it does, and the button that confirms it. */
const ENDINGS = {
  finish: [
    t("Full time"),
    t("End the match?"),
    t("Every position is paid out."),
    t("End it and pay out"),
  ],
  abandon: [
    t("Abandon"),
    t("Abandon the match?"),
    t("It is called abandoned, and every position is paid out as it stands."),
    t("Abandon it and pay out"),
  ],
  cancel: [
    t("Call it off"),
    t("Call the match off?"),
    t("Nothing is paid out."),
    t("Call off the match"),
  ],
};

/** @param {MatchRecord} record */
export function endingsCard(record) {
  const end = (verb) => button(".button.danger", ENDINGS[verb][0], () => openEnding(record, verb));
  const voiding = () =>
    session.user.role === "admin" && button(".button.danger", tc("a button", "Void"), () => openVoid(record));
  const afterwards = () =>
    card(t("Void the match"), h("small", t("Every trade in it comes to nothing.")), voiding());
  const cards = {
    scheduled: () => end("cancel"),
    live: () => card(t("End the match"), end("finish"), h(".columns", end("abandon"), voiding())),
    settling: afterwards,
    settled: afterwards,
  };
  return cards[record.match.state]?.();
}

function openEnding(record, verb) {
  const [, question, outcome, label] = ENDINGS[verb];
  const errand = new Errand();
  openSheet(question, (close) => [
    h("p", () => `${scoreline(record.match)}. ${outcome} ${t("It can’t be played on afterwards.")}`),
    problem(() => errand.problem),
    // It may appear under the finger, and a double tap must not confirm it.
    button(
      ".button.danger",
      label,
      once(() => errand.run(() => record.order(verb).then(close))),
    ),
  ]);
}

function openVoid(record) {
  openSheet(t("Void the match?"), (close) => [
    h("p", t("It will count on no board, and this can’t be undone.")),
    previewed(record.request("POST", "/void"), {}, t("Void the match"), close),
  ]);
}
