// The last backup that the game made by itself, and the owner's way to download it.

import { call, get } from "../../net/api.js";
import { session } from "../../net/session.js";
import { button, passwordField } from "../../ui/controls.js";
import { h, swap } from "../../ui/dom.js";
import { moment, number } from "../../ui/format.js";
import { card, warning } from "../../ui/parts.js";
import { Errand, Remote, requestForm } from "../../ui/remote.js";
import { saveFile } from "../../ui/share.js";
import { openSheet } from "../../ui/sheet.js";
import { t, tn } from "../../ui/words.js";

const REFRESH_MS = 10_000;

export function backupsPane() {
  const remote = new Remote(() => get("/api/admin/backups"), REFRESH_MS);
  // Drawn again only when it changes, so that the button keeps the focus.
  const view = (latest) =>
    swap(
      () => JSON.stringify(latest()),
      () => report(latest()),
    );
  return card(t("Backups"), remote.view(view));
}

function report({ status, isOwner }) {
  if (!status) return h("p", t("The game has not reported on its backups yet."));
  const { folder, everyHours, keep, last, problems } = status;
  const warnings = problems.map((sentence) => warning(() => sentence));
  if (!folder)
    return [warnings, h("p", t("This game makes no backups by itself. See FTL_BACKUP_DIR."))];
  return [
    warnings,
    h("p", last ? h("strong", lastLine(last)) : t("There is no backup yet.")),
    h(
      "p.muted",
      tn("One is made every hour.", "One is made every {count} hours.", everyHours),
      " ",
      tn("The last one is kept in {folder}.", "The last {count} are kept in {folder}.", keep, {
        folder,
      }),
    ),
    last && isOwner && button(".button", t("Download the last backup"), () => download(last)),
    last && !isOwner && h("p.muted", t("The admin with the oldest account can download it.")),
  ];
}

function lastLine({ takenAt, bytes }) {
  const megabytes = number(Math.max(bytes / 2 ** 20, 0.01));
  return t("Last backup: {time}, {megabytes} MB.", { time: moment(takenAt), megabytes });
}

function download({ name }) {
  const typed = { password: "" };
  const errand = new Errand();
  openSheet(t("Download the last backup"), (close) => {
    const save = async () => {
      const file = await call("POST", "/api/admin/backups/download", typed, { isFile: true });
      saveFile(name, file.type, file);
      close();
    };
    return requestForm(
      { send: save, action: () => (errand.isBusy ? t("Downloading…") : t("Download")), errand },
      h("p", t("It holds every fan’s account. Keep it private, and on another machine.")),
      session.user.username && passwordField(t("Password"), typed, "password"),
    );
  });
}
