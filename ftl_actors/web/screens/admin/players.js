// Listing players, and renaming, moving, pricing and merging them.

import { CLOSED_STATES, ROLE_CODES, ROLES } from "../../game/actions.js";
import { loadInstrument } from "../../game/market.js";
import { call, post } from "../../net/api.js";
import { session } from "../../net/session.js";
import { button, field, form, input, numberField, select } from "../../ui/controls.js";
import { h, when } from "../../ui/dom.js";
import { optionalNumber, price } from "../../ui/format.js";
import { captioned, card, figures, named, problem } from "../../ui/parts.js";
import { Errand } from "../../ui/remote.js";
import { closeSheets, confirmFirst, openSheet } from "../../ui/sheet.js";
import { toast } from "../../ui/toasts.js";
import { t, tc } from "../../ui/words.js";
import { adminList, pagesAt } from "./list.js";

const PATH = "/api/admin/instruments";

const stateName = (state) => CLOSED_STATES[state] ?? tc("he can be traded", "Open");

export function playersPane() {
  const list = playerList((player) =>
    button(".button.small", t("Edit"), () => editPlayer({ ...player() }, list.reload), {
      "aria-label": () => t("Edit {name}", { name: player().name }),
    }),
  );
  return h(
    ".halves",
    card(t("Add a player"), newPlayerForm(list.reload)),
    card(t("Players"), list.view),
  );
}

/** `action` builds the button of a row. */
function playerList(action) {
  return adminList({
    read: pagesAt(PATH, "instruments"),
    row: (player) =>
      h(
        "li.item",
        captioned(
          named(() => player().name),
          () => `${ROLE_CODES[player().role]} · ${player().team}`,
        ),
        h(
          "span.quote",
          h("strong", () => price(player().price)),
          h("small", () => stateName(player().state)),
        ),
        action(player),
      ),
    orders: [
      ["name", t("By name")],
      ["team", t("By team")],
      ["-price", t("Dearest first")],
      ["-added", t("Newest first")],
    ],
    filters: [
      [{}, t("Every player")],
      [{ active: true }, t("On the market")],
      [{ active: false }, t("Off the market")],
    ],
    search: t("Search players"),
    none: t("No players found."),
  });
}

function detailFields(typed) {
  const text = { required: true, maxlength: 60 };
  return [
    field(t("Name"), input(typed, "name", text)),
    h(
      ".columns",
      field(t("Team"), input(typed, "team", text)),
      field(tc("on the pitch", "Role"), select(typed, "role", Object.entries(ROLES))),
    ),
  ];
}

function newPlayerForm(changed) {
  const typed = { name: "", team: "", role: "FWD", basePrice: "100" };
  const errand = new Errand();
  let takenName = null;
  const add = async (namesake) => {
    const player = { ...typed, basePrice: optionalNumber(typed.basePrice), namesake };
    const added = await post(PATH, player).catch((refusal) => {
      if (refusal.code === "conflict") takenName = player.name;
      throw refusal;
    });
    await Promise.all([loadInstrument(added.id), changed()]);
    toast("tick", t("Player added"), added.name);
    [typed.name, typed.team, takenName] = ["", added.team, null];
  };
  return form(
    ".stack",
    { submit: () => errand.run(add) },
    detailFields(typed),
    numberField(t("Base price"), typed, "basePrice", { required: true }),
    problem(() => errand.problem),
    h("button.button.primary", t("Add player")),
    when(
      () => typed.name === takenName,
      () => button(".button", t("He is another player of that name"), () => errand.run(() => add(true))),
    ),
  );
}

function editPlayer(player, changed) {
  const typed = { name: player.name, team: player.team, role: player.role, price: "" };
  const errand = new Errand();
  const send = async (method, place, body = {}) => {
    Object.assign(player, await call(method, `${PATH}/${player.id}${place}`, body));
    await Promise.all([loadInstrument(player.id), changed()]);
  };
  const toggle = (state, toEnter, toLeave) => {
    const step = () => (player.state === state ? toLeave : toEnter);
    return button(
      ".button",
      () => step()[1],
      () => errand.run(() => send("POST", step()[0])),
    );
  };
  const edited = () => ["name", "team", "role"].filter((key) => typed[key] !== player[key]);
  const isUnedited = () => !edited().length;
  const saveDetails = () => send("PATCH", "", Object.fromEntries(edited().map((key) => [key, typed[key]])));
  openSheet(player.name, (close) => [
    figures(".receipt", [
      [t("Price"), () => price(player.price)],
      [t("State"), () => stateName(player.state)],
    ]),
    form(
      ".stack",
      { submit: () => errand.run(() => saveDetails().then(close)), isBlocked: isUnedited },
      detailFields(typed),
      h("button.button.primary", { "aria-disabled": isUnedited }, t("Save")),
    ),
    problem(() => errand.problem),
    session.user.role === "admin" && [
      form(
        ".stack",
        { submit: () => errand.run(() => send("PUT", "/price", { price: optionalNumber(typed.price) })) },
        numberField(t("New price"), typed, "price", {
          required: true,
          hint: t("Stops and washouts fire at once. What you then win on him, or in his next match, counts on no table."),
        }),
        h("button.button", t("Set price")),
      ),
      h(
        ".columns",
        toggle("frozen", ["/freeze", t("Freeze")], ["/unfreeze", t("Unfreeze")]),
        toggle("inactive", ["/deactivate", t("Deactivate")], ["/activate", t("Activate")]),
      ),
      button(".button", t("He is listed twice"), () => openMerge(player, changed)),
    ],
  ]);
}

function openMerge(twin, changed) {
  const merge = async (kept) => {
    await call("PATCH", `${PATH}/${twin.id}`, { mergeInto: kept.id });
    await Promise.all([loadInstrument(twin.id), changed()]);
    closeSheets();
    toast("tick", t("Players merged"), kept.name);
  };
  const ask = (kept) =>
    confirmFirst(
      t("Merge them?"),
      t(
        "{twin} of {twinTeam} leaves the market for good, and {kept} of {keptTeam} takes his place in fixtures and feeds. Past bets stay as they were.",
        { twin: twin.name, twinTeam: twin.team, kept: kept.name, keptTeam: kept.team },
      ),
      t("Merge for good"),
      () => merge(kept),
    );
  const keep = (player) =>
    player().id !== twin.id &&
    button(".button.small", tc("this one of two", "Keep"), () => ask(player()), {
      "aria-label": () => t("Keep {name}", { name: player().name }),
    });
  openSheet(t("Merge {name}", { name: twin.name }), () => [
    h("p.muted", t("Find his other listing, which is the one that stays.")),
    playerList(keep).view,
  ]);
}
