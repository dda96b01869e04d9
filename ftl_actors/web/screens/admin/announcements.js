// Making an announcement, and taking one down.

import { now } from "../../game/config.js";
import { call, get, newRequestId, post } from "../../net/api.js";
import { button, field, select, textArea } from "../../ui/controls.js";
import { each, h } from "../../ui/dom.js";
import { day, timeOfDay } from "../../ui/format.js";
import { card } from "../../ui/parts.js";
import { Remote, requestForm } from "../../ui/remote.js";
import { confirmFirst } from "../../ui/sheet.js";
import { toast } from "../../ui/toasts.js";
import { t } from "../../ui/words.js";

const MAX_LENGTH = 500;
const HOUR_MS = 3_600_000;

export function announcementsCard() {
  const remote = new Remote(() => get("/api/announcements"));
  const typed = { text: "", hours: "24" };
  // Kept while the form is unchanged, so that a second try after a lost reply announces it once.
  /** @type {{ hours: string, body: Record<string, unknown> } | null} */
  let last = null;
  const announce = async () => {
    const { text, hours } = typed;
    if (last?.body.text !== text || last.hours !== hours) {
      const until = hours ? now() + Number(hours) * HOUR_MS : null;
      last = { hours, body: { text, until, clientRequestId: newRequestId() } };
    }
    await post("/api/admin/announcements", last.body);
    [typed.text, last] = ["", null];
    toast("tick", t("Announced"));
    await remote.reload();
  };
  const box = textArea(typed, "text", { rows: 3, required: true, maxlength: MAX_LENGTH });
  const lengths = [
    ["3", t("For three hours")],
    ["24", t("For a day")],
    ["168", t("For a week")],
    ["", t("Until it is taken down")],
  ];
  return card(
    t("Announce"),
    requestForm(
      { send: announce, action: t("Announce it") },
      field(t("Message"), box, t("It shows in every page, and is pushed and posted at once.")),
      field(t("Show it"), select(typed, "hours", lengths)),
    ),
    each(
      h("ul.rows"),
      () => remote.value?.announcements ?? [],
      ({ id }) => id,
      (latest) => row(latest(), remote.reload),
    ),
  );
}

function row({ id, text, until }, changed) {
  const takeDown = () =>
    confirmFirst(
      t("Take this announcement down?"),
      t("It leaves the page. What has been pushed or posted stays."),
      t("Take it down"),
      () => call("DELETE", `/api/admin/announcements/${id}`).then(changed),
    );
  return h(
    "li.item",
    h(
      "span.what",
      h("span.typed", { dir: "auto" }, text),
      until && h("small", t("Until {day}, {time}", { day: day(until), time: timeOfDay(until) })),
    ),
    button(".button.small", t("Take down"), takeDown),
  );
}
