// Which vendors are polled, and what is wrong with their keys, quotas, plans or lags.

import { get } from "../../net/api.js";
import { h, swap } from "../../ui/dom.js";
import { capitalised } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { Remote } from "../../ui/remote.js";
import { t } from "../../ui/words.js";

const REFRESH_MS = 10_000;
const SOURCE_NAMES = {
  hand: t("By hand"),
  replay: t("Replay"),
  simulated: t("Simulated"),
  api_football: "API-Football",
};

export const sourceName = (source) => SOURCE_NAMES[source] ?? capitalised(source);

const watchFeeds = () => new Remote(() => get("/api/admin/feeds"), REFRESH_MS);

export function feedStatus() {
  const remote = watchFeeds();
  const sentence = ({ sources }) =>
    sources.length
      ? t("Turned on: {sources}.", { sources: sources.map(sourceName).join(", ") })
      : t("No feed is on yet.");
  return h("p", () => (remote.value ? sentence(remote.value) : ""));
}

export function feedProblems() {
  const remote = watchFeeds();
  const notice = (sentence) => h("p.notice.warning", { role: "status" }, icon("warning"), sentence);
  return swap(
    () => (remote.value?.problems ?? []).map(({ message }) => message).join("\n"),
    (lines) => lines.split("\n").filter(Boolean).map(notice),
  );
}
