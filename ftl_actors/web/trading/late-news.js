// The warning, before a trade, that it may be corrected.

import { matches } from "../game/matches.js";
import { h, when } from "../ui/dom.js";
import { count } from "../ui/format.js";

export function lateNewsNotice(instrument) {
  const match = () => matches.get(instrument.matchId);
  const lag = () => match()?.lagSeconds ?? 0;
  const late = () => count(lag(), "second") + (match()?.source === "replay" ? " of play" : "");
  const words = () =>
    `The feed is up to ${late()} late. If something has already happened when you trade, ` +
    "your trade is corrected for it, so you neither gain nor lose by it.";
  return when(lag, () => h("small", { role: "note" }, words));
}
