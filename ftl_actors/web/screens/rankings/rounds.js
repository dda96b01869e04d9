// One round's table, and below it each round of its season with its winners and the user's place.

import { select } from "../../ui/controls.js";
import { each, h, swap, when } from "../../ui/dom.js";
import { day, number, ordinal, signedPercent } from "../../ui/format.js";
import { captioned, change, empty, named } from "../../ui/parts.js";
import { Watched } from "../../ui/watched.js";
import { t, tn } from "../../ui/words.js";
import { board, titled } from "./board.js";

/**
 * @param {{ roundId: string | number }} shown Where it keeps its choice.
 * @param {{ groupId?: string, districtId?: string }} scope Who is on it.
 * @param {() => string | undefined} within The name of that group or district.
 */
export function roundTable(shown, scope, within) {
  const watched = new Watched("rounds", { groupId: scope.groupId });
  const choices = new Watched("boards");
  return watched.view((latest) => {
    const begun = () => latest().rounds.filter(({ state }) => state !== "scheduled");
    let last = null;
    // What is on the screen can be drawn once more after the last round has gone.
    const round = () =>
      (last = begun().find(({ id }) => id === Number(shown.roundId)) ?? begun().at(-1) ?? last);
    const ofItsSeason = () => begun().filter(({ seasonId }) => seasonId === round().seasonId);
    const table = () => [
      swap(
        () => JSON.stringify([begun().map(({ id }) => id), choices.value?.seasons]),
        () => roundChoice(shown, round, begun(), choices.value?.seasons ?? []),
      ),
      h("small", () => progressOf(round())),
      swap(
        () => round().id,
        (roundId) => board("roi", { ...scope, roundId }, () => titled(round().name, within())),
      ),
      h("h2", scope.districtId ? t("Every round, among everyone") : t("Every round")),
      each(
        h("ol.rows", { "aria-label": t("Every round") }),
        () => ofItsSeason().reverse(),
        ({ id }) => id,
        (it) => row(it, shown, round),
      ),
    ];
    return when(
      () => begun().length,
      table,
      () => empty("calendar", () => firstRound(latest().rounds[0])),
    );
  });
}

function firstRound(round) {
  if (!round?.startsAt) return t("No round has begun yet.");
  return t("{round} begins on {day}.", { round: round.name, day: day(round.startsAt) });
}

function progressOf({ state, played, matches, weekOf }) {
  if (state === "finished") return t("This round is over.");
  if (weekOf && played === matches) return t("This round goes on until the week ends.");
  return tn("{played} of {count} match played.", "{played} of {count} matches played.", matches, { played });
}

function roundChoice(shown, round, rounds, seasons) {
  const options = (some) => some.map(({ id, name }) => h("option", { value: id }, name)).reverse();
  const bySeason = seasons
    .map(({ id, name }) => [name, rounds.filter(({ seasonId }) => seasonId === id)])
    .filter(([, some]) => some.length)
    .map(([label, some]) => h("optgroup", { label }, options(some)));
  return select(shown, "roundId", bySeason.length > 1 ? bySeason.reverse() : options(rounds), {
    "aria-label": t("Which round"),
    value: () => String(round().id),
  });
}

function outcomeOf({ state, winners }) {
  const names = winners.map(({ name }) => name).join(", ");
  if (state !== "finished") return t("Still being played");
  if (!winners.length) return t("No winner");
  return winners.length > 1 ? t("Shared by {names}", { names }) : t("Won by {name}", { name: names });
}

function row(round, shown, current) {
  const show = () => {
    shown.roundId = round().id;
    scrollTo(0, 0);
  };
  const place = ({ me, total }) =>
    me && t("You: {place} of {total}", { place: ordinal(me.rank), total: number(total) });
  return h(
    "li",
    h(
      "button.item.round",
      { type: "button", onclick: show, "aria-current": () => round().id === current().id },
      captioned(named(round().name), () => outcomeOf(round())),
      when(
        () => round().me,
        () =>
          h(
            "span.quote",
            change(() => round().me?.score ?? 0, signedPercent),
            h("small", () => place(round())),
          ),
      ),
    ),
  );
}
