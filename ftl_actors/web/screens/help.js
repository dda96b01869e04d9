import { config } from "../game/config.js";
import { LEVERAGE } from "../game/margin.js";
import { h } from "../ui/dom.js";
import { duration, number } from "../ui/format.js";

export function helpScreen() {
  const { starting_balance, min_hold_seconds, washout_level } = config.settings;
  const hold = min_hold_seconds ? `after ${duration(min_hold_seconds)}` : "at any time";
  const steps = {
    "Pick a player": `Goals, tackles and saves earn him points. His price rises when he earns more
      than expected, and slips while he is quiet.`,
    "Back him, or bet against him": `Back him and you win if his price rises. Bet against him and
      you win if it falls. Each 1% that it moves is ${LEVERAGE}% of your stake.`,
    "Don’t stake it all": `You can lose more than a stake. If your money falls to
      ${number(100 * washout_level)}% of your stakes, your worst bet is closed. A stop gets you out sooner.`,
    "No need to race the TV": `The feed runs a little behind the match, so a new bet’s price is
      “settling” for a while. If he had already scored, you get the price after the goal, and your
      stops move with it. A goal that is ruled out wins and loses nothing.`,
    "Cash out": `End a bet ${hold}, or keep it. At full time everything is paid out for you.`,
    "Climb the rankings": `Everyone starts with ${number(starting_balance)} in play money. Each
      trade that you close counts towards your return, and the best return wins.`,
  };
  const step = ([title, text]) => h("li", h("h2", title), h("p.muted", text));
  return h(
    ".stack.narrow",
    h("h1", "How to play"),
    h("ol.card.steps", Object.entries(steps).map(step)),
    h("a.button.primary", { href: "#/" }, "Go to the match"),
  );
}
