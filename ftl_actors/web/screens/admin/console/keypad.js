// Entering an event: tap what happened, tap who did it, and confirm.

import { button, field, numberField, once, select, switchFor } from "../../../ui/controls.js";
import { h, swap } from "../../../ui/dom.js";
import { asTyped, optionalNumber } from "../../../ui/format.js";
import { captioned, card, problem } from "../../../ui/parts.js";
import { Errand } from "../../../ui/remote.js";
import { openSheet } from "../../../ui/sheet.js";
import { t, tc } from "../../../ui/words.js";
import { actionIcon } from "../../match/ticker.js";
import { asEvent, counts, has, kindLabel, kindsIn, partLabel, partsOf, SIDES } from "./pitch.js";

const QUESTIONS = {
  goal: t("Who scored?"),
  own_goal: t("Who put it in his own net?"),
  sub_off: t("Who goes off?"),
  sub_on: t("Who comes on?"),
};
const FROM_THE_SPOT = ["goal", "save"];

export function keypadCard(record) {
  const keys = kindsIn(record.match).map((action) =>
    button(".button", [actionIcon(action), kindLabel(action)], () => openEntry(record, action)),
  );
  return card(t("Record an event"), h(".keypad", keys));
}

function openEntry(record, action) {
  const draft = { action, picked: [], assist: "", penalty: false, ago: "", begunAt: Date.now() };
  const steps = action === "sub_off" ? [action, "sub_on"] : [action];
  const pick = (player) => draft.picked.push(player);
  openSheet(kindLabel(action), (close) =>
    swap(
      () => draft.picked.length,
      (step) => [
        step < steps.length
          ? picker(record, steps[step], draft.picked[0], pick)
          : confirmation(record, draft, close),
        step > 0 && button(".button", tc("to the last step", "Back"), () => draft.picked.pop()),
      ],
    ),
  );
}

function picker(record, action, leaving, pick) {
  const { incidents, onPitch: on } = record.value;
  const everyone = record.players.filter((player) => !has(incidents, player, "red_card"));
  const off = everyone.filter((player) => !on.includes(player));
  const column = (players, side) =>
    players.some((player) => player.side === side) &&
    h(
      "div",
      h("h3", record.match[side]?.name ?? t("Others")),
      players
        .filter((player) => player.side === side)
        .map((player) => button(".button", player.name, () => pick(player))),
    );
  const columns = (players) =>
    h(
      ".picker",
      [...SIDES, null].map((side) => column(players, side)),
    );
  const question = h("p", QUESTIONS[action] ?? t("Which player?"));
  if (action === "sub_on") {
    const bench = off.filter((player) => player.side === leaving.side);
    return [question, columns(bench), button(".button", t("Nobody replaces him"), () => pick(null))];
  }
  const others = action !== "sub_off" && off.length > 0;
  return [
    question,
    columns(on),
    others && h("details", h("summary", t("Not on the pitch")), columns(off)),
  ];
}

function confirmation(record, draft, close) {
  const { match } = record;
  const { action, picked } = draft;
  const [player, partner] = picked;
  const { onPitch, incidents } = record.value;
  const errand = new Errand();
  const request = record.request("POST", "/events");
  // Worked out once, or the event's own arrival would turn a yellow card into a second one.
  const parts = partsOf(match, { action, player, partner }, onPitch, incidents);
  const confirm = async () => {
    const assist = draft.assist ? [{ instrumentId: draft.assist, action: "assist" }] : [];
    await request.send({
      ...asEvent([...parts, ...assist]),
      secondsAgo: optionalNumber(draft.ago) ?? secondsAgo(match, draft),
      penalty: draft.penalty,
    });
    close();
  };
  const mates = onPitch
    .filter((other) => other !== player && other.side === player.side)
    .map(({ instrumentId, name }) => [instrumentId, name]);
  const row = (part) =>
    h("li.item", actionIcon(part.action), captioned(part.name, `${partLabel(part)} · ${part.team}`));
  return [
    h("ul.rows", parts.map(row)),
    draft.action === "goal" &&
      counts(match, "assist") &&
      field(
        t("Assisted by"),
        select(draft, "assist", [["", t("Nobody, or not sure yet")], ...mates]),
      ),
    FROM_THE_SPOT.includes(draft.action) &&
      h("label.spread", t("It was a penalty"), switchFor(draft, "penalty")),
    h(
      "details",
      h("summary", t("It was a while ago")),
      numberField(t("Seconds ago"), draft, "ago", {
        placeholder: asTyped(match.lagSeconds),
        hint: t("Trades made since then are corrected."),
      }),
    ),
    problem(() => errand.problem),
    // It may appear under the finger, and a double tap on a name must not confirm it.
    button(".button.primary", t("Confirm"), once(() => errand.run(confirm)), {
      "aria-disabled": () => errand.isBusy,
    }),
  ];
}

/** The lag counts back from the first tap, so that looking for the scorer gives nothing away. */
function secondsAgo(match, { action, begunAt }) {
  if (!match.lagSeconds || action === "sub_off") return undefined;
  return match.lagSeconds + (Date.now() - begunAt) / 1000;
}
