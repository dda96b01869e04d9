// The list of districts. One that is renamed keeps its id, and so its fans.

import { call, get, newRequestId } from "../../net/api.js";
import { button, form, input } from "../../ui/controls.js";
import { each, h, when } from "../../ui/dom.js";
import { count } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { problem } from "../../ui/parts.js";
import { Errand, Remote } from "../../ui/remote.js";
import { openSheet } from "../../ui/sheet.js";
import { toast } from "../../ui/toasts.js";

const MAX_ID_LENGTH = 40;

export function districtsRow() {
  const remote = new Remote(() => get("/api/districts"));
  return remote.view((latest) => {
    const edit = () =>
      openSheet("Districts", (close) =>
        editor(structuredClone(latest().districts), async () => {
          await remote.reload();
          close();
          toast("tick", "Districts saved");
        }),
      );
    const names = () => latest().districts.map(({ name }) => name);
    return h(
      ".line",
      h(
        "span.what",
        h("strong", () => count(latest().districts.length, "district").replace(/^0/, "No")),
        h("small", () => names().slice(0, 2).join(", ") + (names().length > 2 ? "…" : "")),
        h("small", "List your own towns, offices or stands, each with its rankings, or have none."),
      ),
      button(".button.small", "Edit", edit, { "aria-label": "Edit the districts" }),
    );
  });
}

/** Another admin may have changed the list since it was opened, so only what was edited is applied. */
function withChanges(present, before, wanted) {
  const names = new Map(present.map(({ id, name }) => [id, name]));
  for (const id of before.keys()) if (!wanted.some((it) => it.id === id)) names.delete(id);
  for (const { id, name } of wanted) {
    if (!before.has(id) || (names.has(id) && name !== before.get(id))) names.set(id, name);
  }
  return [...names].map(([id, name]) => ({ id, name }));
}

function editor(districts, saved) {
  const errand = new Errand();
  const before = new Map(districts.map(({ id, name }) => [id, name]));
  const wanted = () =>
    districts.map(({ id, name }) => ({ id, name: name.trim() })).filter(({ name }) => name);
  const save = async () => {
    const { districts: present } = await get("/api/districts");
    await call("PUT", "/api/admin/districts", { districts: withChanges(present, before, wanted()) });
    await saved();
  };
  const add = () => {
    districts.push({ id: newRequestId().slice(0, MAX_ID_LENGTH), name: "" });
    // After the draw that makes its row.
    requestAnimationFrame(() => rows.lastElementChild.querySelector("input").focus());
  };
  const removeAll = () => {
    districts.length = 0;
    addButton.focus();
  };
  const addButton = button(".button", "Add a district", add);
  const row = (latest) => {
    const district = latest();
    const remove = () => {
      districts.splice(districts.indexOf(district), 1);
      addButton.focus();
    };
    const label = () => `District ${districts.indexOf(district) + 1}`;
    return h(
      "li.line",
      input(district, "name", { maxlength: 60, "aria-label": label }),
      button(".icon-button", icon("close"), remove, {
        "aria-label": () => `Remove ${district.name || label()}`,
      }),
    );
  };
  const rows = each(
    h("ul.stack"),
    () => districts,
    ({ id }) => id,
    row,
  );
  return form(
    ".stack",
    { submit: () => errand.run(save) },
    h("p.muted", "Each fan may pick one to play for. With none, nobody is asked."),
    when(
      () => districts.length > 1,
      () => button(".button", "Remove them all", removeAll),
    ),
    rows,
    addButton,
    when(
      () => [...before.keys()].some((id) => !wanted().some((district) => district.id === id)),
      () => h("p.notice.warning", icon("warning"), "Fans of a removed district are left with none."),
    ),
    problem(() => errand.problem),
    h("button.button.primary", "Save the districts"),
  );
}
