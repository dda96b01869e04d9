// Every list of the admin's: searched, sorted, filtered and shown a page at a time.

import { get } from "../../net/api.js";
import { paced } from "../../net/http.js";
import { button, select } from "../../ui/controls.js";
import { each, h, when } from "../../ui/dom.js";
import { number } from "../../ui/format.js";
import { empty, problemIfAny } from "../../ui/parts.js";
import { Remote } from "../../ui/remote.js";
import { t, tc } from "../../ui/words.js";
import { searchBox } from "../match/search.js";

const PAGE = 20;
const SEARCH_EVERY_MS = 400;

/** @typedef {{ rows: any[], next: any, total: number }} Page */
/** @typedef {(query: Record<string, any>) => Page | Promise<Page>} Pages */

/**
 * The pages of a route that has a `SortedList`, with its rows under `key`.
 * @param {string} path
 * @param {string} key
 * @param {Record<string, any>} [fixed]
 * @returns {Pages}
 */
export function pagesAt(path, key, fixed = {}) {
  return async (query) => {
    const { [key]: rows, next, total } = await get(path, { ...query, ...fixed });
    return { rows, next, total };
  };
}

/**
 * The pages of a short list that the page has whole.
 * @param {() => any[]} all
 * @param {(row: any) => string} textOf
 * @param {Record<string, (one: any, other: any) => number>} orders A comparison for each `sort`.
 * @returns {Pages}
 */
export function pagesOf(all, textOf, orders) {
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  return ({ search, sort, after = 0, limit }) => {
    const words = plain(search).split(/\s+/);
    const fits = (row) => words.every((word) => plain(textOf(row)).includes(word));
    const rows = all().filter(fits).sort(orders[sort]);
    const end = after + limit;
    return { rows: rows.slice(after, end), next: end < rows.length ? end : null, total: rows.length };
  };
}

/**
 * Returns its `view`, the `rows()` that it shows, `isEmpty()`, and `reload` for after a change.
 * @param {object} list
 * @param {Pages} list.read
 * @param {(latest: () => any) => unknown} list.row
 * @param {string[][]} list.orders Each a `sort` and its label. The first is on.
 * @param {any[][]} [list.filters] Each a query and its label. The first is on.
 * @param {string} list.search The label of the search box.
 * @param {string} list.none What an empty list says.
 * @param {(row: any) => unknown} [list.keyOf]
 */
export function adminList({ read, row, orders, filters = [], search, none, keyOf = (it) => it.id }) {
  const state = { search: "", sort: orders[0][0], filter: "0" };
  // The `after` of each page up to the one that is shown.
  /** @type {unknown[]} */
  let trail = [undefined];
  const readPage = async () => {
    const [asked, filter] = [trail, filters[Number(state.filter)]?.[0]];
    const query = { search: state.search.trim(), sort: state.sort, ...filter, limit: PAGE };
    const page = await read({ ...query, after: asked.at(-1) });
    if (page.rows.length || asked.length === 1) return { ...page, trail: asked };
    if (trail === asked) trail = asked.slice(0, -1);
    return readPage();
  };
  const remote = new Remote(readPage);
  const turnTo = (pages) => {
    trail = pages;
    return remote.reload();
  };
  const choice = (key, label, choices) =>
    choices.length > 1 && select(state, key, choices, { "aria-label": label });
  const tools = h(
    ".list-tools",
    { oninput: paced(SEARCH_EVERY_MS, () => turnTo([undefined])) },
    searchBox(state, search),
    choice("sort", tc("how a list is sorted", "Order"), orders),
    choice(
      "filter",
      t("Show only"),
      filters.map(([, label], place) => [String(place), label]),
    ),
  );
  tools.querySelector("input").maxLength = 200;
  const turn = async (pages) => {
    await turnTo(pages);
    tools.scrollIntoView({ block: "center" });
  };
  const isNarrowed = () => state.search.trim() || state.filter !== "0";
  const pages = remote.view((page) => [
    each(h("ul.rows.listed"), () => page().rows, keyOf, row),
    when(
      () => page().total,
      () => pager(page, turn),
      () => empty("search", () => (isNarrowed() ? t("Nothing fits that.") : none)),
    ),
    problemIfAny(remote),
  ]);
  const rows = () => remote.value?.rows ?? [];
  const isEmpty = () => !rows().length && !isNarrowed();
  return { view: [tools, pages], rows, isEmpty, reload: remote.reload };
}

function pager(page, turn) {
  const shown = () => {
    const before = PAGE * (page().trail.length - 1);
    const [first, last, total] = [before + 1, before + page().rows.length, page().total].map(number);
    return t("{first}–{last} of {total}", { first, last, total });
  };
  const [isFirst, isLast] = [() => page().trail.length === 1, () => page().next === null];
  const step = (label, isEnd, pages) =>
    button(".button.small", label, () => isEnd() || turn(pages()), {
      "aria-disabled": isEnd,
      hidden: () => isFirst() && isLast(),
    });
  return h(
    ".spread",
    step(t("Previous"), isFirst, () => page().trail.slice(0, -1)),
    h("small", { role: "status" }, shown),
    step(t("Next"), isLast, () => [...page().trail, page().next]),
  );
}
