// An account's history, with what explains each gain and loss. A fan and an admin see the same.

import { EXITS, linesOf } from "../game/history.js";
import { describe, readLedger } from "../game/ledger.js";
import { reasonsFor } from "../game/reasons.js";
import { button } from "../ui/controls.js";
import { each, h, swap, when } from "../ui/dom.js";
import { moment, signedMoney } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { card, change, problemIfAny } from "../ui/parts.js";
import { Errand, Remote } from "../ui/remote.js";
import { t } from "../ui/words.js";

const PAGE = 20;
// Corrections are entries that make no lines, so more are read than are shown.
const ENTRIES_AT_ONCE = 100;

/**
 * Of the ledger at `path`, back from entry `lastSeq()`. `add` takes entries that come later.
 * @param {string} path
 * @param {() => number} lastSeq
 */
export function history(path, lastSeq) {
  let wanted = PAGE;
  /** @type {any[][]} */
  let [entries, lines] = [[], []];
  const errand = new Errand();
  const add = (more) => {
    const bySeq = new Map([...entries, ...more].map((entry) => [entry.seq, entry]));
    entries = [...bySeq.values()].sort((a, b) => b.seq - a.seq);
    return (lines = linesOf(entries));
  };
  const read = async (last, limit = ENTRIES_AT_ONCE) => add(await readLedger(path, last, limit));
  const remote = new Remote(() => read(lastSeq()));
  const earliest = () => entries.at(-1)?.seq ?? 1;
  const showMore = async () => {
    if (earliest() > 1) await read(earliest() - 1);
    wanted += 2 * PAGE;
  };
  // An entry that the socket brings has no explanation, or a whole crowd would ask at full time.
  const explain = ({ seq }) => errand.run(() => read(seq, 1));
  const view = card(
    t("History"),
    remote.view(() => [
      each(
        h("ol.rows.history"),
        () => lines.slice(0, wanted),
        ({ seq }) => seq,
        (line) => lineRow(line, explain),
      ),
      problemIfAny(errand),
      when(
        () => lines.length > wanted || earliest() > 1,
        () => button(".button", t("Show earlier"), () => errand.run(showMore)),
      ),
    ]),
  );
  return { view, add, reload: remote.reload, entries: () => entries };
}

// Each line shows what it did to the balance, so that the lines add up to it.
function lineRow(line, explain) {
  const { type, at } = line();
  const amount = () => line().amount;
  return h(
    "li.item",
    icon(describe(line()).symbol),
    h(
      "span.what",
      h("strong", () => describe(line()).title),
      describe(line()).detail && h("small", () => describe(line()).detail),
      swap(
        () => reasonsFor(line()).join("\n"),
        (reasons) => reasons.split("\n").map((reason) => reason && h("small.why", reason)),
      ),
      when(
        () => EXITS.includes(type) && !line().why,
        () => button(".ask-why", t("Why?"), () => explain(line())),
      ),
    ),
    h(
      "span.quote",
      type === "position_closed" ? change(amount) : () => (amount() ? signedMoney(amount()) : ""),
      h("small", moment(at)),
    ),
  );
}
