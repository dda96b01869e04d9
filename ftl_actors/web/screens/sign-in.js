import { config, gameName } from "../game/config.js";
import { request } from "../net/http.js";
import { outOfReach, sentenceFor } from "../net/refusals.js";
import { session, signIn } from "../net/session.js";
import { closedGameAnnouncements } from "../shell/announcements.js";
import { languageChooser } from "../shell/language.js";
import { button, field, form, input, passwordField } from "../ui/controls.js";
import { h, swap, when } from "../ui/dom.js";
import { number } from "../ui/format.js";
import { icon, logo } from "../ui/icons.js";
import { named, problem } from "../ui/parts.js";
import { Errand, Remote, requestForm } from "../ui/remote.js";
import { t, tx } from "../ui/words.js";
import { findGroup, SHARED } from "./groups/join.js";
import { glance, isOpenToWatch } from "./watch.js";

const GOOGLE_SCRIPT = "https://accounts.google.com/gsi/client";
// The codes of the link that someone came by, kept while they are away at the provider.
const KEPT_CODES = "ftl-codes";

const query = new URLSearchParams(location.search);
const notice = (symbol, text) => h("p.notice", icon(symbol), text);

/** Whether the address is a step in signing in, which comes before any login that is kept. */
export function isSigningIn() {
  return query.has("reset") || query.has("state");
}

export function signInScreen() {
  const { maintenance_mode: isClosed, coming_soon: isComing } = config.flags;
  document.title = gameName();
  return h(
    "main.welcome",
    h(
      ".pitch",
      h("p.brand", logo(), named(gameName())),
      h("h1", t("Trade the match as it happens.")),
      h("p", t("Every tackle, save and goal moves a player’s price. Back the ones who will shine.")),
      when(isOpenToWatch, glance),
    ),
    h(
      ".stack.entrance",
      when(
        () => !navigator.onLine,
        () => notice("warning", outOfReach()),
      ),
      location.hash.startsWith("#/player/") && notice("chart", t("Sign in to trade this player.")),
      config.settings.private_game &&
        location.hash.startsWith("#/watch") &&
        notice("lock", t("This game is private. Sign in to watch.")),
      isComing && notice("lock", t("The game hasn’t opened yet. Come back soon.")),
      isClosed && notice("lock", t("The game is closed for maintenance.")),
      closedGameAnnouncements(),
      query.has("reset") ? resetForm(query.get("reset")) : entrance(),
      languageChooser(),
    ),
  );
}

/**
 * An `?invite=` link holds either the organiser's invite or a friend's referral code. A group's
 * link also has the group's code, after `#/join/`.
 */
function entrance() {
  const kept = query.has("state") ? JSON.parse(sessionStorage.getItem(KEPT_CODES)) : null;
  const code = query.get("invite") ?? kept?.inviteCode;
  const groupCode = location.hash.match(/^#\/join\/(\w+)/)?.[1] ?? kept?.groupCode;
  if (!code && !groupCode) return waysIn({ referralCode: kept?.referralCode });
  const read = () =>
    Promise.all([
      code ? request("POST", "/api/auth/invite/check", { code: code.slice(0, 64) }) : {},
      groupCode && findGroup(groupCode),
    ]);
  return new Remote(read).view((latest) => {
    const [{ role, referral }, group] = latest();
    return waysIn({
      role,
      inviteCode: role ? code : null,
      referralCode: referral ? code : kept?.referralCode,
      group,
      isSpent: groupCode ? !group : !role && !referral,
    });
  });
}

function waysIn({ role, inviteCode, referralCode, group, isSpent }) {
  const offers = (method) => config.signIn.includes(method);
  const isOpen = config.settings.open_sign_up || (group?.isInvite && !group.isFull);
  const state = {
    inviteCode: inviteCode ?? "",
    isJoining: Boolean(role || referralCode || group),
    usesPassword: offers("password") || Boolean(role),
    wasTurnedAway: false,
    keptUsername: null,
  };
  const codes = () => ({
    referralCode,
    inviteCode: state.inviteCode.trim() || undefined,
    groupCode: group && !group.isFull ? group.code : undefined,
    ...ofGroupLink(state.inviteCode),
  });
  const errand = new Errand();
  const enter = (route, body) =>
    errand.run(async () => {
      await signIn(route, { ...body, ...codes() }).catch((refusal) => {
        state.wasTurnedAway ||= refusal.figures?.field === "inviteCode";
        if (refusal.figures?.field === "rejoin") state.keptUsername = body.username;
        throw refusal;
      });
      const isSettingUp = role === "admin" && session.user.role === "admin";
      const place = group ? `#/join/${group.code}` : location.hash;
      history.replaceState(null, "", `/${isSettingUp ? "#/admin/set-up" : place}`);
    });
  const leaveForProvider = () =>
    errand.run(async () => {
      const { url } = await request("POST", "/api/auth/oidc/start", {});
      sessionStorage.setItem(KEPT_CODES, JSON.stringify(codes()));
      location.assign(url);
    });
  if (query.has("state")) returnFromProvider(enter, errand);
  const needsCode = () => state.usesPassword && state.isJoining && !role && !isOpen;
  const codeAttributes = { maxlength: 500, autocapitalize: "characters", spellcheck: "false" };
  const toggle = () => {
    state.isJoining = !state.isJoining;
    errand.problem = null;
  };
  const withPassword = () => [
    swap(
      () => state.isJoining,
      (isJoining) => passwordForm(enter, isJoining, role, () => state.keptUsername),
    ),
    problem(() => errand.problem),
    button(".button", () => (state.isJoining ? t("I have an account") : t("I’m new here")), toggle),
  ];
  const withoutPassword = () => [
    problem(() => errand.problem),
    button(".button.small", t("Use a password instead"), () => (state.usesPassword = true)),
  ];
  return [
    h(
      "h2",
      role === "admin"
        ? t("Make your admin account")
        : t("Start with {amount} in play money", { amount: number(config.settings.starting_balance) }),
    ),
    role === "user" && notice("star", t("You have been invited.")),
    group && notice("star", h("span", tx("You are invited to {group}.", { group: named(group.name) }), " ", SHARED)),
    referralCode && !group && !isSpent && notice("star", t("A friend has invited you.")),
    isSpent && notice("warning", t("This invite is used up or out of date. Ask for another.")),
    when(
      () => needsCode() || state.wasTurnedAway,
      () => field(t("Invite code"), input(state, "inviteCode", codeAttributes), t("Ask the organiser.")),
    ),
    offers("google") && googleButton(enter, errand),
    offers("oidc") && button(".button", t("Continue with {provider}", { provider: config.oidcName }), leaveForProvider),
    offers("dev") &&
      when(
        () => !state.usesPassword,
        () => nameForm(enter, query.has("admin")),
      ),
    when(() => state.usesPassword, withPassword, withoutPassword),
  ];
}

/** The codes of a group's link that was pasted where an invite's is asked for. */
function ofGroupLink(pasted) {
  const groupCode = pasted.match(/#\/join\/(\w+)/)?.[1];
  const referralCode = pasted.match(/[?&]invite=(\w+)/)?.[1];
  return groupCode && { groupCode, referralCode, inviteCode: undefined };
}

function returnFromProvider(enter, errand) {
  // The code works once, so a reload must not find it.
  history.replaceState(null, "", "/");
  const [code, state] = [query.get("code"), query.get("state")];
  if (code) enter("/api/auth/oidc", { code, state });
  else errand.problem = t("{provider} didn’t sign you in. Try again.", { provider: config.oidcName });
}

function usernameField(typed, attributes, hint) {
  const plain = { autocomplete: "username", autocapitalize: "none", spellcheck: "false" };
  const control = input(typed, "username", { required: true, maxlength: 40, ...plain, ...attributes });
  return field(t("Username"), control, hint);
}

function passwordForm(enter, isJoining, role, keptUsername) {
  const typed = { username: "", password: "", name: "" };
  const send = (more) =>
    enter(isJoining ? "/api/auth/register" : "/api/auth/password", {
      ...typed,
      name: typed.name.trim() || undefined,
      ...more,
    });
  const shownName = () => input(typed, "name", { maxlength: 60, placeholder: () => typed.username });
  const joinLabel = role === "admin" ? t("Become the admin") : t("Join the game");
  return form(
    ".stack",
    { submit: () => send() },
    usernameField(typed, {}, isJoining && t("To sign in with. No spaces.")),
    passwordField(t("Password"), typed, "password", { isNew: isJoining }),
    isJoining && field(t("Name that others see"), shownName()),
    h("button.button.primary", isJoining ? joinLabel : t("Sign in")),
    when(
      () => isJoining && typed.username === keptUsername(),
      () => button(".button", t("That was me"), () => send({ rejoin: true })),
    ),
    !isJoining && h("small", t("Forgotten your password? The organiser can send you a link.")),
  );
}

function resetForm(code) {
  const read = () =>
    request("POST", "/api/auth/reset/check", { code }).catch((refusal) => {
      if (![400, 403].includes(refusal.status)) throw refusal;
      return { refused: sentenceFor(refusal) };
    });
  return new Remote(read).view((latest) => {
    const { username, refused } = latest();
    if (refused) return [notice("warning", refused), h("a.button", { href: "/" }, t("Go to the game"))];
    const typed = { username, password: "" };
    const save = async () => {
      await signIn("/api/auth/reset", { code, password: typed.password });
      history.replaceState(null, "", "/");
    };
    return requestForm(
      { send: save, action: t("Save and sign in") },
      h("h2", t("Choose a new password")),
      usernameField(typed, { readonly: true }),
      passwordField(t("New password"), typed, "password", { isNew: true }),
    );
  });
}

function nameForm(enter, asAdmin) {
  const typed = { name: "" };
  const submit = () =>
    enter("/api/auth/dev", { name: typed.name.trim(), role: asAdmin ? "admin" : undefined });
  const attributes = { required: true, maxlength: 60, autocomplete: "nickname", autofocus: true };
  return form(
    ".stack",
    { submit },
    field(t("Your name"), input(typed, "name", attributes), t("Use the same name to come back.")),
    h("button.button.primary", asAdmin ? t("Sign in as an admin") : t("Start trading")),
  );
}

function googleButton(enter, errand) {
  const slot = h(".google");
  const onload = () => {
    const callback = ({ credential }) => enter("/api/auth/google", { idToken: credential });
    google.accounts.id.initialize({ client_id: config.googleClientId, callback });
    google.accounts.id.renderButton(slot, { size: "large", shape: "pill", text: "continue_with" });
  };
  const onerror = () => (errand.problem = t("Google’s sign-in didn’t load. Reload to try again."));
  const script = h("script", { src: GOOGLE_SCRIPT, onload, onerror });
  // Google puts this on the inline style that it adds, which the page's policy would else refuse.
  script.setAttribute("nonce", document.scripts[0].nonce);
  document.head.append(script);
  return slot;
}
