// The three steps from a new server to a game that fans can join.

import { config } from "../../game/config.js";
import { call, get, post } from "../../net/api.js";
import { field, form, input, segments } from "../../ui/controls.js";
import { h, swap, when } from "../../ui/dom.js";
import { card, problem } from "../../ui/parts.js";
import { Errand } from "../../ui/remote.js";
import { feedStatus } from "./feeds.js";
import { invitation } from "./invites.js";

const SOURCES = {
  simulated: {
    label: "Simulated",
    about: "Made-up matches play one after another, starting now. You can change this later.",
    next: ["#/", "Go to the match"],
  },
  hand: {
    label: "By hand",
    about: "You list the players, schedule a match, and tap in its goals and cards as you watch.",
    next: ["#/admin/players", "Add the players"],
  },
  feed: {
    label: "Live feed",
    about:
      "Real matches come from a data provider. Put FTL_API_FOOTBALL_KEY and " +
      "FTL_API_FOOTBALL_LEAGUES, or FTL_SPORTMONKS_TOKEN, in the server’s settings, and restart " +
      "it. Each match then appears by itself, once its line-ups are out.",
    next: ["#/admin/matches", "See the matches"],
  },
};

export function setUpPane() {
  const { game_name: name, simulated_matches: isSimulated } = config.settings;
  const state = { name, source: isSimulated || !name ? "simulated" : "hand", invite: null };
  const errand = new Errand();
  const save = async () => {
    config.settings = await call("PATCH", "/api/admin/settings", {
      game_name: state.name.trim(),
      simulated_matches: state.source === "simulated",
    });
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
        "1. Name the game",
        field("Game name", input(state, "name", { required: true, maxlength: 60 })),
      ),
      card(
        "2. Where matches come from",
        segments("Matches", state, "source", choices),
        h("p.muted", () => SOURCES[state.source].about),
        when(() => state.source === "feed", feedStatus),
        problem(() => errand.problem),
        h("button.button.primary", "Save and invite fans"),
      ),
    );
  const result = (invite) => {
    const [href, label] = SOURCES[state.source].next;
    return card("3. Invite fans", invitation(invite), h("a.button.primary", { href }, label));
  };
  return swap(
    () => state.invite,
    (invite) => (invite ? result(invite) : questions()),
  );
}
