// Telling the user what happened while they looked elsewhere.

import { posted } from "../game/account.js";
import { notified, SYMBOLS } from "../game/inbox.js";
import { describe } from "../game/ledger.js";
import { scoreline, turned } from "../game/matches.js";
import { told } from "../net/socket.js";
import { openFullTime } from "../screens/full-time.js";
import { closeSheets } from "../ui/sheet.js";
import { toast } from "../ui/toasts.js";

// The ledger entries that neither answer a tap nor come with a notification.
const UNANNOUNCED = ["order_filled", "order_rejected", "negative_balance_relief", "season_start"];

const GOALS = { goal: "Goal!", own_goal: "Own goal by" };

export function announceNews() {
  notified.listen((notification) => {
    const { kind, title, message } = notification;
    if (kind !== "full_time") return toast(SYMBOLS[kind] ?? "bell", title, message);
    closeSheets();
    return openFullTime(notification);
  });
  posted.listen((entry) => {
    const { symbol, title, detail } = describe(entry);
    if (UNANNOUNCED.includes(entry.type)) toast(symbol, title, detail);
  });
  told.match.listen(({ match, events }) => {
    for (const { action, count, name } of events) {
      if (count > 0 && action in GOALS) toast("ball", `${GOALS[action]} ${name}`, scoreline(match));
    }
  });
  turned.listen((match) => match.state === "live" && toast("ball", "Kick-off", scoreline(match)));
}
