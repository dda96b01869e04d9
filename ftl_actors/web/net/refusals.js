// Every way that a request fails, as a sentence for a fan.

import { duration, money, price } from "../ui/format.js";

/** The server's refusal, or the page's own: `offline` when no answer came. */
export class Refusal extends Error {
  constructor(status, { error, message, ...figures }) {
    super(message ?? error);
    Object.assign(this, { status, code: error, figures });
  }

  /** Whether the request may have been carried out all the same. */
  get isUncertain() {
    return this.code === "offline" || (this.status >= 500 && this.code !== "maintenance");
  }
}

/** For a `catch` where a later attempt will make up for this one. */
export function ignoreRefusal(error) {
  if (!(error instanceof Refusal)) throw error;
}

const wait = (ms) => duration(Math.ceil(ms / 1000));
const roughWait = (ms) => wait(ms > 60_000 ? Math.ceil(ms / 60_000) * 60_000 : ms);

export const SENTENCES = {
  offline: () =>
    navigator.onLine ? "The game can’t be reached. Check your connection." : "You’re offline.",
  unavailable: () => "The game is briefly unavailable. Try again in a moment.",
  internal_error: () => "Something went wrong on our side. Try again in a moment.",
  unauthorized: () => "You have been signed out. Please sign in again.",
  maintenance: ({ comingSoon }) =>
    comingSoon ? "The game hasn’t opened yet." : "The game is closed for maintenance.",
  rate_limited: ({ retryAfterMs }) => `That was too quick. Try again in ${roughWait(retryAfterMs)}.`,
  PRICE_MOVED: (figures) => `The price has moved to ${price(figures.price)}.`,
  min_hold: ({ retryAfterMs }) => `You can cash out in ${wait(retryAfterMs)}.`,
  sell_cooldown: ({ retryAfterMs }) => `You can sell these shares in ${wait(retryAfterMs)}.`,
  insufficient_free_margin: ({ freeMargin }) =>
    `You have only ${money(Math.max(freeMargin, 0))} to stake.`,
  insufficient_balance: ({ total, balance }) =>
    `That costs ${money(total)}, and your balance is ${money(balance)}.`,
  insufficient_shares: ({ shares }) => `You can’t sell more than the ${shares} that you hold.`,
};

const FIELDS = {
  lotSize: "The size",
  stopLoss: "The loss to stop at",
  takeProfit: "The win to stop at",
  trailingStop: "The slip",
  triggerPrice: "The entry price",
  basePrice: "The base price",
  referralCode: "The invite code",
  districtId: "The district",
  instrumentIds: "The line-up",
  benchIds: "The bench",
  home: "The home team",
  away: "The away team",
  kickOffAt: "The kick-off time",
  lagSeconds: "The lag",
  secondsAgo: "The number of seconds ago",
  team: "The team",
  shares: "The number of shares",
  name: "The name",
  game_name: "The name",
  game_colour: "The colour",
  username: "The username",
  password: "The password",
  newPassword: "The new password",
  maxUses: "The number of people",
  code: "The code",
};

export function sentenceFor({ code, message, figures }) {
  if (code in SENTENCES && !figures.field) return SENTENCES[code](figures);
  const label = FIELDS[figures.field];
  return label && message.startsWith(figures.field) ? message.replace(figures.field, label) : message;
}
