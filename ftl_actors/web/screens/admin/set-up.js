// The three steps from a new server to a game that fans can join.

import { config, loadConfig } from "../../game/config.js";
import { matches } from "../../game/matches.js";
import { call, get, post } from "../../net/api.js";
import { paint } from "../../ui/colour.js";
import { button, field, form, input, segments, switchFor } from "../../ui/controls.js";
import { h, swap, when } from "../../ui/dom.js";
import { captioned, card, problem } from "../../ui/parts.js";
import { Errand } from "../../ui/remote.js";
import { onLeave } from "../../ui/scope.js";
import { t } from "../../ui/words.js";
import { districtsRow } from "./districts.js";
import { feedStatus } from "./feeds.js";
import { invitation } from "./invites.js";

const USUAL_COLOUR = "#0d4a35";

const SOURCES = {
  simulated: {
    label: t("Simulated"),
    about: t("Made-up matches play one after another, starting now. You can change this later."),
    next: ["#/", t("Go to the match")],
  },
  hand: {
    label: t("By hand"),
    about: t("You list the players, schedule a match, and tap in its goals and cards as you watch."),
    next: ["#/admin/players", t("Add the players")],
  },
  feed: {
    label: t("Live feed"),
    about: t(
      "Real matches come from a data provider. Put FTL_API_FOOTBALL_KEY and " +
        "FTL_API_FOOTBALL_LEAGUES, or FTL_SPORTMONKS_TOKEN, in the server’s settings, and restart " +
        "it. Its fixtures then appear by themselves.",
    ),
    next: ["#/admin/matches", t("See the matches")],
  },
};

export function setUpPane() {
  const { game_name: name, simulated_matches: isSimulated } = config.settings;
  const isNew = !name && !matches.size;
  const state = {
    name,
    colour: config.settings.game_colour,
    isPrivate: config.settings.private_game,
    source: isSimulated || isNew ? "simulated" : "hand",
    invite: null,
  };
  const errand = new Errand();
  const shown = { ...config.settings };
  const save = async () => {
    const wanted = {
      // A name of spaces goes as it is, to be refused.
      game_name: state.name.trim() || state.name,
      game_colour: state.colour,
      private_game: state.isPrivate,
      simulated_matches: state.source === "simulated",
    };
    // Another admin may have changed the rest since this page was opened.
    const changed = Object.entries(wanted).filter(([key, value]) => value !== shown[key]);
    await call("PATCH", "/api/admin/settings", Object.fromEntries(changed));
    await loadConfig();
    const { invites } = await get("/api/admin/invites");
    const isForCrowd = ({ role, maxUses, expiresAt }) => role === "user" && maxUses > 1 && !expiresAt;
    state.invite = invites.find(isForCrowd) ?? (await post("/api/admin/invites"));
  };
  const choices = Object.entries(SOURCES).map(([source, { label }]) => [source, label]);
  const questions = () =>
    form(
      ".halves",
      { submit: () => errand.run(save) },
      card(
        t("1. Make it yours"),
        field(t("Game name"), input(state, "name", { required: true, maxlength: 60 })),
        colourChoice(state),
        privacyChoice(state),
        districtsRow(),
      ),
      card(
        t("2. Where matches come from"),
        segments(t("Matches"), state, "source", choices),
        h("p.muted", () => SOURCES[state.source].about),
        when(() => state.source === "feed", feedStatus),
        problem(() => errand.problem),
        h("button.button.primary", t("Save and invite fans")),
      ),
    );
  const result = (invite) => {
    const [href, label] = SOURCES[state.source].next;
    return card(t("3. Invite fans"), invitation(invite), h("a.button.primary", { href }, label));
  };
  return swap(
    () => state.invite,
    (invite) => (invite ? result(invite) : questions()),
  );
}

/** The whole page shows the colour as it is chosen, and goes back unless it is saved. */
function colourChoice(state) {
  const choose = (colour) => paint((state.colour = colour));
  onLeave(() => paint(config.settings.game_colour));
  const picker = h("input", {
    type: "color",
    value: () => state.colour.toLowerCase() || USUAL_COLOUR,
    oninput: ({ target }) => choose(target.value),
  });
  const reset = () => {
    choose("");
    picker.focus();
  };
  return [
    field(t("Colour"), picker, t("Shown darker or lighter where that keeps text easy to read.")),
    when(
      () => state.colour,
      () => button(".button.small", t("Use the usual colours"), reset),
    ),
  ];
}

function privacyChoice(state) {
  const about = () =>
    state.isPrivate
      ? t("Only fans who have signed in see matches and prices.")
      : t("Anyone can watch a match without signing in, but sees no fan’s name.");
  return h("label.line", captioned(t("Private game"), about), switchFor(state, "isPrivate"));
}
