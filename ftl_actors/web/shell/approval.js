// Tells a newcomer who has not been let in yet why they cannot trade.

import { get } from "../net/api.js";
import { session } from "../net/session.js";
import { h, when } from "../ui/dom.js";
import { Errand } from "../ui/remote.js";
import { every } from "../ui/scope.js";
import { toast } from "../ui/toasts.js";

const ASK_EVERY_MS = 20_000;

export function approvalNotice() {
  return when(() => session.user?.approved === false, notice);
}

function notice() {
  const errand = new Errand();
  const ask = async () => {
    if (!(await get("/api/me")).approved) return;
    session.user.approved = true;
    toast("tick", "You’re in", "You can trade now.");
  };
  every(ASK_EVERY_MS, () => errand.run(ask));
  return h(
    "section.card.bust",
    { "aria-label": "Waiting to be let in" },
    h("h2", "Waiting to be let in"),
    h("p", "You can watch now, and trade once the organiser has let you in."),
  );
}
