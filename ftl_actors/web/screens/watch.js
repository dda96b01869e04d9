// A match for someone who has not signed in. It is polled, since a socket needs an account.

import { goalsAndCards, inPoints, ROLE_CODES } from "../game/actions.js";
import { config, gameName, loadConfig } from "../game/config.js";
import { scoreline } from "../game/matches.js";
import { get } from "../net/api.js";
import { each, h, swap, when } from "../ui/dom.js";
import { number, price } from "../ui/format.js";
import { icon, logo } from "../ui/icons.js";
import { card, empty, named } from "../ui/parts.js";
import { Remote } from "../ui/remote.js";
import { listen } from "../ui/scope.js";
import { t } from "../ui/words.js";
import { fixturesCard } from "./fixtures.js";
import { matchLink, noLineUps, scoreboard, standingNotice } from "./match/scoreboard.js";
import { panes, squadCard, standingOf } from "./match/squad.js";
import { ticker } from "./match/ticker.js";

const WATCHING_MS = 3000;
const GLANCING_MS = 10_000;

export function isOpenToWatch() {
  const { flags, settings } = config;
  return !settings.private_game && !flags.maintenance_mode && !flags.coming_soon;
}

function broadcast(ms, matchId) {
  const read = () =>
    get("/api/watch", { matchId }).catch(async (refusal) => {
      // The organiser has made the game private, or closed it.
      if (refusal.status === 401 || refusal.code === "maintenance") await loadConfig();
      throw refusal;
    });
  const remote = new Remote(read, ms);
  listen(window, "online", remote.reload);
  return remote;
}

/** For the welcome screen: the match in play, or else the next. */
export function glance() {
  const remote = broadcast(GLANCING_MS);
  const featured = () => remote.value?.match ?? remote.value?.fixtures[0];
  const label = () =>
    remote.value.match ? t("Watch live, without signing in") : t("See the fixtures");
  return swap(
    () => featured()?.id,
    (id) =>
      id &&
      h(
        ".card.glance",
        h("div", { inert: true }, matchLink(featured)),
        h("a.item", { href: "#/watch" }, h("strong.what", label), icon("forward")),
      ),
  );
}

export function watchScreen(matchId) {
  const remote = broadcast(WATCHING_MS, matchId);
  document.title = `${t("Watch")} · ${gameName()}`;
  const joinAt = () => (remote.value?.match ? `#/match/${remote.value.match.id}` : "#/");
  const outage = () =>
    h(".outage", icon("warning"), () => `${remote.problem} ${t("Prices are out of date.")}`);
  return h(
    ".shell.watching",
    { "data-link": () => (remote.problem ? "lost" : "live") },
    h(
      "header.top",
      visitorBar(joinAt),
      h(
        "div",
        { role: "alert" },
        when(() => remote.value && remote.problem, outage),
      ),
    ),
    h(
      "main.stack",
      { tabindex: -1 },
      remote.view((latest) =>
        swap(
          () => identityOf(latest().match),
          (id) => (id ? inPlay(latest) : idle(latest)),
        ),
      ),
    ),
  );
}

/** A fixture's teams can change. */
function identityOf(match) {
  return match && `${match.id} ${match.home.name} ${match.away.name}`;
}

function idle(latest) {
  return h(
    ".stack.narrow",
    h("h1", t("No match is on")),
    h(".card", empty("ball", t("The next match appears here as it kicks off."))),
    fixturesCard(() => latest().fixtures),
  );
}

function inPlay(latest) {
  // As much of a signed-in fan's report as the scoreboard and the ticker read.
  const report = {
    get match() {
      return latest().match;
    },
    get events() {
      return latest().events;
    },
    get goalsAndCards() {
      return goalsAndCards(this.events);
    },
    get players() {
      return new Map(latest().players.map((player) => [player.instrumentId, player]));
    },
  };
  const shown = { pane: "home" };
  const { id } = report.match;
  const squad = (side) =>
    squadCard(report.match, side, (rows, isInList) => {
      const players = () => latest().players.filter(isInList);
      return each(rows, players, (player) => player.instrumentId, playerRow);
    });
  const aside = () => h(".stack.aside", ticker(report));
  const others = () => latest().inPlay.filter((match) => match.id !== id);
  const otherLink = (match) =>
    h(
      "li",
      h("a.item.compact", { href: `#/watch/${match().id}` }, () => scoreline(match())),
    );
  return [
    scoreboard(report),
    standingNotice(report),
    when(
      () => report.match.state === "live",
      () =>
        h(
          "p.notice",
          icon("chart"),
          t("A price rises when its player does well. You’re watching a few seconds behind."),
        ),
    ),
    when(
      () => latest().players.length,
      () => panes(report.match, shown, squad("home"), squad("away"), aside()),
      () => noLineUps(report),
    ),
    when(
      () => others().length,
      () =>
        card(
          t("Also in play"),
          each(h("ul.rows"), others, (match) => match.id, otherLink),
        ),
    ),
    fixturesCard(() => latest().fixtures),
  ];
}

/** It leads to signing in, and from there to the player. */
function playerRow(player) {
  return h(
    "li",
    h(
      "a.player",
      { href: `#/player/${player().instrumentId}` },
      h(
        "span.what",
        h("strong.name", player().name),
        h("small", () => `${ROLE_CODES[player().role]} · ${inPoints(number(player().points))}`),
      ),
      h(
        "span.quote.live",
        h("strong.price", () => price(player().price)),
        standingOf(player),
      ),
    ),
  );
}

/** What a visitor has at the top of a screen, with the way in at `href`. */
export function visitorBar(href) {
  return h(
    ".bar",
    h("a.brand", { href: "#/" }, logo(), named(gameName())),
    h("a.button.primary", { href }, t("Sign in to play")),
  );
}
