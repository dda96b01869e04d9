// How a hand-run match stands, worked out from its events, and the way to add to them.

import { ROLES } from "../../../game/actions.js";
import { newRequestId, post } from "../../../net/api.js";

export const SIDES = ["home", "away"];
/** What may have been given to the wrong player, and comes with more that is right. */
export const REASSIGNABLE = ["goal", "own_goal"];
const REVERSED = { sub_on: "sub_off", sub_off: "sub_on" };

/** From the goalkeeper forwards, as on a team sheet. */
export function byRole(players) {
  const place = ({ role }) => -Object.keys(ROLES).indexOf(role);
  return players.toSorted((a, b) => place(a) - place(b) || a.name.localeCompare(b.name));
}

export function isOnPitch(report, { instrumentId, starter }) {
  const last = report.events.findLast(
    ({ instrumentId: id, action, count }) =>
      id === instrumentId && (action in REVERSED || (action === "red_card" && count > 0)),
  );
  return last ? last.action === "sub_on" : starter;
}

export function has(player, action) {
  return player.deeds[action]?.count > 0;
}

export function counts({ actions }, action) {
  return !actions || actions.includes(action) || action in REVERSED;
}

/** What has been entered and still stands, oldest first. An entry is the events of one request. */
export function standingEntries(events) {
  const entries = [];
  // What is left of an entry whose goal was just taken back, perhaps to go to another player.
  let rest = [];
  for (const batch of byRequest(events)) {
    const [first] = batch;
    if (first.count < 0) {
      rest = strikeOff(entries, batch);
      continue;
    }
    const reversed = entries.findLast((entry) => isReverseOf(batch, entry));
    const isReassigned =
      rest.length > 0 &&
      REASSIGNABLE.includes(first.action) &&
      batch.every(({ instrumentId }) => instrumentId === first.instrumentId);
    if (reversed) reversed.length = 0;
    else if (isReassigned) {
      rest.unshift(...batch.map((event) => ({ ...event, minute: rest[0].minute, at: rest[0].at })));
    } else entries.push(batch.flatMap((event) => Array(event.count).fill(event)));
    rest = [];
  }
  return entries.filter((entry) => entry.length);
}

export function isDeed(instrumentId, action) {
  return (event) => event.instrumentId === instrumentId && event.action === action;
}

/** Returns what is left of the entry that the batch took back. */
function strikeOff(entries, batch) {
  const holding = (isIt) => entries.findLast((entry) => entry.some(isIt)) ?? [];
  const undone = holding(isDeed(batch[0].instrumentId, batch[0].action));
  for (const { instrumentId, action, count } of batch) {
    const isIt = isDeed(instrumentId, action);
    for (let left = -count; left > 0; left--) {
      const entry = undone.some(isIt) ? undone : holding(isIt);
      entry.splice(entry.findIndex(isIt), 1);
    }
  }
  return undone;
}

/** A substitution that is taken back is told as the opposite one. */
function isReverseOf(batch, entry) {
  const isInEntry = ({ instrumentId, action }) =>
    entry.some(isDeed(instrumentId, REVERSED[action]));
  return batch.length === entry.length && batch.every(isInEntry);
}

/** Those of one request have one time. Only a player's return joins what is taken back. */
function byRequest(events) {
  const batches = [];
  for (const event of events) {
    const first = batches.at(-1)?.[0];
    const belongs =
      first?.count > 0 ? event.count > 0 : event.count < 0 || event.action === "sub_on";
    if (first?.at === event.at && belongs) batches.at(-1).push(event);
    else batches.push([event]);
  }
  return batches;
}

/**
 * A function that sends `parts` as one event. Each is an `action` and an `instrumentId`. One that
 * got no answer is sent again as it was, so that a second tap can't record it twice.
 */
export function sender(report) {
  let unanswered = null;
  return async (parts, fields = {}) => {
    const [first, ...also] = parts.map(({ instrumentId, action }) => ({ instrumentId, action }));
    const event = unanswered ?? { ...first, also, ...fields, clientRequestId: newRequestId() };
    try {
      report.noteEvents((await post(`/api/admin/matches/${report.id}/events`, event)).events);
      unanswered = null;
    } catch (refusal) {
      unanswered = refusal.isUncertain ? event : null;
      throw refusal;
    }
  };
}
