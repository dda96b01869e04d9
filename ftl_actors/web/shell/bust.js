// The way back in, offered on every screen for as long as the account is bust.

import { account } from "../game/account.js";
import { config, now } from "../game/config.js";
import { newRequestId, post } from "../net/api.js";
import { button } from "../ui/controls.js";
import { h, when } from "../ui/dom.js";
import { moment, money } from "../ui/format.js";
import { problem } from "../ui/parts.js";
import { Errand } from "../ui/remote.js";
import { Watched } from "../ui/watched.js";

// Only the server says who is bust. This saves asking it about everyone else.
const mayBeBust = () =>
  account.seq > 0 &&
  account.positions.length + account.holdings.length === 0 &&
  account.balance < config.settings.starting_balance * 0.01;

export function bustOffer() {
  return when(mayBeBust, () => {
    const remote = new Watched("restart");
    return when(
      () => remote.value?.bust && remote.value.amount > 0,
      () => offer(remote.value),
    );
  });
}

function offer({ amount, availableAt }) {
  const errand = new Errand();
  const clientRequestId = newRequestId();
  const restart = () => errand.run(() => post("/api/me/restart", { clientRequestId }));
  return h(
    "section.card.bust",
    { "aria-label": "Out of money" },
    h("h2", "You’re out of money"),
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
