import { matches, matchesIn, OVER } from "../game/matches.js";
import { each, h, when } from "../ui/dom.js";
import { card, empty } from "../ui/parts.js";
import { Watched } from "../ui/watched.js";
import { calendarButton } from "./fixtures.js";
import { matchLink } from "./match/scoreboard.js";

const GROUPS = {
  "In play": ["live", "settling"],
  Upcoming: ["scheduled"],
  Finished: OVER,
};

export function matchesScreen() {
  const scores = new Watched("scores");
  const group = ([title, states]) => {
    const found = () => matchesIn(...states);
    const list = () =>
      each(
        h("ul.rows"),
        found,
        ({ id }) => id,
        (match) => h("li", matchLink(match)),
      );
    return when(
      () => found().length,
      () => card(title, list()),
    );
  };
  const none = () => h(".card", empty("calendar", "No match has been scheduled yet."));
  return h(
    ".stack.narrow",
    h(".spread", h("h1", "Matches"), calendarButton()),
    scores.view(() => [Object.entries(GROUPS).map(group), when(() => !matches.size, none)]),
  );
}
