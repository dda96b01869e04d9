// The recap of a finished match: the user's result, their place among friends, and who moved most.

import { instruments } from "../game/market.js";
import { endingOf, matches, scoreline } from "../game/matches.js";
import { movesOf } from "../game/report.js";
import { session } from "../net/session.js";
import { button } from "../ui/controls.js";
import { h, swap, when } from "../ui/dom.js";
import { number, ordinal, price, signedPercent } from "../ui/format.js";
import { captioned, card, change, figures, named } from "../ui/parts.js";
import { sharePicture } from "../ui/share.js";
import { openSheet } from "../ui/sheet.js";
import { Watched } from "../ui/watched.js";
import { t, tc, tn, tx } from "../ui/words.js";
import { drawRecap } from "./recap-picture.js";

const [RISERS, FALLERS] = [2, 1];

export function fullTimeCard(matchId) {
  const element = card(t("Recap"), recapView(matchId));
  element.classList.add("recap");
  return element;
}

export function openFullTime(matchId) {
  const score = () => matches.has(matchId) && scoreline(matches.get(matchId));
  const ending = () => endingOf(matches.get(matchId) ?? {});
  const recap = () =>
    when(
      () => matches.get(matchId)?.state === "void",
      () => h("p", t("Every trade in this match comes to nothing.")),
      () => recapView(matchId),
    );
  openSheet(ending, () => h(".stack.recap", h("p.final-score", score), recap()));
}

function recapOf(own, squads) {
  const ranked = movesOf(squads)
    .filter(({ move }) => Math.abs(move) >= 0.005)
    .map((player) => ({ ...player, name: instruments.get(player.instrumentId).name }))
    .sort((a, b) => b.move - a.move);
  const isTop = ({ move }, place) => (move > 0 ? place < RISERS : place >= ranked.length - FALLERS);
  const placeOf = (rank, total) => t("{place} of {total}", { place: ordinal(rank), total });
  const groups = own.groups.map((group) => {
    const mine = group.places.find(({ userId }) => userId === session.user.id);
    return { ...group, place: mine && placeOf(mine.rank, group.total) };
  });
  return {
    ...own,
    groups,
    match: matches.get(squads.match.id),
    place: own.rank && placeOf(own.rank, own.traders),
    movers: ranked.filter(isTop),
  };
}

function recapView(matchId) {
  const [own, squads] = [new Watched(`recap/${matchId}`), new Watched(`squads/${matchId}`)];
  const recap = () => recapOf(own.value, squads.value);
  const share = () => sharePicture(drawRecap(recap()), "full-time.png");
  const parts = (it) => [result(it), friends(it), movers(it)];
  return own.view((latest) =>
    squads.view((latestSquads) => [
      h(
        ".parts",
        swap(latest, () => swap(latestSquads, () => parts(recap()))),
      ),
      h(".confirm", button(".button.primary", t("Share a picture"), share)),
    ]),
  );
}

function result({ result, trades, wins, place }) {
  if (result === null) return h("p.muted", t("You didn’t trade this match."));
  return h(
    ".stack",
    figures(".headline", [[t("Your result"), change(() => result)]]),
    figures(".tiles", [
      [tc("so many of your trades", "You won"), tn("{wins} of {count} trade", "{wins} of {count} trades", trades, { wins })],
      [t("Among everyone"), place ?? "–"],
    ]),
  );
}

function friends({ groups, result }) {
  const row = ({ rank, userId, name, result: theirs }) =>
    h(
      "li.item.compact.ranked",
      { "aria-current": userId === session.user.id },
      h("span.rank", { "data-rank": rank }, number(rank)),
      h("strong.what", named(userId === session.user.id ? t("You") : name)),
      change(() => theirs),
    );
  const table = ({ name, place, places }) =>
    h(
      "section",
      { "aria-label": name },
      h("h3", place ? tx("{place} in {group}", { place, group: named(name) }) : named(name)),
      h("ol.rows", places.map(row)),
    );
  if (groups.length) return h(".stack", groups.map(table));
  const start = h("a", { href: "#/rankings" }, t("Start or join a group"));
  return result !== null && h("p.muted", t("See your place among friends."), " ", start);
}

function movers({ movers, match }) {
  const row = ({ instrumentId, name, kickOffPrice, finalPrice, move }) =>
    h(
      "li",
      h(
        "a.item.compact",
        { href: `#/player/${instrumentId}/${match.id}` },
        captioned(name, `${price(kickOffPrice)} → ${price(finalPrice)}`),
        change(() => move, signedPercent),
      ),
    );
  return (
    movers.length > 0 &&
    h(
      "section",
      { "aria-label": t("Top movers") },
      h("h3", t("Top movers")),
      h("ol.rows", movers.map(row)),
    )
  );
}
