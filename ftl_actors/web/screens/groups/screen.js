// A group: its board, its link and its members.

import { get, post } from "../../net/api.js";
import { session } from "../../net/session.js";
import { button, segments } from "../../ui/controls.js";
import { h, swap, when } from "../../ui/dom.js";
import { count } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { pagedList } from "../../ui/paged-list.js";
import { backLink, card, empty, named } from "../../ui/parts.js";
import { Remote } from "../../ui/remote.js";
import { shareable } from "../../ui/share.js";
import { confirmFirst } from "../../ui/sheet.js";
import { board, trader } from "../rankings/board.js";
import { needsInvite } from "../you.js";
import { memberScreen } from "./member.js";

const PERIODS = [
  ["season", "Season"],
  ["week", "Week"],
];

export function groupScreen(groupId, userId) {
  const remote = new Remote(() => get("/api/groups"));
  return remote.view((latest) => {
    let last = null;
    // What is on the screen can be drawn once more after the group has gone.
    const find = () => latest().groups.find(({ id }) => id === groupId);
    const group = () => (last = find() ?? last);
    return when(
      find,
      () => (userId ? memberScreen(group(), userId) : overview(group, remote.reload)),
      () => [backLink("#/rankings", "Rankings"), empty("flag", "You are not in this group.")],
    );
  });
}

function overview(group, changed) {
  const groupId = group().id;
  const shown = { period: "season" };
  return [
    backLink("#/rankings", "Rankings"),
    h("h1", named(group().name)),
    h(
      ".halves",
      h(
        "section.card",
        { "aria-label": "Leaderboard" },
        segments("Period", shown, "period", PERIODS),
        swap(
          () => shown.period,
          (period) => board("roi", { groupId, period }),
        ),
      ),
      h(".stack", invitation(group, changed), members(group)),
    ),
  ];
}

function invitation(group, changed) {
  const replace = () =>
    confirmFirst(
      "Make a new link?",
      "The old link and code stop working. Anyone can join by the new one, even if you removed them.",
      "Make a new link",
      () => post(`/api/groups/${group().id}/code`).then(changed),
    );
  const reach = () =>
    needsInvite() && !group().isInvite
      ? "A friend who is new to the game will also need the organiser’s invite code."
      : "One link joins the game and the group.";
  return card(
    "Invite friends",
    h("p.muted", reach),
    swap(
      () => group().url,
      (url) => shareable("Group link", url),
    ),
    h(
      ".spread",
      h("small", () => `Or by its code: ${group().code}`),
      when(
        () => group().ownerId === session.user.id,
        () => button(".button.small", "New link", replace),
      ),
    ),
  );
}

function members(group) {
  const path = `/api/groups/${group().id}`;
  const row = ({ userId, name, bot, admin, owner }) =>
    h(
      "a.item.compact",
      { href: `#/group/${group().id}/${userId}` },
      h("strong.line.what", trader(name, bot, admin), owner && h("span.tag", "Owner")),
      icon("forward"),
    );
  const aftermath = () => {
    if (group().members === 1) return "You are its last member, so the group ends.";
    if (group().ownerId === session.user.id) return "Its earliest member becomes the owner.";
    return "You can come back by its link.";
  };
  const leave = () =>
    confirmFirst("Leave the group?", aftermath(), "Leave", async () => {
      await post(`${path}/leave`);
      location.replace("#/rankings");
    });
  return card(
    "Members",
    pagedList(`${path}/members`, "members", row),
    h(
      ".spread",
      h("small", () => count(group().members, "member")),
      button(".button.small.danger", "Leave the group", leave),
    ),
  );
}
