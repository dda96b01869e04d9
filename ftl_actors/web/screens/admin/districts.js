// The list of districts. One that is renamed keeps its id, and so its fans.

import { call, get, newRequestId } from "../../net/api.js";
import { button, field, form, input } from "../../ui/controls.js";
import { h, when } from "../../ui/dom.js";
import { captioned, named, problem } from "../../ui/parts.js";
import { Errand, Remote, requestForm } from "../../ui/remote.js";
import { confirmFirst, finalButton, openSheet } from "../../ui/sheet.js";
import { t, tn } from "../../ui/words.js";
import { adminList, pagesAt } from "./list.js";

const MAX_ID_LENGTH = 40;
const NAME = { required: true, maxlength: 60 };

export function districtsRow() {
  const remote = new Remote(() => get("/api/districts"));
  return remote.view((latest) => {
    const names = () => latest().districts.map(({ name }) => name);
    const amount = () =>
      names().length ? tn("{count} district", "{count} districts", names().length) : t("No districts");
    const edit = () => openSheet(t("Districts"), () => editor(remote));
    return h(
      ".line",
      h(
        "span.what",
        h("strong", amount),
        h("small", () => names().slice(0, 2).join(", ") + (names().length > 2 ? "…" : "")),
        h("small", t("List your own towns, offices or stands, each with its rankings, or have none.")),
      ),
      button(".button.small", t("Edit"), edit, { "aria-label": t("Edit the districts") }),
    );
  });
}

function editor(all) {
  const typed = { name: "" };
  // The list is read afresh for each change, since another admin may have changed it.
  const save = async (edited) => {
    const { districts } = await get("/api/districts");
    await call("PUT", "/api/admin/districts", { districts: edited(districts) });
    await Promise.all([list.reload(), all.reload()]);
  };
  const add = async () => {
    const district = { id: newRequestId().slice(0, MAX_ID_LENGTH), name: typed.name.trim() };
    await save((districts) => [...districts, district]);
    typed.name = "";
  };
  const list = adminList({
    read: pagesAt("/api/admin/districts", "districts"),
    row: (district) =>
      h(
        "li.item",
        captioned(
          named(() => district().name),
          () => tn("{count} fan", "{count} fans", district().fans),
        ),
        button(".button.small", t("Edit"), () => editDistrict(district(), save), {
          "aria-label": () => t("Edit {name}", { name: district().name }),
        }),
      ),
    orders: [
      ["name", t("By name")],
      ["-fans", t("Most fans first")],
    ],
    search: t("Search districts"),
    none: t("Each fan may pick one to play for. With none, nobody is asked."),
  });
  const removeAll = () =>
    confirmFirst(t("Remove every district?"), t("Every fan is left with none."), t("Remove them"), () =>
      save(() => []),
    );
  return [
    requestForm(
      { send: add, action: t("Add it") },
      field(t("New district"), input(typed, "name", NAME)),
    ),
    list.view,
    when(
      () => all.value.districts.length > 1,
      () => button(".button", t("Remove them all"), removeAll),
    ),
  ];
}

function editDistrict({ id, name }, save) {
  const typed = { name };
  const errand = new Errand();
  openSheet(name, (close) => {
    const change = (edited) => () => errand.run(() => save(edited).then(close));
    const rename = change((districts) =>
      districts.map((it) => (it.id === id ? { id, name: typed.name.trim() } : it)),
    );
    const remove = change((districts) => districts.filter((it) => it.id !== id));
    return [
      form(
        ".stack",
        { submit: rename },
        field(t("Name"), input(typed, "name", NAME)),
        h("button.button.primary", t("Rename")),
      ),
      h("small", t("Fans of a removed district are left with none.")),
      finalButton(t("Remove this district"), { type: "button", onclick: remove }),
      problem(() => errand.problem),
    ];
  });
}
