// What has been entered, and putting it right.

import { ACTIONS } from "../../../game/actions.js";
import { button, field, select } from "../../../ui/controls.js";
import { each, h, when } from "../../../ui/dom.js";
import { card, empty, problem } from "../../../ui/parts.js";
import { Errand } from "../../../ui/remote.js";
import { openSheet } from "../../../ui/sheet.js";
import { actionIcon } from "../../match/ticker.js";
import { byRole, isDeed, isOnPitch, REASSIGNABLE, sender, standingEntries } from "./pitch.js";

const describe = ({ action, name }) => `${ACTIONS[action].label}: ${name}`;

export function enteredCard(report) {
  let known = {};
  const entries = () => {
    const { events } = report;
    if (known.events !== events) known = { events, entries: standingEntries(events).reverse() };
    return known.entries;
  };
  const row = ([first, ...rest]) =>
    h(
      "li.item",
      h("span.minute", `${first.minute}′`),
      actionIcon(first.action),
      h(
        "span.what",
        h("strong", describe(first)),
        rest.map((part) => h("small", describe(part))),
      ),
      button(".button.small", "Undo", () => openUndo(report, [first, ...rest]), {
        "aria-label": `Undo ${describe(first)}`,
      }),
    );
  return card(
    "Entered",
    each(
      h("ol.rows"),
      entries,
      (entry) => entry.map(({ seq }) => seq).join(),
      (entry) => row(entry()),
    ),
    when(
      () => !entries().length,
      () => empty("flag", "Nothing has been entered yet."),
    ),
  );
}

function openUndo(report, entry) {
  const [first] = entry;
  const chosen = { instead: "" };
  const errand = new Errand();
  const [takeBack, give] = [sender(report), sender(report)];
  let isTakenBack = false;
  const undo = async () => {
    const own = entry.filter(
      ({ instrumentId, action }) =>
        instrumentId === first.instrumentId && action !== "goal_conceded",
    );
    const parts = chosen.instead ? own : entry;
    if (!isTakenBack) await takeBack(parts, { count: -1, secondsAgo: secondsAgo(report, parts) });
    isTakenBack = true;
    if (chosen.instead) await give(own.map((part) => ({ ...part, instrumentId: chosen.instead })));
  };
  const { side } = report.players.get(first.instrumentId);
  const mates = byRole([...report.players.values()])
    .filter(
      (it) => it.side === side && entry.every((part) => part.instrumentId !== it.instrumentId),
    )
    .filter((player) => isOnPitch(report, player))
    .map(({ instrumentId, name }) => [instrumentId, name]);
  openSheet(`Undo, from minute ${first.minute}`, (close) => [
    h(
      "ul.rows",
      entry.map((part) => h("li.item.compact", actionIcon(part.action), describe(part))),
    ),
    REASSIGNABLE.includes(first.action) &&
      field(
        "Was it someone else’s?",
        select(chosen, "instead", [["", "No, it was no goal"], ...mates]),
      ),
    problem(() => errand.problem),
    button(
      ".button.primary",
      () => (chosen.instead ? "Change the scorer" : "Take it back"),
      () => errand.run(() => undo().then(close)),
      { "aria-disabled": () => errand.isBusy },
    ),
  ]);
}

/** The server takes back a player's latest, unless a time points to an earlier one. */
function secondsAgo({ events, match }, parts) {
  const standing = standingEntries(events).flat();
  const isLatest = ({ instrumentId, action, seq }) =>
    action.startsWith("sub_") || standing.findLast(isDeed(instrumentId, action))?.seq === seq;
  return parts.every(isLatest) ? undefined : (Date.now() - parts[0].at) / 1000 + match.lagSeconds;
}
