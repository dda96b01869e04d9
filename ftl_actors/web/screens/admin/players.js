import { ROLES } from "../../game/actions.js";
import { loadInstrument } from "../../game/market.js";
import { call, post } from "../../net/api.js";
import { button, field, form, input, numberField, select } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { capitalised, parseNumber, price } from "../../ui/format.js";
import { card, figures, problem } from "../../ui/parts.js";
import { Errand } from "../../ui/remote.js";
import { openSheet } from "../../ui/sheet.js";
import { toast } from "../../ui/toasts.js";
import { foundPlayers, searchBox } from "../match/search.js";

// What is typed goes to the server if it is no number, so that the server names the field.
export function numberOrText(typed) {
  const number = parseNumber(typed);
  return Number.isFinite(number) ? number : typed;
}

export function playersPane() {
  const state = { search: "" };
  const row = (latest) => {
    const instrument = latest();
    return h(
      "li.item",
      h(
        "span.what",
        h("strong.name", instrument.name),
        h("small", `${instrument.role} · ${instrument.team}`),
      ),
      h(
        "span.quote.live",
        h("strong", () => price(instrument.price)),
        h("small", () => capitalised(instrument.state)),
      ),
      button(".button.small", "Edit", () => editPlayer(instrument), {
        "aria-label": `Edit ${instrument.name}`,
      }),
    );
  };
  return h(
    ".halves",
    card("Add a player", newPlayerForm()),
    card("Players", searchBox(state), foundPlayers(state, row, "No players found.")),
  );
}

function newPlayerForm() {
  const typed = { name: "", team: "", role: "FWD", basePrice: "100" };
  const errand = new Errand();
  const add = async () => {
    const added = await post("/api/admin/instruments", {
      ...typed,
      basePrice: numberOrText(typed.basePrice),
    });
    await loadInstrument(added.id);
    toast("tick", "Player added", added.name);
    typed.name = "";
  };
  const text = { required: true, maxlength: 60 };
  return form(
    ".stack",
    { submit: () => errand.run(add) },
    h(
      ".columns",
      field("Name", input(typed, "name", text)),
      field("Team", input(typed, "team", text)),
    ),
    h(
      ".columns",
      field("Role", select(typed, "role", Object.entries(ROLES))),
      numberField("Base price", typed, "basePrice"),
    ),
    problem(() => errand.problem),
    h("button.button.primary", "Add player"),
  );
}

function editPlayer(instrument) {
  const typed = { price: "" };
  const errand = new Errand();
  const change = (method, verb, body = {}) =>
    errand.run(async () => {
      await call(method, `/api/admin/instruments/${instrument.id}/${verb}`, body);
      await loadInstrument(instrument.id);
    });
  const toggle = (state, toEnter, toLeave) => {
    const verb = () => (instrument.state === state ? toLeave : toEnter);
    return button(
      ".button",
      () => capitalised(verb()),
      () => change("POST", verb()),
    );
  };
  openSheet(instrument.name, () => [
    figures(".receipt", [
      ["Price", () => price(instrument.price)],
      ["State", () => capitalised(instrument.state)],
    ]),
    form(
      ".stack",
      { submit: () => change("PUT", "price", { price: numberOrText(typed.price) }) },
      numberField("New price", typed, "price", {
        required: true,
        hint: "Stops and washouts fire at once.",
      }),
      h("button.button.primary", "Set price"),
    ),
    h(
      ".columns",
      toggle("frozen", "freeze", "unfreeze"),
      toggle("inactive", "deactivate", "activate"),
    ),
    problem(() => errand.problem),
  ]);
}
