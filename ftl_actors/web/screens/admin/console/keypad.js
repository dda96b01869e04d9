// Entering an event: tap what happened, tap who did it, and confirm.

import { ACTIONS } from "../../../game/actions.js";
import { button, field, numberField, select } from "../../../ui/controls.js";
import { h, swap } from "../../../ui/dom.js";
import { optionalNumber } from "../../../ui/format.js";
import { card, problem } from "../../../ui/parts.js";
import { Errand } from "../../../ui/remote.js";
import { openSheet } from "../../../ui/sheet.js";
import { actionIcon } from "../../match/ticker.js";
import { byRole, counts, has, isOnPitch, sender, SIDES } from "./pitch.js";

const FIRST_KEYS = ["goal", "sub_off", "yellow_card", "red_card", "assist", "own_goal"];
/** These come with a goal or a substitution. */
const IMPLIED = ["goal_conceded", "sub_on"];
const QUESTIONS = {
  goal: "Who scored?",
  own_goal: "Who put it in his own net?",
  sub_off: "Who goes off?",
  sub_on: "Who comes on?",
};
const FROM_THE_SPOT = ["goal", "save"];
/** The server gives a goal that is entered again this soon the time that it had. */
const REASSIGN_MS = 60_000;

const labelOf = (action) => (action === "sub_off" ? "Substitution" : ACTIONS[action].label);

export function keypadCard(report) {
  const keys = [...new Set([...FIRST_KEYS, ...Object.keys(ACTIONS)])]
    .filter((action) => counts(report.match, action) && !IMPLIED.includes(action))
    .map((action) =>
      button(".button", [actionIcon(action), labelOf(action)], () => openEntry(report, action)),
    );
  return card("Record an event", h(".keypad", keys));
}

function openEntry(report, action) {
  const draft = { action, picked: [], assist: "", penalty: false, ago: "", begunAt: Date.now() };
  const steps = action === "sub_off" ? [action, "sub_on"] : [action];
  const pick = (player) => draft.picked.push(player);
  openSheet(labelOf(action), (close) =>
    swap(
      () => draft.picked.length,
      (step) => [
        step < steps.length
          ? picker(report, steps[step], draft.picked[0], pick)
          : confirmation(report, draft, close),
        step > 0 && button(".button", "Back", () => draft.picked.pop()),
      ],
    ),
  );
}

function picker(report, action, leaving, pick) {
  const everyone = byRole([...report.players.values()]).filter((it) => !has(it, "red_card"));
  const on = everyone.filter((player) => isOnPitch(report, player));
  const off = everyone.filter((player) => !on.includes(player));
  const column = (players, side) =>
    players.some((player) => player.side === side) &&
    h(
      "div",
      h("h3", report.match[side]?.name ?? "Others"),
      players
        .filter((player) => player.side === side)
        .map((player) => button(".button", player.name, () => pick(player))),
    );
  const columns = (players) =>
    h(
      ".picker",
      [...SIDES, null].map((side) => column(players, side)),
    );
  const question = h("p", QUESTIONS[action] ?? "Which player?");
  if (action === "sub_on") {
    const bench = off.filter((player) => player.side === leaving.side);
    return [question, columns(bench), button(".button", "Nobody replaces him", () => pick(null))];
  }
  const others = action !== "sub_off" && off.length > 0;
  return [
    question,
    columns(on),
    others && h("details", h("summary", "Not on the pitch"), columns(off)),
  ];
}

function confirmation(report, draft, close) {
  const { match } = report;
  const [player] = draft.picked;
  const errand = new Errand();
  const send = sender(report);
  // Worked out once, or the event's own arrival would turn a yellow card into a second one.
  const parts = partsOf(report, draft);
  const confirm = async () => {
    const assist = draft.assist ? [{ instrumentId: draft.assist, action: "assist" }] : [];
    await send([...parts, ...assist], {
      secondsAgo: optionalNumber(draft.ago) ?? secondsAgo(report, draft),
      penalty: draft.penalty,
    });
    close();
  };
  const mates = byRole([...report.players.values()])
    .filter((other) => other !== player && other.side === player.side && isOnPitch(report, other))
    .map(({ instrumentId, name }) => [instrumentId, name]);
  const row = ({ action, name, team, note }) =>
    h(
      "li.item",
      actionIcon(action),
      h("span.what", h("strong", name), h("small", `${note ?? ACTIONS[action].label} · ${team}`)),
    );
  return [
    h("ul.rows", parts.map(row)),
    draft.action === "goal" &&
      counts(match, "assist") &&
      field("Assisted by", select(draft, "assist", [["", "Nobody, or not sure yet"], ...mates])),
    FROM_THE_SPOT.includes(draft.action) &&
      h(
        "label.spread",
        "It was a penalty",
        h("input", {
          type: "checkbox",
          role: "switch",
          checked: draft.penalty,
          onchange: ({ target }) => (draft.penalty = target.checked),
        }),
      ),
    h(
      "details",
      h("summary", "It was a while ago"),
      numberField("Seconds ago", draft, "ago", {
        placeholder: String(match.lagSeconds),
        hint: "Trades made since then are corrected.",
      }),
    ),
    problem(() => errand.problem),
    // It may appear under the finger, and a double tap on a name must not confirm it.
    button(".button.primary", "Confirm", (tap) => tap.detail < 2 && errand.run(confirm), {
      "aria-disabled": () => errand.isBusy,
    }),
  ];
}

/** The event, and all that comes with it. */
function partsOf(report, { action, picked: [player, substitute] }) {
  const parts = [{ ...player, action }];
  if (action === "yellow_card" && has(player, action) && counts(report.match, "red_card")) {
    return [{ ...player, action: "red_card", note: "Second yellow: sent off" }];
  }
  if (substitute) parts.push({ ...substitute, action: "sub_on" });
  if (action === "goal") parts.push({ ...player, action: "shot_on_target" });
  if (player.side && (action === "goal" || action === "own_goal")) {
    const beaten = action === "goal" ? SIDES.find((side) => side !== player.side) : player.side;
    const keeper = [...report.players.values()].find(
      (other) => other.role === "GK" && other.side === beaten && isOnPitch(report, other),
    );
    if (keeper) parts.push({ ...keeper, action: "goal_conceded" });
  }
  return parts.filter((part) => counts(report.match, part.action));
}

/** The lag counts back from the first tap, so that looking for the scorer gives nothing away. */
function secondsAgo({ match, events }, { action, begunAt }) {
  const last = events.at(-1);
  const isCorrection = last?.count < 0 && Date.now() - last.at < REASSIGN_MS;
  if (!match.lagSeconds || isCorrection || action === "sub_off") return undefined;
  return match.lagSeconds + (Date.now() - begunAt) / 1000;
}
