import { inbox, loadInbox, markAllRead, notified, SYMBOLS } from "../game/inbox.js";
import { ignoreRefusal } from "../net/refusals.js";
import { each, h, when } from "../ui/dom.js";
import { moment } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { captioned, empty, linkRow } from "../ui/parts.js";
import { Remote } from "../ui/remote.js";
import { t } from "../ui/words.js";

export function notificationsScreen() {
  return h(".stack.narrow", h("h1", t("Notifications")), h(".card", new Remote(loadInbox).view(list)));
}

function list() {
  const markRead = () => markAllRead().catch(ignoreRefusal);
  markRead();
  notified.listen(markRead);
  return [
    each(
      h("ol.rows"),
      () => inbox.notifications,
      ({ id }) => id,
      (latest) => row(latest()),
    ),
    when(
      () => !inbox.notifications.length,
      () => empty("bell", t("Stops, payouts and achievements appear here.")),
    ),
  ];
}

function row(notification) {
  const { kind, title, message, at, read } = notification;
  return linkRow(
    placeOf(notification),
    icon(SYMBOLS[kind] ?? "bell"),
    captioned(title, message),
    h(
      "span.quote",
      !read && h("span.tag", { "data-value": "new" }, t("New")),
      h("small", moment(at)),
    ),
  );
}

function placeOf({ kind, matchId, instrumentId, roundId, seasonId }) {
  if (seasonId) return roundId ? `#/rankings/round/${roundId}` : `#/rankings/season/${seasonId}`;
  if (kind === "achievement" || kind === "referral") return "#/you";
  if (instrumentId) return `#/player/${instrumentId}`;
  return matchId ? `#/match/${matchId}` : "#/portfolio";
}
