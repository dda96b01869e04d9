import { follow, instruments, loadInstruments, resubscribe } from "../../game/market.js";
import { input } from "../../ui/controls.js";
import { each, h, when } from "../../ui/dom.js";
import { isFound } from "../../ui/format.js";
import { bind } from "../../ui/frame.js";
import { icon } from "../../ui/icons.js";
import { card, empty } from "../../ui/parts.js";
import { Remote } from "../../ui/remote.js";
import { marketRow, matchRow } from "./squad.js";

const MOST_FOUND = 30;

export function searchBox(state, label = "Search players") {
  const attributes = { type: "search", placeholder: label, "aria-label": label };
  return h("label.search", icon("search"), input(state, "search", attributes));
}

/** The players of the whole market that fit `search`, with the `favoured` first. */
export function searcher(state, isFavoured = () => false) {
  let last = {};
  return () => {
    if (last.search !== state.search || last.known !== instruments.size) {
      const found = [...instruments.values()]
        .filter(({ name, team }) => isFound(state.search, `${name} ${team}`))
        .sort((a, b) => isFavoured(b) - isFavoured(a) || a.name.localeCompare(b.name));
      last = { search: state.search, known: instruments.size, found: found.slice(0, MOST_FOUND) };
    }
    return last.found;
  };
}

/** Keep the prices of `found()` live for as long as `list` is on the page. */
export function followFound(list, found) {
  follow(() => found().map(({ id }) => ({ instrumentId: id })));
  bind(list, found, resubscribe);
  return list;
}

export function searchResults(state, report) {
  const market = new Remote(loadInstruments);
  const found = searcher(state, ({ id }) => Boolean(report?.players.has(id)));
  const list = each(
    h("ul.rows"),
    found,
    ({ id }) => id,
    (instrument) => {
      const player = report?.players.get(instrument().id);
      return player ? matchRow(report, player) : marketRow(instrument());
    },
  );
  const nothing = () =>
    state.search.trim() ? "No player or team has that name." : "No players yet.";
  return card(
    "Players",
    followFound(list, found),
    when(
      () => !found().length,
      () => market.view(() => empty("search", nothing)),
    ),
  );
}
