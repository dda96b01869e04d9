// Users, and the log of what admins have done.

import { call, get, post } from "../../net/api.js";
import { paced } from "../../net/http.js";
import { session } from "../../net/session.js";
import { button, field, form, input } from "../../ui/controls.js";
import { each, h, swap, when } from "../../ui/dom.js";
import { capitalised, moment } from "../../ui/format.js";
import { card, empty, named, problem } from "../../ui/parts.js";
import { Errand, Remote } from "../../ui/remote.js";
import { shareable } from "../../ui/share.js";
import { openSheet } from "../../ui/sheet.js";
import { searchBox } from "../match/search.js";
import { trader } from "../rankings/board.js";

const SHOWN = 50;
const SEARCH_EVERY_MS = 400;

export function usersPane() {
  const state = { search: "" };
  const errand = new Errand();
  const remote = new Remote(
    async () => (await get("/api/admin/users", { ...state, limit: SHOWN })).users,
  );
  const row = (user) => {
    const verb = () => (user().suspended ? "unsuspend" : "suspend");
    const toggle = () =>
      errand.run(() => post(`/api/admin/users/${user().id}/${verb()}`).then(remote.reload));
    const about = () => [
      capitalised(user().role),
      user().email ?? user().username,
      user().suspended && "Suspended",
    ];
    const actions = () => [
      button(".button.small", () => capitalised(verb()), toggle),
      button(".button.small", "Edit", () => editUser(user(), remote.reload), {
        "aria-label": () => `Edit ${user().name}`,
      }),
    ];
    return h(
      "li.item",
      h(
        "span.what",
        h(
          "strong.line",
          trader(() => user().name, user().bot),
        ),
        h("small", () => about().filter(Boolean).join(" · ")),
      ),
      user().id !== session.user.id && actions(),
    );
  };
  return card(
    "Users",
    h(
      "div",
      { oninput: paced(SEARCH_EVERY_MS, remote.reload) },
      searchBox(state, "Search by name or email"),
    ),
    problem(() => errand.problem),
    remote.view((users) => [
      each(h("ul.rows"), users, ({ id }) => id, row),
      when(
        () => !users().length,
        () => empty("search", "No users found."),
      ),
    ]),
  );
}

function editUser(user, changed) {
  const path = `/api/admin/users/${user.id}`;
  const state = { name: user.name, link: null, isDeleting: false };
  const errand = new Errand();
  openSheet("Edit user", (close) => {
    const change = (method, place, body) =>
      errand.run(async () => {
        await call(method, path + place, body);
        await changed();
        close();
      });
    const issueLink = () =>
      errand.run(async () => (state.link = (await post(`${path}/reset-link`)).url));
    const resetLink = (url) =>
      url
        ? [shareable("Reset link", url), h("small", "It works once, within a day. Send it to them alone.")]
        : button(".button", "Make a password reset link", issueLink);
    const [role, roleLabel] =
      user.role === "admin" ? ["user", "Remove as admin"] : ["admin", "Make an admin"];
    return [
      form(
        ".stack",
        { submit: () => change("PATCH", "", { name: state.name.trim() }) },
        field("Name", input(state, "name", { required: true, maxlength: 60 })),
        h("button.button.primary", "Rename"),
      ),
      user.username && swap(() => state.link, resetLink),
      !user.bot && button(".button", roleLabel, () => change("PUT", "/role", { role })),
      when(
        () => state.isDeleting,
        () => [
          h("p.muted", "Their name and sign-in are erased. This can’t be undone."),
          button(".button.danger", "Delete for good", () => change("DELETE", "")),
        ],
        () => button(".button.danger", "Delete this account", () => (state.isDeleting = true)),
      ),
      problem(() => errand.problem),
    ];
  });
}

export function logPane() {
  const row = ({ at, adminName, action, detail }) =>
    h(
      "li.item",
      h(
        "span.what",
        h("span", h("strong", capitalised(action)), " by ", named(adminName ?? "the command line")),
        h("small", brief(detail)),
      ),
      h("small.end", moment(at)),
    );
  const list = ({ entries }) =>
    entries.length
      ? h("ol.rows", entries.map(row))
      : empty("sliders", "Nothing has been changed yet.");
  const remote = new Remote(() => get("/api/admin/log", { limit: SHOWN }));
  return card(
    "Who changed what",
    remote.view((latest) => swap(latest, list)),
  );
}

function brief(detail) {
  const isTelling = ([name, value]) => value !== null && !/Ids?$/.test(name);
  const told = ([name, value]) => (typeof value === "object" ? name : `${name}: ${value}`);
  return Object.entries(detail).filter(isTelling).map(told).join(" · ");
}
