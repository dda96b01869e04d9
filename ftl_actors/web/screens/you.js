// The user's own page: level, profile, invites and achievements.

import { config } from "../game/config.js";
import { notified } from "../game/inbox.js";
import { call, get } from "../net/api.js";
import { randomWait } from "../net/http.js";
import { session, signOut } from "../net/session.js";
import { installCard } from "../shell/install.js";
import { languageChooser } from "../shell/language.js";
import { pushCard } from "../shell/push.js";
import { button, field, input, select } from "../ui/controls.js";
import { h, swap } from "../ui/dom.js";
import { money } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { badge, card, named, problem } from "../ui/parts.js";
import { Errand, Remote, requestForm } from "../ui/remote.js";
import { shareable } from "../ui/share.js";
import { openSheet } from "../ui/sheet.js";
import { t, tc } from "../ui/words.js";
import { accountCard } from "./account.js";

const NEWCOMERS = {
  joined: () => t("Hasn’t traded yet"),
  traded: () => t("Bonus on its way"),
  due: () => t("Bonus on its way"),
  paid: (bonus) => t("Earned you {amount}", { amount: money(bonus) }),
  unrewarded: () => t("No bonus"),
};

export function youScreen() {
  const read = (path, kind, build) => {
    const remote = new Remote(() => get(path));
    notified.listen((news) => news.kind === kind && setTimeout(remote.reload, randomWait(2)));
    return remote.view((latest) => swap(latest, (value) => build(value, remote)));
  };
  return [
    h("h1", t("You")),
    h(
      ".halves",
      h(
        ".stack",
        h("section.card", { "aria-label": t("Profile") }, read("/api/me", "achievement", profile)),
        session.user.role === "admin" && h(".card", place("#/admin", "sliders", t("Admin"))),
        session.user.role === "scorer" && h(".card", place("#/admin", "sliders", t("Run matches"))),
        card(t("Invite friends"), read("/api/referrals/invites", "referral", invite)),
        pushCard(),
        installCard(),
        accountCard(),
        menu(),
      ),
      card(
        t("Achievements"),
        h("p.muted", t("XP comes from trades held during play, up to a limit for each match.")),
        read("/api/achievements", "achievement", ({ achievements }) =>
          h("ul.awards", achievements.map(award)),
        ),
      ),
    ),
  ];
}

function progress(label, done, goal) {
  const attributes = {
    role: "progressbar",
    "aria-label": label,
    "aria-valuenow": done,
    "aria-valuemax": goal,
  };
  return h(".meter", { ...attributes, "--filled": `${(100 * done) / goal}%` });
}

function profile(me, remote) {
  return [
    h(
      ".player-heading",
      badge(me.name),
      h(".what", h("h2", named(me.name)), h("small", t("Level {level} · {xp} XP", me))),
      button(".button.small", t("Edit"), () => editProfile(me, remote.reload)),
    ),
    progress(t("Level"), me.xp - me.levelXp, me.nextLevelXp - me.levelXp),
    h("small", t("{xp} XP to level {level}", { xp: me.nextLevelXp - me.xp, level: me.level + 1 })),
  ];
}

function editProfile(me, saved) {
  const typed = { name: me.name, districtId: me.districtId ?? "" };
  openSheet(t("Your profile"), (close) => {
    const save = async () => {
      await call("PATCH", "/api/me", {
        name: typed.name.trim(),
        districtId: typed.districtId || null,
      });
      await saved();
      close();
    };
    return new Remote(() => get("/api/districts")).view((latest) => {
      const districts = [["", tc("no district", "None")], ...latest().districts.map(({ id, name }) => [id, name])];
      return requestForm(
        { send: save, action: t("Save") },
        field(t("Name"), input(typed, "name", { required: true, maxlength: 60 })),
        districts.length > 1 &&
          field(
            t("District"),
            select(typed, "districtId", districts),
            t("Each has rankings of its own."),
          ),
      );
    });
  });
}

function invite({ url, bonus, bonusesLeft, joined }) {
  const reward = t("You get {bonus} when a friend makes a first trade.", { bonus });
  const newcomer = (friend) =>
    h(
      "li.item.compact",
      h("span.what", h("strong.name", named(friend.name))),
      h("small", NEWCOMERS[friend.state](friend.bonus)),
    );
  return [
    h("p.muted", bonus && bonusesLeft ? reward : t("It’s better with friends.")),
    shareable(t("Invite link"), url),
    needsInvite() && h("small", t("Your friend will also need the organiser’s invite code.")),
    h("ul.rows", joined.map(newcomer)),
  ];
}

export function needsInvite() {
  const { open_sign_up: isOpen, providers_need_invite: isStrict } = config.settings;
  return !isOpen && (isStrict || config.signIn.includes("password"));
}

function award({ name, description, xp, goal, progress: done, earned }) {
  const status = earned
    ? t("Earned · {xp} XP", { xp })
    : t("{done} of {goal} · {xp} XP", { done, goal, xp });
  return h(
    "li",
    { "data-earned": earned },
    icon(earned ? "trophy" : "lock"),
    h("strong", name),
    h("small", description),
    h("small.status", status),
  );
}

function place(href, symbol, label) {
  return h("a.item", { href }, icon(symbol), h("strong.what", label), icon("forward"));
}

function menu() {
  const errand = new Errand();
  return h(
    ".card",
    place("#/help", "help", t("How to play")),
    languageChooser(),
    button(".button", t("Sign out"), () => errand.run(signOut)),
    problem(() => errand.problem),
  );
}
