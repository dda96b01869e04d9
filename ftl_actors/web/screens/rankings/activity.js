import { each, h, when } from "../../ui/dom.js";
import { count, moment } from "../../ui/format.js";
import { card, change, empty } from "../../ui/parts.js";
import { Watched } from "../../ui/watched.js";
import { trader } from "./board.js";

const DOINGS = {
  position_opened: (item) =>
    `${item.direction === "long" ? "Backed" : "Bet against"} ${item.instrumentName}`,
  position_closed: (item) =>
    `Ended a bet ${item.direction === "long" ? "on" : "against"} ${item.instrumentName}`,
  shares_bought: (item) => `Bought ${count(item.shares, "share")} in ${item.instrumentName}`,
  shares_sold: (item) => `Sold ${count(item.shares, "share")} in ${item.instrumentName}`,
  achievement: (item) => `Earned “${item.achievementName}”`,
};

export function activityCard() {
  const feed = new Watched("activity");
  const items = () => feed.value.activity;
  return card(
    "Just now",
    feed.view(() => [
      each(
        h("ol.rows"),
        items,
        ({ id }) => id,
        (item) => row(item()),
      ),
      when(
        () => !items().length,
        () => empty("chart", "Nobody has traded yet."),
      ),
    ]),
  );
}

function row(item) {
  return h(
    "li.item",
    h(
      "span.what",
      h("strong.line", trader(item.name, item.bot, item.admin)),
      h("small", DOINGS[item.kind](item)),
    ),
    h(
      "span.quote",
      item.realizedPnl !== null && change(() => item.realizedPnl),
      h("small", moment(item.at)),
    ),
  );
}
