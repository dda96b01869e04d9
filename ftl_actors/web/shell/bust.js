// The way back in, offered on every screen for as long as the account has nothing to stake.

import { account, sharesValue } from "../game/account.js";
import { config, now } from "../game/config.js";
import { newRequestId, post } from "../net/api.js";
import { button } from "../ui/controls.js";
import { h, when } from "../ui/dom.js";
import { moment, money } from "../ui/format.js";
import { problem } from "../ui/parts.js";
import { Errand } from "../ui/remote.js";
import { Watched } from "../ui/watched.js";

const isTooLittle = (amount) => amount < config.settings.starting_balance * 0.01;

export function bustOffer() {
  return when(
    () => account.seq > 0 && account.positions.length === 0 && isTooLittle(account.balance),
    () => when(() => account.holdings.length, adviceToSell, offerIfBust),
  );
}

// It can be put away, since a fan may have chosen to spend everything on shares.
function adviceToSell() {
  let isWanted = true;
  const advice = () => {
    if (!isTooLittle(account.balance + sharesValue())) return "Sell some to bet again.";
    return config.settings.restart_fraction > 0
      ? "Sell them all, and you can get back in with fresh money."
      : "That is too little to bet with, unless they rise.";
  };
  const debt = () => (account.balance < 0 ? `, and you owe ${money(-account.balance)}` : "");
  return when(
    () => isWanted,
    () =>
      notice(
        "You have only shares left",
        h("p", () => `They are worth ${money(sharesValue())}${debt()}. ${advice()}`),
        h(
          ".line",
          h("a.button.primary", { href: "#/portfolio" }, "See your shares"),
          button(".button", "Not now", () => (isWanted = false)),
        ),
      ),
  );
}

// Only the server says who is bust.
function offerIfBust() {
  const remote = new Watched("restart");
  return when(
    () => remote.value?.bust && remote.value.amount > 0,
    () => offer(remote.value),
  );
}

function notice(title, ...children) {
  return h("section.card.urgent", { "aria-label": "Out of money" }, h("h2", title), children);
}

function offer({ amount, availableAt }) {
  const errand = new Errand();
  const clientRequestId = newRequestId();
  const restart = () => errand.run(() => post("/api/me/restart", { clientRequestId }));
  return notice(
    "You’re out of money",
    when(
      () => now() >= availableAt,
      () => [
        h("p", `Take ${money(amount)} and play on. It can’t lift you in the season’s table.`),
        button(".button.primary", "Get back in", restart),
      ],
      () => h("p", `You can get back in once a day. Your next chance: ${moment(availableAt)}.`),
    ),
    problem(() => errand.problem),
  );
}
