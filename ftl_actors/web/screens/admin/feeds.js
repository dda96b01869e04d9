// What is wrong with a vendor's key, quota or plan, above every admin pane.

import { get } from "../../net/api.js";
import { h, swap } from "../../ui/dom.js";
import { icon } from "../../ui/icons.js";
import { Remote } from "../../ui/remote.js";
import { every } from "../../ui/scope.js";

const REFRESH_MS = 10_000;

export function feedProblems() {
  const remote = new Remote(() => get("/api/admin/feeds"));
  every(REFRESH_MS, remote.reload);
  const notice = (sentence) => h("p.notice.warning", { role: "status" }, icon("warning"), sentence);
  return swap(
    () => (remote.value?.problems ?? []).map(({ message }) => message).join("\n"),
    (lines) => lines.split("\n").filter(Boolean).map(notice),
  );
}
