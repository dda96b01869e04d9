// A table as a picture and, for an admin, as a file or at a public link.

import { config, gameName } from "../../game/config.js";
import { call, post } from "../../net/api.js";
import { addressOf } from "../../net/http.js";
import { session } from "../../net/session.js";
import { button } from "../../ui/controls.js";
import { h, swap, when } from "../../ui/dom.js";
import { number, signedMoney, signedPercent, trend } from "../../ui/format.js";
import { problem, problemIfAny } from "../../ui/parts.js";
import { Errand } from "../../ui/remote.js";
import { saveFile, shareable, sharePicture } from "../../ui/share.js";
import { openSheet } from "../../ui/sheet.js";
import { t } from "../../ui/words.js";
import { INK, poster } from "../poster.js";

const PICTURED_ROWS = 10;
// Without it, a spreadsheet garbles accented names.
const BYTE_ORDER_MARK = "\ufeff";

/** @param {string} kind */
export function scoreFormat(kind) {
  return kind === "roi" ? signedPercent : signedMoney;
}

/**
 * @param {object} table The query that picks it.
 * @param {() => string} title
 * @param {() => any} page What is on the screen.
 */
export function passingOn(table, title, page) {
  const errand = new Errand();
  const share = () => sharePicture(drawTable(title(), page()), "table.png");
  const download = async () => {
    const address = addressOf("/api/admin/standings.csv", table);
    const file = await call("GET", address, undefined, { isFile: true });
    saveFile(`${title()}.csv`, "text/csv", new Blob([BYTE_ORDER_MARK, file]));
  };
  const isAdmin = session.user.role === "admin";
  return [
    h(
      ".passing-on",
      button(".button.small", t("Share a picture"), share),
      isAdmin && button(".button.small", t("Download CSV"), () => errand.run(download)),
      when(
        () => isAdmin && !config.settings.private_game,
        () => button(".button.small", t("Publish"), () => openPublishing(table, title())),
      ),
    ),
    problemIfAny(errand),
  ];
}

function openPublishing(table, title) {
  const errand = new Errand();
  let link = null;
  const publish = async () => (link = await post("/api/admin/tables", table));
  const offer = () => [
    h("p", t("Anyone with the link will see this table’s names and scores, without signing in.")),
    problem(() => errand.problem),
    button(".button.primary", t("Make the link"), () => errand.run(publish)),
  ];
  const made = ({ url }) => [
    shareable(t("Link to the table"), url),
    h("small", t("It follows the table as it changes. Withdraw it under Admin → Seasons.")),
  ];
  openSheet(t("Publish {title}", { title }), () =>
    swap(
      () => link,
      () => (link ? made(link) : offer()),
    ),
  );
}

/** The top of the page, whose last line gives way to the user's own if that is further down. */
function drawTable(title, { board, entries, me }) {
  const { canvas, write } = poster();
  const rows = entries.slice(0, PICTURED_ROWS);
  if (me && !rows.some(({ userId }) => userId === me.userId)) {
    rows[Math.min(rows.length, PICTURED_ROWS - 1)] = me;
    rows.sort((one, other) => one.rank - other.rank);
  }
  write(gameName(), 115, 36, INK.muted);
  write(title, 195, 64);
  rows.forEach(({ rank, name, score }, place) => {
    const y = 305 + 70 * place;
    write(number(rank), y, 42, INK.muted, "left", 100);
    write(name, y, 44, INK.flat, "left", 510, 120);
    write(scoreFormat(board)(score), y, 44, INK[trend(score)], "right", 250);
  });
  return canvas;
}
