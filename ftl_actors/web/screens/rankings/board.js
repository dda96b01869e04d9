import { session } from "../../net/session.js";
import { button } from "../../ui/controls.js";
import { each, h, when } from "../../ui/dom.js";
import { count, number, signedMoney, signedPercent, trend } from "../../ui/format.js";
import { change, empty, named } from "../../ui/parts.js";
import { Watched } from "../../ui/watched.js";

const PAGE = 20;

export function trader(name, isBot, isAdmin) {
  const tag = (isBot && "Bot") || (isAdmin && "Admin");
  return [h("span.name", named(name)), tag && h("span.tag", tag)];
}

/** `scope` is the query that picks the period, and who is on it. */
export function board(kind, scope) {
  const query = { board: kind, traded: true, limit: PAGE, ...scope };
  const shown = new Watched("board", query);
  const turn = (label, to, isPossible) => {
    const go = () => shown.turnTo({ ...query, ...to() });
    return button(".button.small", label, () => isPossible() && go(), {
      "aria-disabled": () => !isPossible(),
    });
  };

  return shown.view((latest) => {
    const entries = () => {
      const { entries, me } = latest();
      const isAway = me && !entries.some(({ userId }) => userId === me.userId);
      return isAway ? [...entries, me].sort((a, b) => a.rank - b.rank) : entries;
    };
    const pages = () =>
      h(
        ".line",
        turn(
          "Previous",
          () => ({ after: Math.max(latest().after - PAGE, 0) }),
          () => latest().after > 0,
        ),
        turn(
          "Around me",
          () => ({ around: "me" }),
          () => latest().me,
        ),
        turn(
          "Next",
          () => ({ after: latest().next }),
          () => latest().next,
        ),
      );
    return [
      each(
        h("ol.rows"),
        entries,
        ({ userId }) => userId,
        (entry) => row(kind, entry, scope.groupId),
      ),
      when(
        () => latest().total,
        () =>
          h(
            ".spread",
            h("small", () => count(latest().total, "trader")),
            when(() => latest().total > PAGE, pages),
          ),
        () => empty("trophy", "Nobody has traded here yet."),
      ),
      when(
        () => latest().total && !latest().me,
        () => h("small", "You are not on this board: it lists those who have traded."),
      ),
    ];
  });
}

/** On a group's board, a row leads to the member's profile. */
function row(kind, entry, groupId) {
  const { userId, bot, admin } = entry();
  const isMe = userId === session.user.id;
  const line = h(
    groupId ? "a.item.ranked" : "li.item.ranked",
    { "aria-current": isMe, href: groupId && `#/group/${groupId}/${userId}` },
    h("span.rank", { "data-rank": () => entry().rank }, () => number(entry().rank)),
    h(
      "strong.line.what",
      trader(() => entry().name, bot, admin),
      isMe && h("span.tag", { "data-value": "new" }, "You"),
    ),
    moved(() => entry().moved),
    change(() => entry().score, kind === "roi" ? signedPercent : signedMoney),
  );
  return groupId ? h("li", line) : line;
}

function moved(places) {
  const words = () => `${places() > 0 ? "Up" : "Down"} ${count(Math.abs(places()), "place")}`;
  return when(places, () =>
    h(
      "small.moved",
      { role: "img", "aria-label": words, title: words, "data-trend": () => trend(places()) },
      () => `${places() > 0 ? "↑" : "↓"}${number(Math.abs(places()))}`,
    ),
  );
}
