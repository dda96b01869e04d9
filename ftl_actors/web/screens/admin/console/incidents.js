// A match's incidents, each of which is changed where it stands, and what admins have changed.

import { button, once } from "../../../ui/controls.js";
import { each, h, when } from "../../../ui/dom.js";
import { moment } from "../../../ui/format.js";
import { card, empty, named, problem } from "../../../ui/parts.js";
import { t } from "../../../ui/words.js";
import { actionIcon } from "../../match/ticker.js";
import { openEdit, openMissed } from "./incident-form.js";
import { partLabel } from "./pitch.js";
import { openChange } from "./preview.js";

/** @import { MatchRecord } from "./record.js" */

const describe = (part) => `${partLabel(part)}: ${part.name}`;
const titleOf = ({ parts, secondYellow }) => describe({ ...parts[0], secondYellow });

/** @param {MatchRecord} record */
export function incidentsCard(record) {
  const incidents = () => record.value.incidents.toReversed();
  const isOpen = () => record.match.state !== "void" && record.mayChange;
  const row = (incident) => {
    const { minute, action, parts, struckOff } = incident;
    const [verb, label, open] = struckOff
      ? [t("Restore"), t("Restore {what}", { what: titleOf(incident) }), openRestore]
      : [t("Edit"), t("Edit {what}", { what: titleOf(incident) }), openEdit];
    return h(
      "li.item.incident",
      { "data-struck-off": struckOff },
      h("span.minute", `${minute}′`),
      actionIcon(action),
      h(
        "span.what",
        h("strong", titleOf(incident)),
        struckOff
          ? h("small", t("Struck off"))
          : parts.slice(1).map((it) => h("small", describe(it))),
      ),
      when(isOpen, () =>
        button(".button.small", verb, () => open(record, incident), {
          "aria-label": label,
        }),
      ),
    );
  };
  return card(
    t("Incidents"),
    when(isOpen, () => button(".button", t("Add a missed incident"), () => openMissed(record))),
    each(h("ol.rows"), incidents, JSON.stringify, (incident) => row(incident())),
    when(
      () => !incidents().length,
      () => empty("flag", t("Nothing has happened yet.")),
    ),
  );
}

function openRestore(record, incident) {
  const request = record.request("PATCH", `/incidents/${incident.id}`);
  openChange(t("Restore it?"), record, request, (submit, errand) => [
    h(
      "p",
      t("{what} will count again, from minute {minute}.", {
        what: titleOf(incident),
        minute: incident.minute,
      }),
    ),
    problem(() => errand.problem),
    button(
      ".button.primary",
      () => (record.isPaid ? t("Preview") : t("Restore it")),
      once(() => submit({ struckOff: false })),
    ),
  ]);
}

/** @param {MatchRecord} record */
export function revisionsCard(record) {
  const revisions = () => record.value.revisions.toReversed();
  const row = ({ description, reason, at }) =>
    h(
      "li.item",
      h(
        "span.what.revision",
        h("span", description),
        h("small", moment(at), reason && [" · ", named(reason)]),
      ),
    );
  const list = () =>
    each(
      h("ol.rows"),
      revisions,
      ({ number }) => number,
      (revision) => row(revision()),
    );
  return when(
    () => revisions().length,
    () => card(t("Changes"), list()),
  );
}
