// A table that the organiser has published, for anyone who has its link.

import { gameName } from "../../game/config.js";
import { addressOf, request } from "../../net/http.js";
import { button } from "../../ui/controls.js";
import { h, swap } from "../../ui/dom.js";
import { empty, named } from "../../ui/parts.js";
import { Remote } from "../../ui/remote.js";
import { t } from "../../ui/words.js";
import { visitorBar } from "../watch.js";
import { row, traders } from "./board.js";

const REFRESH_MS = 30_000;

/** @param {string} [id] */
export function publishedTable(id = "") {
  /** The `after` of each page on the way to this one. */
  const trail = [0];
  const read = () =>
    request("GET", addressOf(`/api/tables/${encodeURIComponent(id)}`, { after: trail.at(-1) })).then(
      (table) => ({ table }),
      (refusal) => (refusal.status === 404 ? {} : Promise.reject(refusal)),
    );
  const remote = new Remote(read, REFRESH_MS);
  const turn = (label, step) =>
    button(".button.small", label, async () => {
      step();
      await remote.reload();
      scrollTo(0, 0);
    });
  const page = ({ title, board, entries, total, next }) => [
    h("h1", named(title)),
    h(
      "section.card",
      { "aria-label": t("Leaderboard") },
      h(
        "ol.rows",
        entries.map((entry) => row(board, () => entry)),
      ),
      total
        ? h(
            ".spread",
            h("small", traders(total)),
            h(
              ".line",
              trail.length > 1 && turn(t("Previous"), () => trail.length > 1 && trail.pop()),
              next && turn(t("Next"), () => trail.includes(next) || trail.push(next)),
            ),
          )
        : empty("trophy", t("Nobody has traded here yet.")),
    ),
  ];
  return h(
    ".stack.narrow",
    remote.view((latest) =>
      swap(latest, ({ table }) =>
        table ? page(table) : empty("flag", t("No table is published at this link.")),
      ),
    ),
  );
}

/**
 * The same, for someone who has not signed in.
 * @param {string} id
 */
export function publishedScreen(id) {
  document.title = `${t("Rankings")} · ${gameName()}`;
  return h(
    ".shell.watching",
    h("header.top", visitorBar("#/rankings")),
    h("main.stack", { tabindex: -1 }, publishedTable(id)),
  );
}
