// Tells a newcomer who has not been let in yet why they cannot trade.

import { get } from "../net/api.js";
import { session } from "../net/session.js";
import { h, when } from "../ui/dom.js";
import { Errand } from "../ui/remote.js";
import { every } from "../ui/scope.js";
import { toast } from "../ui/toasts.js";
import { t } from "../ui/words.js";

const ASK_EVERY_MS = 20_000;

export function approvalNotice() {
  return when(() => session.user?.approved === false, notice);
}

function notice() {
  const errand = new Errand();
  const ask = async () => {
    if (!(await get("/api/me")).approved) return;
    session.user.approved = true;
    toast("tick", t("You’re in"), t("You can trade now."));
  };
  every(ASK_EVERY_MS, () => errand.run(ask));
  return h(
    "section.card.urgent",
    { "aria-label": t("Waiting to be let in") },
    h("h2", t("Waiting to be let in")),
    h("p", t("You can watch now, and trade once the organiser has let you in.")),
  );
}
