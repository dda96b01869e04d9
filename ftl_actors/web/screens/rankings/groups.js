import { post } from "../../net/api.js";
import { button, field, form, input } from "../../ui/controls.js";
import { each, h } from "../../ui/dom.js";
import { count } from "../../ui/format.js";
import { card, named, problem } from "../../ui/parts.js";
import { Errand } from "../../ui/remote.js";
import { shareable } from "../../ui/share.js";
import { openSheet } from "../../ui/sheet.js";

/** `groups` is their `Remote`, and `show(group)` puts one's board, or none's, on the screen. */
export function groupsCard(groups, show) {
  const changed = async (group) => {
    await groups.reload();
    show(group);
  };
  const row = (group) =>
    h(
      "li.item",
      h(
        "span.what",
        h("strong.name", named(group().name)),
        h("small", () => count(group().members, "member")),
      ),
      button(".button.small", "Board", () => show(group())),
      button(".button.small", "Code", () => openGroup(group(), changed)),
    );
  const make = () =>
    ask("New group", "Group name", "Create", (name) => post("/api/groups", { name }).then(changed));
  const join = () =>
    ask("Join a group", "Group code", "Join", (code) =>
      post("/api/groups/join", { code }).then(changed),
    );
  return card(
    "Groups",
    h("p.muted", "A private board for you and your friends."),
    each(
      h("ul.rows"),
      () => groups.value?.groups ?? [],
      ({ id }) => id,
      row,
    ),
    h(".columns", button(".button", "New group", make), button(".button", "Join a group", join)),
  );
}

function ask(title, label, action, send) {
  const typed = { answer: "" };
  const errand = new Errand();
  openSheet(title, (close) =>
    form(
      ".stack",
      { submit: () => errand.run(() => send(typed.answer.trim()).then(close)) },
      field(label, input(typed, "answer", { required: true, maxlength: 60, autofocus: true })),
      problem(() => errand.problem),
      h("button.button.primary", action),
    ),
  );
}

function openGroup(group, changed) {
  const errand = new Errand();
  openSheet(group.name, (close) => {
    const leave = async () => {
      await post(`/api/groups/${group.id}/leave`);
      await changed(null);
      close();
    };
    return [
      h("p.muted", "Friends join with this code, under Rankings."),
      shareable("Group code", group.code),
      problem(() => errand.problem),
      button(".button.danger", "Leave the group", () => errand.run(leave)),
    ];
  });
}
