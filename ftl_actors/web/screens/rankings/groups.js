import { post } from "../../net/api.js";
import { button, field, input } from "../../ui/controls.js";
import { each, h } from "../../ui/dom.js";
import { icon } from "../../ui/icons.js";
import { card, linkRow, named } from "../../ui/parts.js";
import { requestForm } from "../../ui/remote.js";
import { openSheet } from "../../ui/sheet.js";
import { t } from "../../ui/words.js";
import { join, memberCount } from "../groups/join.js";

/** `groups` is their `Watched` view. */
export function groupsCard(groups) {
  const row = (group) =>
    linkRow(
      `#/group/${group().id}`,
      h(
        "span.what",
        h("strong.name", named(group().name)),
        h("small", () => memberCount(group().members)),
      ),
      icon("forward"),
    );
  const create = async (name) => {
    location.hash = `#/group/${(await post("/api/groups", { name })).id}`;
  };
  // A whole link may be pasted in place of its code.
  const joinBy = (typed) => join(typed.split("/").at(-1));
  return card(
    t("Groups"),
    h("p.muted", t("A private board for you and your friends.")),
    each(
      h("ul.rows"),
      () => groups.value?.groups ?? [],
      ({ id }) => id,
      row,
    ),
    h(
      ".columns",
      button(".button", t("New group"), () => ask(t("New group"), t("Group name"), 60, t("Create"), create)),
      button(".button", t("Join a group"), () => ask(t("Join a group"), t("Group code"), 300, t("Join"), joinBy)),
    ),
  );
}

function ask(title, label, maxlength, action, send) {
  const typed = { answer: "" };
  openSheet(title, (close) =>
    requestForm(
      { send: () => send(typed.answer.trim()).then(close), action },
      field(label, input(typed, "answer", { required: true, maxlength, autofocus: true })),
    ),
  );
}
