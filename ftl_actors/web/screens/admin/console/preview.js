// Before fans' settled money moves: who would gain and lose, and the reason that they will read.

import { button, field, form, input, once } from "../../../ui/controls.js";
import { h, swap } from "../../../ui/dom.js";
import { money } from "../../../ui/format.js";
import { change, figures, named, problem } from "../../../ui/parts.js";
import { Errand, Remote } from "../../../ui/remote.js";
import { openSheet } from "../../../ui/sheet.js";
import { t, tc, tn } from "../../../ui/words.js";

/** @import { ChangeRequest, MatchRecord } from "./record.js" */

/**
 * A sheet for one request. `build` is given `submit`, which takes the request's fields, and the
 * errand that it runs in. In play they are sent at once, and after full time previewed first.
 * @param {string} title
 * @param {MatchRecord} record
 * @param {ChangeRequest} request
 * @param {(submit: (fields: object) => unknown, errand: Errand) => unknown} build
 */
export function openChange(title, record, request, build) {
  /** @type {{ previewed: object | null }} */
  const state = { previewed: null };
  const errand = new Errand();
  openSheet(title, (close) => {
    const submit = (fields) =>
      record.isPaid ? (state.previewed = fields) : errand.run(() => request.send(fields).then(close));
    return swap(
      () => state.previewed,
      (fields) =>
        fields
          ? [
              previewed(request, fields, t("Apply the change"), close),
              button(
                ".button",
                tc("to the last step", "Back"),
                once(() => (state.previewed = null)),
              ),
            ]
          : build(submit, errand),
    );
  });
}

/**
 * The reason must be typed, so no run of taps can confirm it unread.
 * @param {ChangeRequest} request
 * @param {object} fields
 * @param {string} label
 * @param {() => void} close
 */
export function previewed(request, fields, label, close) {
  const typed = { reason: "" };
  const errand = new Errand();
  const submit = () => errand.run(() => request.send({ ...fields, ...typed }).then(close));
  const required = { required: true, pattern: ".*\\S.*", maxlength: 200 };
  return new Remote(() => request.preview(fields)).view((preview) =>
    form(
      ".stack.preview",
      { submit },
      effects(preview()),
      field(t("Reason"), input(typed, "reason", required), t("Each fan concerned will read it.")),
      problem(() => errand.problem),
      h("button.button.danger", { "aria-disabled": () => errand.isBusy }, label),
    ),
  );
}

/**
 * What a preview says, and who would gain and lose by it.
 * @param {Record<string, any>} preview
 */
export function effects({ description, fans, gainers, gained, losers, lost, largest, players }) {
  const list = (title, rows) =>
    rows.length > 0 &&
    h(
      "details",
      { open: rows.length <= 6, "aria-label": title },
      h("summary", title),
      rows.map(([name, amount]) =>
        h(
          ".spread",
          named(name),
          change(() => amount),
        ),
      ),
    );
  return [
    h("p", h("strong", description)),
    fans
      ? figures(".tiles", [
          [tn("{count} fan would gain", "{count} fans would gain", gainers), money(gained)],
          [tn("{count} fan would lose", "{count} fans would lose", losers), money(lost)],
        ])
      : h("p.muted", t("No fan would gain or lose.")),
    list(
      largest.length < fans ? t("Who gains and loses most") : t("Who gains and loses"),
      largest.map(({ name, amount }) => [name ?? t("A closed account"), amount]),
    ),
    list(
      t("Prices that move"),
      players.map(({ name, move }) => [name, move]),
    ),
  ];
}
