// What players do, in words and pictures. A key moment makes the highlights.

export const ACTIONS = {
  goal: { label: "Goal", symbol: "ball", isKey: true, isMarked: true },
  assist: { label: "Assist", symbol: "pass", isKey: true },
  shot_on_target: { label: "Shot on target", symbol: "target", isKey: true },
  key_pass: { label: "Key pass", symbol: "pass" },
  tackle_won: { label: "Tackle won", symbol: "shield" },
  interception: { label: "Interception", symbol: "shield" },
  clearance: { label: "Clearance", symbol: "shield" },
  aerial_won: { label: "Header won", symbol: "shield" },
  save: { label: "Save", symbol: "shield", isKey: true },
  goal_conceded: { label: "Goal conceded", symbol: "ball" },
  yellow_card: { label: "Yellow card", symbol: "card", isKey: true, isMarked: true },
  red_card: { label: "Red card", symbol: "card", isKey: true, isMarked: true },
  own_goal: { label: "Own goal", symbol: "ball", isKey: true, isMarked: true },
  sub_on: { label: "Comes on", symbol: "swap", isKey: true },
  sub_off: { label: "Goes off", symbol: "swap", isKey: true },
};

export const ROLES = { FWD: "Forward", MID: "Midfielder", DEF: "Defender", GK: "Goalkeeper" };

/** The goals and cards that still stand: an event with a count below zero takes one back. */
export function goalsAndCards(events) {
  const standing = [];
  for (const event of events) {
    if (!ACTIONS[event.action].isMarked) continue;
    const isSame = (other) =>
      other.action === event.action &&
      other.instrumentId === event.instrumentId &&
      (other.incidentId === event.incidentId || !other.incidentId || !event.incidentId);
    if (event.count > 0) standing.push(event);
    else if (standing.some(isSame)) standing.splice(standing.findLastIndex(isSame), 1);
  }
  return standing.sort((a, b) => a.minute - b.minute);
}
