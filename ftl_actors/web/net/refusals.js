// Every way that a request fails, as a sentence for a fan.

import { t } from "../ui/words.js";

/** The server's refusal, or the page's own: `offline` when no answer came. */
export class Refusal extends Error {
  constructor(status, { error, message, ...figures }) {
    super(message ?? outOfReach());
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

export function outOfReach() {
  return navigator.onLine ? t("The game can’t be reached. Check your connection.") : t("You’re offline.");
}

const FIELDS = {
  lotSize: t("The size"),
  stopLoss: t("The loss to stop at"),
  takeProfit: t("The win to stop at"),
  trailingStop: t("The slip"),
  triggerPrice: t("The entry price"),
  basePrice: t("The base price"),
  referralCode: t("The invite code"),
  districtId: t("The district"),
  instrumentIds: t("The line-up"),
  benchIds: t("The bench"),
  home: t("The home team"),
  away: t("The away team"),
  kickOffAt: t("The kick-off time"),
  lagSeconds: t("The lag"),
  secondsAgo: t("The number of seconds ago"),
  team: t("The team"),
  shares: t("The number of shares"),
  name: t("The name"),
  game_name: t("The name"),
  game_colour: t("The colour"),
  username: t("The username"),
  password: t("The password"),
  newPassword: t("The new password"),
  maxUses: t("The number of people"),
  code: t("The code"),
};

/** The server's own message, with the form's name for a field in place of the API's. */
export function sentenceFor({ message, figures }) {
  const label = FIELDS[figures.field];
  // A field such as `name` is also a plain word, which must stay where a sentence uses it as one.
  const isNamed = label && (message.startsWith(figures.field) || /[A-Z_]/.test(figures.field));
  return isNamed ? message.replace(figures.field, label) : message;
}
