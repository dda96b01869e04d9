import { ACTIONS, inPoints } from "../../game/actions.js";
import { segments } from "../../ui/controls.js";
import { each, h, swap, when } from "../../ui/dom.js";
import { signedNumber } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { captioned, change, empty } from "../../ui/parts.js";
import { midSentence, t } from "../../ui/words.js";

const MOST_SHOWN = 25;

export function actionIcon(action) {
  return h("span.deed", { "data-action": action }, icon(ACTIONS[action].symbol));
}

export function ticker(report) {
  const shown = { filter: "all" };
  const events = () =>
    report.events
      .filter((event) => shown.filter === "all" || ACTIONS[event.action].isKey)
      .slice(-MOST_SHOWN)
      .reverse();
  return h(
    "section.card.ticker",
    { "aria-label": t("Events") },
    h(
      "header",
      h("h2", t("Events")),
      segments(
        t("Events to show"),
        shown,
        "filter",
        [
          ["all", t("All")],
          ["key", t("Highlights")],
        ],
        ".small",
      ),
    ),
    each(
      h("ol.rows"),
      events,
      ({ seq, minute }) => `${seq} ${minute}`,
      (event) => h("li", eventLink(event(), report.events)),
    ),
    when(
      () => !events().length,
      () => empty("flag", t("Nothing has happened yet.")),
    ),
  );
}

/** Always in sight, which the ticker is not. */
export function latestEvent(report) {
  // A goal comes amid its shot, its assist and the keeper's loss, and is the one worth showing.
  const headline = () => {
    const last = report.events.at(-1);
    const isBigger = (event) => event.minute === last.minute && ACTIONS[event.action].isMarked;
    const recent = report.events.slice(-4).filter(isBigger);
    // Of a goal that changes hands, the one who now has it.
    return recent.findLast(({ at, count }) => at === last.at && count > 0) ?? recent.at(-1) ?? last;
  };
  return h(
    ".card.latest",
    swap(
      () => headline() && `${headline().seq} ${headline().minute}`,
      (key) => (key ? eventLink(headline(), report.events) : h("p.muted", t("Under way"))),
    ),
  );
}

/** Whether it changes an incident that was told before. */
function isCorrection({ incidentId, at }, events) {
  return incidentId && events.some((other) => other.incidentId === incidentId && other.at < at);
}

function eventLink(event, events) {
  const { instrumentId, minute, action, count, name, points } = event;
  const times = Math.abs(count) > 1 ? ` ×${Math.abs(count)}` : "";
  const deed = ACTIONS[action].label + times;
  const what = count < 0 ? t("{what} taken back", { what: deed }) : deed;
  const isNew = !isCorrection(event, events);
  const label = isNew ? what : t("Correction: {what}", { what: midSentence(what) });
  return h(
    "a.event",
    { href: `#/player/${instrumentId}`, "data-action": isNew && count > 0 && action },
    h("span.minute", `${minute}′`),
    actionIcon(action),
    captioned(label, name),
    points !== 0 &&
      change(
        () => points,
        (value) => inPoints(signedNumber(value)),
      ),
  );
}
