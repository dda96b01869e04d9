// Players in a list, each with his live price.

import { about, account, sum } from "../../game/account.js";
import { CLOSED_STATES, inPoints, ROLE_CODES } from "../../game/actions.js";
import { signedLots } from "../../game/margin.js";
import { instruments, percentChange, recentJump } from "../../game/market.js";
import { isOver } from "../../game/matches.js";
import { directionTag } from "../../trading/stakes.js";
import { segments } from "../../ui/controls.js";
import { each, h, swap } from "../../ui/dom.js";
import { number, price, signedPercent, trend } from "../../ui/format.js";
import { badge, change } from "../../ui/parts.js";
import { t } from "../../ui/words.js";
import { formArrows } from "../player/form.js";
import { sorter } from "./sorting.js";
import { actionIcon } from "./ticker.js";

const SHOWN_DEEDS = ["goal", "own_goal", "yellow_card", "red_card", "sub_on", "sub_off"];

export function squad(report, side) {
  return squadCard(report.match, side, (rows, isInList) => {
    const isListed = (player) => isInList(player) && instruments.has(player.instrumentId);
    const players = () => [...report.players.values()].filter(isListed);
    return each(
      rows,
      sorter(report, rows, players),
      (player) => player.instrumentId,
      (player) => matchRow(report, player()),
    );
  });
}

/** `fill` is given each empty list, and the test of whether a player belongs in it. */
export function squadCard(match, side, fill) {
  const { name } = match[side];
  const list = (starter) =>
    fill(
      h("ul.rows", { "aria-label": starter ? t("Starters") : t("Substitutes") }),
      // A match that is run by hand may have a guest of neither team.
      (player) => (player.side ?? "home") === side && player.starter === starter,
    );
  return h(
    `section.card.squad.${side}`,
    { "aria-label": name },
    h("h2", badge(name), name),
    list(true),
    h("h3", t("Substitutes")),
    list(false),
  );
}

/** On a phone, one at a time of the two teams and the events: the one that is `shown.pane`. */
export function panes({ home, away }, shown, ...children) {
  const tabs = [
    ["home", home.name],
    ["away", away.name],
    ["events", t("Events")],
  ];
  const choice = segments(t("Show"), shown, "pane", tabs);
  return h(".panes", { "data-pane": () => shown.pane }, choice, children);
}

export function matchRow(report, player) {
  const instrument = instruments.get(player.instrumentId);
  const points = () => inPoints(number(player.points));
  const deeds = () => SHOWN_DEEDS.filter((action) => player.deeds[action]?.count > 0).join();
  // A match that was called off, or that ended before its prices were kept, has no final price.
  const standing = swap(
    () => (player.finalPrice ? "final" : isOver(report.match) ? "none" : "live"),
    (kind) =>
      kind === "live"
        ? standingOf(() => instrument)
        : kind === "final" && change(() => player.move, signedPercent),
  );
  return row(instrument, {
    form: formArrows(player),
    isPast: () => isOver(report.match),
    shownPrice: () => report.priceOf(player),
    about: [
      () => `${ROLE_CODES[player.role]} · ${points()}`,
      () => player.kickOffPrice && ` · ${t("from {price}", { price: price(player.kickOffPrice) })}`,
      swap(deeds, (actions) => actions.split(",").filter(Boolean).map(actionIcon)),
    ],
    picture: sparkline(player),
    href: () => `#/player/${instrument.id}${isOver(report.match) ? `/${report.id}` : ""}`,
    standing,
  });
}

export function marketRow(instrument) {
  return row(instrument, {
    about: `${ROLE_CODES[instrument.role]} · ${instrument.team}`,
    href: `#/player/${instrument.id}`,
    shownPrice: () => instrument.price,
    standing: standingOf(() => instrument),
  });
}

function row(instrument, { about, form, isPast, picture, shownPrice, standing, href }) {
  return h(
    "li",
    h(
      "a.player",
      {
        href,
        "data-stale": () => !instrument.isLive,
        "data-jump": () => !isPast?.() && recentJump(instrument),
      },
      h(
        "span.what",
        h("span.heading", h("strong.name", instrument.name), form),
        h(
          "small.line",
          about,
          swap(
            () => stakeIn(instrument),
            (kind) => kind && directionTag(kind),
          ),
        ),
      ),
      picture,
      h(
        "span.quote.live",
        h("strong.price", () => price(shownPrice())),
        standing,
      ),
    ),
  );
}

export function standingOf(instrument) {
  return swap(
    () => instrument().state,
    (state) =>
      state === "open"
        ? change(() => percentChange(instrument()), signedPercent)
        : h("span.muted", CLOSED_STATES[state]),
  );
}

function stakeIn({ id }) {
  const held = about(id, account.positions);
  if (held.length) return sum(held, signedLots) < 0 ? "short" : "long";
  return about(id, account.holdings).length ? "shares" : null;
}

function sparkline(player) {
  let drawn = {};
  const path = () => {
    const { trail } = player;
    if (drawn.trail !== trail || drawn.version !== trail.version) {
      drawn = { trail, version: trail.version, path: sparkPath(trail.points) };
    }
    return drawn.path;
  };
  const direction = () => {
    const { points } = player.trail;
    return trend(points.length ? points.at(-1)[1] - points[0][1] : 0);
  };
  return h(
    "svg.spark.live",
    {
      viewBox: "0 0 100 30",
      preserveAspectRatio: "none",
      "aria-hidden": true,
      "data-trend": direction,
    },
    h("path", { d: path }),
  );
}

function sparkPath(points) {
  const [start, end] = [points[0]?.[0], points.at(-1)?.[0]];
  if (!(end > start)) return "M0 15H100";
  const prices = points.map(([, value]) => value);
  const [low, high] = [Math.min(...prices), Math.max(...prices)];
  // Never less than 3% from top to bottom, or mere noise would look like drama.
  const span = Math.max(high - low, 0.03 * high);
  const place = ([at, value]) => {
    const y = 15 - (26 * (value - (low + high) / 2)) / span;
    return `${((100 * (at - start)) / (end - start)).toFixed(1)} ${y.toFixed(1)}`;
  };
  return `M${points.map(place).join("L")}`;
}
