// A goal, across the top of whatever screen is showing. It takes neither the focus nor a tap.

import { sum } from "../game/account.js";
import { effectsOf } from "../game/goals.js";
import { scoreline } from "../game/matches.js";
import { each, h, swap, when } from "../ui/dom.js";
import { redraw } from "../ui/frame.js";
import { icon } from "../ui/icons.js";
import { change } from "../ui/parts.js";
import { stage } from "../ui/toasts.js";
import { t } from "../ui/words.js";

// It shows what the goal did to the user's money once any correction has come. With reduced
// motion it stands still: see css/base.css.
export const SHOWN_MS = 7000;

let shown = null;

stage.append(
  swap(
    () => shown,
    (news) => news && banner(news),
  ),
);

export function showGoal(match, goal, events) {
  const news = (shown = { match, goal, events });
  setTimeout(() => shown === news && hideGoal(), SHOWN_MS);
  redraw();
}

export function hideGoal() {
  shown = null;
  redraw();
}

function banner({ match, goal, events }) {
  const stands = goal.count > 0;
  const title = !stands ? t("No goal") : goal.action === "goal" ? t("Goal!") : t("Own goal!");
  let known = [];
  const effects = () => (known = effectsOf(events) ?? known);
  const cause = (effect) =>
    h("li", () =>
      effect().isCorrected ? t("{name}: you traded after it happened", effect()) : effect().name,
    );
  const yours = () =>
    h(
      ".yours",
      h(
        ".what",
        h("strong", t("Your money")),
        each(h("ul"), effects, ({ instrumentId }) => instrumentId, cause),
      ),
      change(() => sum(effects(), ({ amount }) => amount)),
    );
  return h(
    ".goal",
    { "data-stands": stands },
    h(
      ".cheer",
      icon("ball"),
      h("b", title),
      h("strong", `${goal.name} ${goal.minute}′`),
      h("span", scoreline(match)),
    ),
    when(() => effects().length, yours),
  );
}
