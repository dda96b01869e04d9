import { loadMatches, matchesIn } from "../game/matches.js";
import { each, h, when } from "../ui/dom.js";
import { card, empty } from "../ui/parts.js";
import { Remote } from "../ui/remote.js";
import { every } from "../ui/scope.js";
import { calendarButton } from "./fixtures.js";
import { matchLink } from "./match/scoreboard.js";

// The socket tells the score only of a match whose prices it sends too.
const SCORES_MS = 10_000;

const GROUPS = {
  "In play": ["live", "settling"],
  Upcoming: ["scheduled"],
  Finished: ["settled", "cancelled"],
};

export function matchesScreen() {
  const remote = new Remote(loadMatches);
  every(SCORES_MS, remote.reload);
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
    remote.view((all) => [Object.entries(GROUPS).map(group), when(() => !all().size, none)]),
  );
}
