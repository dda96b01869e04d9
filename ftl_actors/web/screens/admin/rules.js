// Writing the game's own rules and prizes.

import { call, get } from "../../net/api.js";
import { field, textArea } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { card } from "../../ui/parts.js";
import { Errand, Remote, requestForm } from "../../ui/remote.js";
import { toast } from "../../ui/toasts.js";
import { t } from "../../ui/words.js";

const MOST_CHARACTERS = 8000;

export function rulesPane() {
  const remote = new Remote(() => get("/api/rules"));
  return card(
    t("Rules and prizes"),
    remote.view((latest) => rulesForm({ ...latest() })),
  );
}

function rulesForm(typed) {
  const errand = new Errand();
  const save = async () => {
    await call("PUT", "/api/admin/rules", typed);
    toast("tick", t("Rules and prizes saved"));
  };
  const box = (key, rows) => textArea(typed, key, { rows, dir: "auto", maxlength: MOST_CHARACTERS });
  const action = h("button.button.primary", { "aria-disabled": () => errand.isBusy }, t("Save"));
  return requestForm(
    { send: save, action, errand },
    h("p.muted", t("Fans read these under Rankings and How to play, just as you type them.")),
    field(t("Prizes"), box("prizes", 4)),
    field(t("Rules"), box("rules", 10)),
  );
}
