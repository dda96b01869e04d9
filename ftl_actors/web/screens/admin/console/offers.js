// Goals and cards that a vendor has changed since full time, each with who would gain and lose.

import { get, newRequestId, post } from "../../../net/api.js";
import { button } from "../../../ui/controls.js";
import { each, h, swap, when } from "../../../ui/dom.js";
import { card, named, problem } from "../../../ui/parts.js";
import { Errand, Remote } from "../../../ui/remote.js";
import { toast } from "../../../ui/toasts.js";
import { t, tc, tx } from "../../../ui/words.js";
import { sourceName } from "../feeds.js";
import { effects } from "./preview.js";

const REFRESH_MS = 30_000;

export function vendorOffers() {
  const remote = new Remote(() => get("/api/admin/offers"), REFRESH_MS);
  const offers = () => remote.value?.offers ?? [];
  const keyOf = ({ matchId, id }) => `${matchId} ${id}`;
  return when(
    () => offers().length > 0,
    () =>
      card(
        t("Results that have changed"),
        h("p", t("Nothing changes in the game until you apply it.")),
        each(h("ul.rows"), offers, keyOf, (latest) => row(latest(), remote.reload)),
      ),
  );
}

function row({ id, matchId, source, home, away, description }, reload) {
  const route = `/api/admin/matches/${matchId}/offers/${id}`;
  const preview = new Remote(() => post(`${route}/apply`, { preview: true }));
  const errand = new Errand();
  const clientRequestId = newRequestId();
  const answer = (look, label, send) => {
    const onClick = () => errand.run(() => send().then(reload));
    return button(look, label, onClick, { disabled: () => errand.isBusy });
  };
  const apply = async () => {
    await post(`${route}/apply`, { clientRequestId });
    toast("ball", t("The match is put right"), description);
  };
  return h(
    "li.item",
    h(
      ".what.stack.preview",
      h(
        "small",
        tx("{home} v {away}, from {source}", {
          home: named(home),
          away: named(away),
          source: sourceName(source),
        }),
      ),
      preview.view((latest) => swap(latest, effects)),
      problem(() => errand.problem),
      h(
        ".toolbar",
        answer(".button.primary", t("Apply"), apply),
        answer(".button", tc("to turn down a feed’s change", "Dismiss"), () => post(`${route}/dismiss`)),
      ),
    ),
  );
}
