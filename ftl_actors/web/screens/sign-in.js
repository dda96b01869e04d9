import { config } from "../game/config.js";
import { featuredMatch, isOver, loadMatches, matches } from "../game/matches.js";
import { ignoreRefusal } from "../net/refusals.js";
import { signIn } from "../net/session.js";
import { field, form, input } from "../ui/controls.js";
import { h, swap } from "../ui/dom.js";
import { number } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { problem } from "../ui/parts.js";
import { Errand } from "../ui/remote.js";
import { every } from "../ui/scope.js";
import { matchLink } from "./match/scoreboard.js";

const GOOGLE_SCRIPT = "https://accounts.google.com/gsi/client";
const SCORE_MS = 10_000;

export function signInScreen() {
  const query = new URLSearchParams(location.search);
  const referralCode = query.get("invite") ?? undefined;
  const errand = new Errand();
  const enter = (route, body) =>
    errand.run(async () => {
      await signIn(route, { ...body, referralCode });
      history.replaceState(null, "", `/${location.hash}`);
    });
  const { maintenance_mode: isClosed, coming_soon: isComing } = config.flags;
  const notice = (symbol, text) => h("p.notice", icon(symbol), text);
  return h(
    "main.welcome",
    h(
      ".pitch",
      h("p.brand", h("img", { src: "/web/icon.svg", alt: "" }), "FTL"),
      h("h1", "Trade the match as it happens."),
      h("p", "Every tackle, save and goal moves a player’s price. Back the ones who will shine."),
      !isClosed && !isComing && tonight(),
    ),
    h(
      ".stack.entrance",
      h("h2", `Start with ${number(config.settings.starting_balance)} in play money`),
      referralCode && notice("star", "A friend has invited you."),
      isComing && notice("lock", "The game hasn’t opened yet. Come back soon."),
      isClosed && notice("lock", "The game is closed for maintenance."),
      config.signIn.includes("google") && googleButton(enter, errand),
      config.signIn.includes("dev") && nameForm(enter, query.has("admin")),
      !config.signIn.length && notice("lock", "Sign-in hasn’t been set up on this server yet."),
      problem(() => errand.problem),
    ),
  );
}

function tonight() {
  const refresh = () => loadMatches().catch(ignoreRefusal);
  refresh();
  every(SCORE_MS, refresh);
  return swap(
    () => featuredMatch()?.id,
    (id) =>
      id &&
      !isOver(matches.get(id)) &&
      h(
        ".card",
        { inert: true },
        matchLink(() => matches.get(id)),
      ),
  );
}

function nameForm(enter, asAdmin) {
  const typed = { name: "" };
  const submit = () =>
    enter("/api/auth/dev", { name: typed.name.trim(), role: asAdmin ? "admin" : undefined });
  const attributes = { required: true, maxlength: 60, autocomplete: "nickname", autofocus: true };
  return form(
    ".stack",
    { submit },
    field("Your name", input(typed, "name", attributes), "Use the same name to come back."),
    h("button.button.primary", asAdmin ? "Sign in as an admin" : "Start trading"),
  );
}

function googleButton(enter, errand) {
  const slot = h(".google");
  const onload = () => {
    const callback = ({ credential }) => enter("/api/auth/google", { idToken: credential });
    google.accounts.id.initialize({ client_id: config.googleClientId, callback });
    google.accounts.id.renderButton(slot, { size: "large", shape: "pill", text: "continue_with" });
  };
  const onerror = () => (errand.problem = "Google’s sign-in didn’t load. Reload to try again.");
  const script = h("script", { src: GOOGLE_SCRIPT, onload, onerror });
  // Google puts this on the inline style that it adds, which the page's policy would else refuse.
  script.setAttribute("nonce", document.scripts[0].nonce);
  document.head.append(script);
  return slot;
}
