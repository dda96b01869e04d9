// The account's history, newest first and in words.

import { get } from "../net/api.js";
import { money, price, signedMoney } from "../ui/format.js";
import { midSentence, t, tc, tn } from "../ui/words.js";
import { learnPlayers } from "./account.js";
import { ACTIONS } from "./actions.js";
import { marginFor } from "./margin.js";
import { instruments } from "./market.js";

const CLOSED_BY = {
  user: t("Cashed out"),
  stop_loss: t("Loss cut"),
  take_profit: t("Win banked"),
  washout: t("Closed: your money ran low"),
  auto_exit_ft: t("Paid at full time"),
  season_end: t("Closed as the season ended"),
};

/** A stop can close at a profit, and a target at a loss. */
function closedAs(closedBy, profit) {
  if (closedBy === "stop_loss" && profit >= 0) return t("Cashed out by your stop");
  if (closedBy === "take_profit" && profit <= 0) return t("Cashed out at your target");
  return CLOSED_BY[closedBy];
}

/** Up to `limit` entries, going back from entry `last`. */
export async function readLedger(path, last, limit) {
  const after = Math.max(last - limit, 0);
  const { entries } = await get(path, { after, limit: Math.max(last - after, 1), explain: true });
  // A correction is shown as a part of its bet, to which only its `event` is passed on.
  for (const { event, why } of entries) if (event) event.why = why;
  await learnPlayers(entries);
  return entries.reverse();
}

export function describe(entry) {
  const [symbol, title] = heading(entry);

  const parts = [
    instruments.get(entry.instrumentId)?.name,
    terms(entry),
    // A line's amount is what it did to the balance, which for a sale of shares is not its result.
    entry.type === "shares_sold" && t("result {amount}", { amount: signedMoney(entry.realizedPnl) }),
    entry.event && news(entry.event),
    entry.event && entry.carried && t("evened out when you cash out"),
  ];
  return { symbol, title, detail: parts.filter(Boolean).join(", ") };
}

function terms({ type, shares, direction, lotSize, price: at }) {
  if (!at) return null;
  const values = { price: price(at) };
  if (shares) return tn("{count} share at {price}", "{count} shares at {price}", shares, values);
  if (type === "position_opened") {
    return t("{stake} staked at {price}", { stake: money(marginFor(at, lotSize)), ...values });
  }
  if (type !== "position_closed") return t("at {price}", values);
  return direction === "long"
    ? t("backed, out at {price}", values)
    : t("against, out at {price}", values);
}

function news({ action, count: times, minute, revision }) {
  if (action === "void") return t("the match is void");
  const what = action in ACTIONS ? midSentence(ACTIONS[action].label) : t("the match clock");
  if (times < 0) return t("corrected for {what} taken back ({minute}′)", { what, minute });
  if (revision) return t("corrected for {what} as changed ({minute}′)", { what, minute });
  return t("corrected for {what} ({minute}′)", { what, minute });
}

function heading({ type, direction, closedBy, reason, realizedPnl }) {
  const wasShortOfMargin = reason === "insufficient_free_margin";
  const atFullTime = closedBy === "auto_exit_ft";
  const headings = {
    opening_balance: ["wallet", t("Starting balance")],
    position_opened: [
      "chart",
      direction === "long" ? t("Backed") : tc("in the history: you did", "Bet against"),
    ],
    position_closed: [atFullTime ? "flag" : "tick", closedAs(closedBy, realizedPnl)],
    stops_changed: ["sliders", t("Stops changed")],
    order_placed: ["calendar", t("Order placed")],
    order_filled: ["tick", t("Order filled")],
    order_cancelled: ["close", t("Order cancelled")],
    order_rejected: [
      "warning",
      wasShortOfMargin ? t("Order rejected: too little money") : t("Order rejected"),
    ],
    shares_bought: ["chart", t("Bought")],
    shares_sold: atFullTime ? ["flag", CLOSED_BY.auto_exit_ft] : ["tick", t("Sold")],
    margin_warning: ["warning", t("Your money ran low")],
    negative_balance_relief: ["wallet", t("Debt written off")],
    late_news: ["swap", t("Already made up to you")],
    season_start: ["trophy", t("A new season: your wallet starts again")],
    restart: ["wallet", t("Back in the game")],
    referral_bonus: ["star", t("Invite bonus")],
    adjustment: ["wallet", t("Adjusted by the organiser")],
  };
  return headings[type] ?? ["wallet", t("Account changed")];
}
