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
import { finalButton, openSheet } from "../../ui/sheet.js";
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
    const actions = () => [
      button(".button.small", () => capitalised(verb()), toggle),
      button(".button.small", "Edit", () => editUser(user(), remote.reload), {
        "aria-label": () => `Edit ${user().name}`,
      }),
    ];
    return h(
      "li.item",
      who(user),
      user().id !== session.user.id && actions(),
    );
  };
  const everyone = card(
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
  return [waitingCard(remote.reload), everyone];
}

function who(user) {
  const about = () => [
    capitalised(user().role),
    user().email ?? user().username,
    user().invitedAs && `Invited as ${user().invitedAs}`,
    !user().approved && "Not let in",
    user().suspended && "Suspended",
  ];
  return h(
    "span.what",
    h(
      "strong.line",
      trader(() => user().name, user().bot),
    ),
    h("small", () => about().filter(Boolean).join(" · ")),
  );
}

/** The newcomers who joined while `approve_joiners` was on. */
function waitingCard(changed) {
  const errand = new Errand();
  const query = { approved: false, suspended: false, limit: SHOWN };
  const remote = new Remote(() => get("/api/admin/users", query));
  const waiting = () => remote.value?.users ?? [];
  const decide = (verb, users) =>
    errand.run(async () => {
      for (const { id } of users) await post(`/api/admin/users/${id}/${verb}`);
      await Promise.all([remote.reload(), changed()]);
    });
  const row = (user) => {
    const choice = (label, verb) =>
      button(".button.small", label, () => decide(verb, [user()]), {
        "aria-label": () => `${label}: ${user().name}`,
      });
    return h("li.item", who(user), choice("Let in", "approve"), choice("Turn away", "suspend"));
  };
  const list = () =>
    card(
      "Waiting to be let in",
      each(h("ul.rows"), waiting, ({ id }) => id, row),
      h("small", () => (remote.value.next ? "More are waiting behind these." : "")),
      problem(() => errand.problem),
      button(".button", "Let all of these in", () => decide("approve", waiting())),
    );
  return when(() => waiting().length > 0, list);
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
          finalButton("Delete for good", { type: "button", onclick: () => change("DELETE", "") }),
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
