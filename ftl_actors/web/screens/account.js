// The user's own account: its password, its logins, its data, and its end.

import { call, get, post } from "../net/api.js";
import { end, session } from "../net/session.js";
import { button, passwordField } from "../ui/controls.js";
import { h, swap } from "../ui/dom.js";
import { moment } from "../ui/format.js";
import { captioned, card, named, problem } from "../ui/parts.js";
import { Errand, Remote, requestForm } from "../ui/remote.js";
import { saveFile } from "../ui/share.js";
import { finalButton, openSheet } from "../ui/sheet.js";
import { toast } from "../ui/toasts.js";
import { t, tc, tx } from "../ui/words.js";
import { showKeys } from "./keys.js";

// The first that matches counts, since each browser also claims to be those after it.
const BROWSERS = { Edg: "Edge", Firefox: "Firefox", Chrome: "Chrome", Safari: "Safari" };
const SYSTEMS = ["iPhone", "iPad", "Android", "Windows", "Mac", "Linux"];

export function accountCard() {
  const { username, email } = session.user;
  const errand = new Errand();
  return card(
    t("Account"),
    (username ?? email) &&
      h("p.muted", tx("Signed in as {name}", { name: named(username ?? email) })),
    username && button(".button", t("Change password"), changePassword),
    button(".button", t("Where you’re signed in"), showLogins),
    button(".button", t("API keys"), showKeys),
    button(".button", t("Download your data"), () => errand.run(download)),
    button(".button.danger", t("Delete your account"), deleteAccount),
    problem(() => errand.problem),
  );
}

function changePassword() {
  const typed = { password: "", newPassword: "" };
  openSheet(t("Change password"), (close) => {
    const save = async () => {
      await post("/api/me/password", typed);
      close();
      toast("tick", t("Password changed"), t("You are signed out everywhere else."));
    };
    return requestForm(
      { send: save, action: t("Save") },
      passwordField(t("Current password"), typed, "password"),
      passwordField(t("New password"), typed, "newPassword", { isNew: true }),
    );
  });
}

function showLogins() {
  const errand = new Errand();
  openSheet(t("Where you’re signed in"), () => {
    const remote = new Remote(() => get("/api/me/logins"));
    const signOut = (path) => () => errand.run(() => call("DELETE", path).then(remote.reload));
    const row = ({ id, current, userAgent, refreshedAt }) =>
      h(
        "li.item",
        captioned(
          device(userAgent ?? ""),
          current ? t("This device") : t("Last used {time}", { time: moment(refreshedAt) }),
        ),
        !current &&
          button(".button.small", tc("sign a device out", "End"), signOut(`/api/me/logins/${id}`)),
      );
    const list = ({ logins }) => [
      h("ul.rows", logins.map(row)),
      logins.length > 1 &&
        button(".button", t("Sign out everywhere else"), signOut("/api/me/logins")),
    ];
    return [remote.view((latest) => swap(latest, list)), problem(() => errand.problem)];
  });
}

function device(userAgent) {
  const isNamed = (word) => userAgent.includes(word);
  const [browser, system] = [BROWSERS[Object.keys(BROWSERS).find(isNamed)], SYSTEMS.find(isNamed)];
  if (browser && system) return t("{browser} on {system}", { browser, system });
  return browser || system || userAgent.slice(0, 30) || t("Unknown device");
}

async function download() {
  saveFile("my-data.json", "application/json", JSON.stringify(await get("/api/me/export"), null, 2));
}

function deleteAccount() {
  const typed = { password: "" };
  const send = () => call("DELETE", "/api/me", typed).then(end);
  openSheet(t("Delete your account"), () =>
    requestForm(
      { send, action: finalButton(t("Delete for good")) },
      h("p", t("Your name and sign-in are erased, and you leave every leaderboard and group.")),
      h("p.muted", t("Your trades stay in the books, without your name. This can’t be undone.")),
      h(
        "p.muted",
        t("If you join again this season, any loss comes with you. Open trades count as lost."),
      ),
      session.user.username && passwordField(t("Password"), typed, "password"),
    ),
  );
}
