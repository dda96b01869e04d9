// Changing an incident, or adding one that was missed. The server says who was on the pitch then.

import { button, field, form, once, select } from "../../../ui/controls.js";
import { h, swap, when } from "../../../ui/dom.js";
import { problem } from "../../../ui/parts.js";
import { Remote } from "../../../ui/remote.js";
import { t } from "../../../ui/words.js";
import { MAX_MINUTE, minuteField } from "./clock.js";
import { asEvent, CARDS, counts, kindLabel, kindsIn, PARTNERS, partsOf, SIDES } from "./pitch.js";
import { openChange } from "./preview.js";

/** @import { Incident, MatchRecord } from "./record.js" */

const PLAYER_LABELS = { sub_off: t("Goes off"), sub_on: t("Comes on"), assist: t("Assisted by") };

/**
 * @param {MatchRecord} record
 * @param {Incident} incident
 */
export function openEdit(record, incident) {
  const draft = {
    action: incident.secondYellow ? "yellow_card" : incident.action,
    minute: String(incident.minute),
    playerId: incident.instrumentId,
    partnerId: incident.assistId ?? "",
  };
  const request = record.request("PATCH", `/incidents/${incident.id}`);
  openChange(t("Change an incident"), record, request, (submit, errand) => [
    incidentForm(record, draft, incident, errand, (parts, minute) =>
      submit(differences(incident, parts, minute)),
    ),
    button(".button.danger", t("Strike it off"), once(() => submit({ struckOff: true }))),
  ]);
}

/** @param {MatchRecord} record */
export function openMissed(record) {
  const draft = { action: kindsIn(record.match)[0], minute: "", playerId: "", partnerId: "" };
  openChange(
    t("Add a missed incident"),
    record,
    record.request("POST", "/events"),
    (submit, errand) =>
      incidentForm(record, draft, null, errand, (parts, minute) =>
        submit({ ...asEvent(parts), minute }),
      ),
  );
}

/** Only what was changed is sent, so that another admin's change to the rest of it stands. */
function differences(incident, [main, ...rest], minute) {
  const { instrumentId, action, secondYellow = false } = main;
  const assistId = rest.find((part) => part.action === PARTNERS[action])?.instrumentId ?? null;
  const isSameKind = incident.secondYellow
    ? secondYellow
    : action === incident.action && !secondYellow;
  const changed = Object.entries({ instrumentId, assistId, minute }).filter(
    ([name, value]) => value !== incident[name],
  );
  return { ...Object.fromEntries(changed), ...(isSameKind ? {} : { action, secondYellow }) };
}

function incidentForm(record, draft, incident, errand, submit) {
  const lastMinute = () => (record.isPaid ? MAX_MINUTE : Math.max(record.match.minute, 1));
  const minute = () =>
    /^\d+$/.test(draft.minute) && draft.minute <= lastMinute() ? Number(draft.minute) : null;
  const kinds = [...new Set([...kindsIn(record.match), draft.action])];
  /** @type {Choice | null} Null until the players of the minute that is typed are known. */
  let chosen = null;
  const send = () => {
    if (!chosen) return null;
    const parts = partsOf(record.match, chosen, chosen.onPitch, before(record, incident, minute()));
    return submit(parts, minute());
  };
  const playersIn = (minute) => {
    chosen = null;
    if (minute === null) return h("p.muted", t("Give a minute that has been played."));
    const read = () => record.readOnPitch({ minute, incidentId: incident?.id });
    return new Remote(read).view((onPitch) =>
      playerFields(record, (chosen = new Choice(record, draft, onPitch()))),
    );
  };
  const choices = kinds.map((kind) => [kind, kindLabel(kind)]);
  return form(
    ".stack",
    { submit: send },
    h(
      ".kind-and-minute",
      field(t("What happened"), select(draft, "action", choices)),
      minuteField(t("Minute"), draft, "minute", { required: true, max: lastMinute }),
    ),
    swap(minute, playersIn),
    when(
      () => draft.action === "yellow_card",
      () => h("small", t("If he was booked earlier, this one sends him off.")),
    ),
    problem(() => errand.problem),
    h("button.button.primary", { "aria-disabled": () => errand.isBusy || !chosen }, () =>
      record.isPaid ? t("Preview") : t("Apply"),
    ),
  );
}

/** The incidents before one, once it is in this minute. */
function before(record, incident, minute) {
  const { incidents } = record.value;
  const place = incidents.findIndex(({ id }) => id === incident?.id);
  if (minute === incident?.minute) return incidents.slice(0, place);
  return incidents.filter((other, index) => index !== place && other.minute <= minute);
}

/** A draft's players, as far as they can have had their parts. The draft remembers the others. */
class Choice {
  constructor(record, draft, onPitch) {
    this.record = record;
    this.draft = draft;
    this.onPitch = onPitch;
  }

  get action() {
    return this.draft.action;
  }

  get players() {
    return this.#ableTo(this.action);
  }

  get partners() {
    const { player } = this;
    const part = PARTNERS[this.action];
    if (!player || !part || !counts(this.record.match, part)) return [];
    return this.#ableTo(part).filter((other) => other !== player && other.side === player.side);
  }

  get player() {
    return this.players.find(({ instrumentId }) => instrumentId === this.draft.playerId);
  }

  get partner() {
    return this.partners.find(({ instrumentId }) => instrumentId === this.draft.partnerId);
  }

  #ableTo(action) {
    const { players } = this.record;
    if (CARDS.includes(action)) return players;
    return players.filter((player) => this.onPitch.includes(player) !== (action === "sub_on"));
  }
}

function playerFields({ match }, chosen) {
  const option = ({ instrumentId, name }) => h("option", { value: instrumentId }, name);
  const team = (side) => {
    const players = chosen.players.filter((player) => player.side === side);
    const label = match[side]?.name ?? t("Others");
    return players.length > 0 && h("optgroup", { label }, players.map(option));
  };
  const choose = (who, choices, attributes) =>
    select(chosen.draft, `${who}Id`, choices, {
      value: () => chosen[who]?.instrumentId ?? "",
      ...attributes,
    });
  const player = (action) =>
    field(
      action.startsWith("sub_") ? PLAYER_LABELS[action] : t("Player"),
      choose("player", [["", t("Choose a player")], ...[...SIDES, null].map(team)], {
        required: true,
      }),
    );
  const partner = () =>
    chosen.partners.length > 0 &&
    field(
      PLAYER_LABELS[PARTNERS[chosen.action]],
      choose("partner", [["", t("Nobody")], ...chosen.partners.map(option)]),
    );
  return swap(
    () => chosen.action,
    (action) => [player(action), swap(() => chosen.player, partner)],
  );
}
