import { get } from "../net/api.js";
import { button } from "./controls.js";
import { each, h, when } from "./dom.js";
import { redraw } from "./frame.js";
import { problemIfAny } from "./parts.js";
import { Errand, Remote } from "./remote.js";
import { t } from "./words.js";

const PAGE = 20;

/** The list that `path` gives under `key`, a page at a time. `none` builds what an empty one shows. */
export function pagedList(path, key, row, none = () => null) {
  const read = (after) => get(path, { limit: PAGE, after });
  const errand = new Errand();
  return new Remote(read).view((first) => {
    let { [key]: items, next } = first();
    const list = h("ol.rows");
    const showMore = async () => {
      const [page, last] = [await read(next), list.lastElementChild];
      [items, next] = [[...items, ...page[key]], page.next];
      redraw();
      // The keyboard carries on from the first new row.
      requestAnimationFrame(() => last.nextElementSibling?.querySelector("a")?.focus());
    };
    if (!items.length) return none();
    return [
      each(
        list,
        () => items,
        (item) => item,
        (item) => h("li", row(item())),
      ),
      problemIfAny(errand),
      when(
        () => next,
        () => button(".button", t("Show more"), () => errand.run(showMore)),
      ),
    ];
  });
}
