// The user's own account: its password, its logins, its data, and its end.

import { call, get, post } from "../net/api.js";
import { end, session } from "../net/session.js";
import { button, form, passwordField } from "../ui/controls.js";
import { h, swap } from "../ui/dom.js";
import { moment } from "../ui/format.js";
import { card, named, problem } from "../ui/parts.js";
import { Errand, Remote } from "../ui/remote.js";
import { saveFile } from "../ui/share.js";
import { finalButton, openSheet } from "../ui/sheet.js";
import { toast } from "../ui/toasts.js";
import { showKeys } from "./keys.js";

// The first that matches counts, since each browser also claims to be those after it.
const BROWSERS = { Edg: "Edge", Firefox: "Firefox", Chrome: "Chrome", Safari: "Safari" };
const SYSTEMS = ["iPhone", "iPad", "Android", "Windows", "Mac", "Linux"];

export function accountCard() {
  const { username, email } = session.user;
  const errand = new Errand();
  return card(
    "Account",
    (username ?? email) && h("p.muted", "Signed in as ", named(username ?? email)),
    username && button(".button", "Change password", changePassword),
    button(".button", "Where you’re signed in", showLogins),
    button(".button", "API keys", showKeys),
    button(".button", "Download your data", () => errand.run(download)),
    button(".button.danger", "Delete your account", deleteAccount),
    problem(() => errand.problem),
  );
}

function changePassword() {
  const typed = { password: "", newPassword: "" };
  const errand = new Errand();
  openSheet("Change password", (close) => {
    const save = async () => {
      await post("/api/me/password", typed);
      close();
      toast("tick", "Password changed", "You are signed out everywhere else.");
    };
    return form(
      ".stack",
      { submit: () => errand.run(save) },
      passwordField("Current password", typed, "password"),
      passwordField("New password", typed, "newPassword", { isNew: true }),
      problem(() => errand.problem),
      h("button.button.primary", "Save"),
    );
  });
}

function showLogins() {
  const errand = new Errand();
  openSheet("Where you’re signed in", () => {
    const remote = new Remote(() => get("/api/me/logins"));
    const signOut = (path) => () => errand.run(() => call("DELETE", path).then(remote.reload));
    const row = ({ id, current, userAgent, refreshedAt }) =>
      h(
        "li.item",
        h(
          "span.what",
          h("strong", device(userAgent ?? "")),
          h("small", current ? "This device" : `Last used ${moment(refreshedAt)}`),
        ),
        !current && button(".button.small", "End", signOut(`/api/me/logins/${id}`)),
      );
    const list = ({ logins }) => [
      h("ul.rows", logins.map(row)),
      logins.length > 1 && button(".button", "Sign out everywhere else", signOut("/api/me/logins")),
    ];
    return [remote.view((latest) => swap(latest, list)), problem(() => errand.problem)];
  });
}

function device(userAgent) {
  const isNamed = (word) => userAgent.includes(word);
  const known = [BROWSERS[Object.keys(BROWSERS).find(isNamed)], SYSTEMS.find(isNamed)];
  return known.filter(Boolean).join(" on ") || userAgent.slice(0, 30) || "Unknown device";
}

async function download() {
  saveFile("my-data.json", "application/json", JSON.stringify(await get("/api/me/export"), null, 2));
}

function deleteAccount() {
  const typed = { password: "" };
  const errand = new Errand();
  openSheet("Delete your account", () =>
    form(
      ".stack",
      { submit: () => errand.run(() => call("DELETE", "/api/me", typed).then(end)) },
      h("p", "Your name and sign-in are erased, and you leave every leaderboard and group."),
      h("p.muted", "Your trades stay in the books, without your name. This can’t be undone."),
      h("p.muted", "If you join again this season, any loss comes with you. Open trades count as lost."),
      session.user.username && passwordField("Password", typed, "password"),
      problem(() => errand.problem),
      finalButton("Delete for good"),
    ),
  );
}
