import { posted } from "../../game/account.js";
import { get } from "../../net/api.js";
import { paced } from "../../net/http.js";
import { session } from "../../net/session.js";
import { button } from "../../ui/controls.js";
import { each, h, when } from "../../ui/dom.js";
import { count, number, signedMoney, signedPercent } from "../../ui/format.js";
import { change, empty, named } from "../../ui/parts.js";
import { Remote } from "../../ui/remote.js";
import { every } from "../../ui/scope.js";

const PAGE = 20;
// Boards are not on the socket.
const REFRESH_MS = 10_000;

export function trader(name, isBot, isAdmin) {
  const tag = (isBot && "Bot") || (isAdmin && "Admin");
  return [h("span.name", named(name)), tag && h("span.tag", tag)];
}

/** `scope` is the query that picks a district, a group or a match. */
export function board(kind, scope) {
  let page = {};
  const remote = new Remote(() =>
    get("/api/leaderboard", { board: kind, limit: PAGE, ...scope, ...page }),
  );
  every(REFRESH_MS, remote.reload);
  posted.listen(paced(REFRESH_MS / 5, remote.reload));
  const turn = (label, to, isPossible) => {
    const go = () => {
      page = to();
      return remote.reload();
    };
    return button(".button.small", label, () => isPossible() && go(), {
      "aria-disabled": () => !isPossible(),
    });
  };

  return remote.view((latest) => {
    const firstRank = () => latest().entries[0]?.rank ?? 1;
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
          () => ({ after: Math.max(firstRank() - 1 - PAGE, 0) }),
          () => firstRank() > 1,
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
        (entry) => row(kind, entry),
      ),
      when(
        () => latest().total,
        () =>
          h(
            ".spread",
            h("small", () => count(latest().total, "trader")),
            when(() => latest().total > PAGE, pages),
          ),
        () => empty("trophy", "Nobody is on this board yet."),
      ),
    ];
  });
}

function row(kind, entry) {
  const isMe = entry().userId === session.user.id;
  return h(
    "li.item.ranked",
    { "aria-current": isMe },
    h("span.rank", { "data-rank": () => entry().rank }, () => number(entry().rank)),
    h(
      "strong.line.what",
      trader(() => entry().name, entry().bot),
      isMe && h("span.tag", { "data-value": "new" }, "You"),
    ),
    change(() => entry().score, kind === "roi" ? signedPercent : signedMoney),
  );
}
