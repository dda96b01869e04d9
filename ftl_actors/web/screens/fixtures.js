// The matches to come, at the times of the fan's own clock, and the way into a calendar app.

import { now } from "../game/config.js";
import { turned } from "../game/matches.js";
import { get } from "../net/api.js";
import { session } from "../net/session.js";
import { button } from "../ui/controls.js";
import { each, h, when } from "../ui/dom.js";
import { nearDay, timeOfDay } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { named } from "../ui/parts.js";
import { Remote } from "../ui/remote.js";
import { every } from "../ui/scope.js";
import { shareable } from "../ui/share.js";
import { openSheet } from "../ui/sheet.js";

const SHOWN = 3;
// The socket tells of a new match, but not of one that has been moved.
const REFRESH_MS = 60_000;

export function nextFixtures() {
  const remote = new Remote(() => get("/api/matches", { order: "upcoming", limit: SHOWN }));
  turned.listen(remote.reload);
  every(REFRESH_MS, remote.reload);
  return fixturesCard(() => remote.value?.matches ?? []);
}

export function fixturesCard(fixtures) {
  const row = (match) =>
    h(
      "li",
      h(
        session.user ? "a.item" : ".item",
        { href: session.user && `#/match/${match().id}` },
        h("strong", named(match().home.name), " v ", named(match().away.name)),
        h(
          "time.muted",
          { datetime: () => new Date(match().dueAt).toISOString() },
          () => `${nearDay(match().dueAt, now())}, ${timeOfDay(match().dueAt)}`,
        ),
      ),
    );
  return when(
    () => fixtures().length,
    () =>
      h(
        "section.card.fixtures",
        { "aria-label": "Next fixtures" },
        h("header.spread", h("h2", "Next fixtures"), calendarButton()),
        each(h("ul.rows"), fixtures, ({ id }) => id, row),
      ),
  );
}

export function calendarButton() {
  return button(".button.small", [icon("calendar"), "Add to calendar"], openCalendar);
}

function openCalendar() {
  const read = async () =>
    session.user ? get("/api/me/calendar") : { url: `${location.origin}/api/calendar.ics` };
  openSheet("Fixtures in your calendar", () =>
    new Remote(read, { isOnce: true }).view((latest) => {
      const { url } = latest();
      return [
        h("p", "Subscribe once, and your calendar app fetches new and moved matches by itself."),
        h("a.button.primary", { href: url.replace(/^https?/, "webcal") }, "Open in my calendar app"),
        h("small", "For Google Calendar, paste this under Other calendars → From URL, on a computer."),
        shareable("Calendar address", url),
      ];
    }),
  );
}
