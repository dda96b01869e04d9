// The user's latest notifications.

import { get, post } from "../net/api.js";
import { told } from "../net/socket.js";
import { signedMoney } from "../ui/format.js";
import { redraw } from "../ui/frame.js";
import { Signal } from "../ui/scope.js";
import { learnPlayers } from "./account.js";
import { CLOSED_BY } from "./ledger.js";
import { instruments } from "./market.js";

const KEPT = 50;

export const SYMBOLS = {
  stop_loss: "shield",
  take_profit: "target",
  washout: "warning",
  margin_warning: "warning",
  late_news: "swap",
  full_time: "flag",
  achievement: "trophy",
  referral: "star",
};

/** Newest first. */
export const inbox = { notifications: [], unread: 0 };
/** Emits each new notification once, also those that were missed while disconnected. */
export const notified = new Signal();

let hasLoaded = false;

export async function loadInbox() {
  const { notifications, unread } = await get("/api/notifications", { limit: KEPT });
  await learnPlayers(notifications.filter(({ kind }) => kind in CLOSED_BY));
  const missed = take(notifications);
  inbox.unread = unread;
  if (hasLoaded) missed.reverse().forEach((notification) => notified.emit(notification));
  hasLoaded = true;
}

export async function markAllRead() {
  if (!inbox.unread) return;
  const seen = inbox.notifications;
  inbox.unread = (await post("/api/notifications/read", { upTo: seen[0].id })).unread;
  for (const notification of seen) notification.read = true;
  redraw();
}

// The server words these in the API's terms.
function inPlainWords(notification) {
  const { kind, instrumentId, amount } = notification;
  if (kind === "margin_warning") {
    const message = "If prices keep going against you, your worst bet will be closed.";
    return { ...notification, title: "Your money is running low", message };
  }
  if (!(kind in CLOSED_BY && instruments.has(instrumentId))) return notification;
  const message = `${instruments.get(instrumentId).name}: your bet ended at ${signedMoney(amount)}.`;
  return { ...notification, title: CLOSED_BY[kind], message };
}

function take(notifications) {
  const known = new Set(inbox.notifications.map(({ id }) => id));
  const fresh = notifications.filter(({ id }) => !known.has(id)).map(inPlainWords);
  inbox.notifications = [...fresh, ...inbox.notifications]
    .sort((a, b) => b.id - a.id)
    .slice(0, KEPT);
  redraw();
  return fresh;
}

told.notification.listen(({ notification }) => {
  const [fresh] = take([notification]);
  if (!fresh) return;
  inbox.unread++;
  notified.emit(fresh);
});
