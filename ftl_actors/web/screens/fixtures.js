// The matches to come, at the times of the fan's own clock, and the way into a calendar app.

import { config, now } from "../game/config.js";
import { timeOf } from "../game/matches.js";
import { get, post } from "../net/api.js";
import { session } from "../net/session.js";
import { button } from "../ui/controls.js";
import { each, h, when } from "../ui/dom.js";
import { nearDay, timeOfDay } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { captioned, linkRow, named } from "../ui/parts.js";
import { Remote } from "../ui/remote.js";
import { shareable } from "../ui/share.js";
import { confirmFirst, openSheet } from "../ui/sheet.js";
import { Watched } from "../ui/watched.js";
import { t, tx } from "../ui/words.js";

export function nextFixtures() {
  const fixtures = new Watched("fixtures");
  return fixturesCard(() => fixtures.value?.matches ?? []);
}

export function fixturesCard(fixtures) {
  const team = (match, side) => named(() => match()[side].name);
  const row = (match) =>
    linkRow(
      `#/${session.user ? "match" : "watch"}/${match().id}`,
      captioned(
        tx("{home} v {away}", { home: team(match, "home"), away: team(match, "away") }),
        () => match().round ?? "",
      ),
      h(
        "time.muted",
        { datetime: () => match().dueOn ?? new Date(match().dueAt).toISOString() },
        () => dayAndTime(match()),
      ),
    );
  return when(
    () => fixtures().length,
    () =>
      h(
        "section.card.fixtures",
        { "aria-label": t("Next fixtures") },
        h("header.spread", h("h2", t("Next fixtures")), calendarButton()),
        each(h("ul.rows"), fixtures, ({ id }) => id, row),
      ),
  );
}

function dayAndTime(match) {
  const day = nearDay(timeOf(match), now());
  return match.dueAt ? `${day}, ${timeOfDay(match.dueAt)}` : day;
}

export function calendarButton() {
  return button(".button.small", [icon("calendar"), t("Add to calendar")], openCalendar);
}

function openCalendar() {
  const read = async () =>
    session.user ? get("/api/me/calendar") : { url: `${location.origin}/api/calendar.ics` };
  const replace = (close) => {
    close();
    const consequence = t("The present address stops working, so you will need to subscribe again.");
    confirmFirst(t("Replace the address?"), consequence, t("Replace"), () =>
      post("/api/me/calendar").then(openCalendar),
    );
  };
  openSheet(t("Fixtures in your calendar"), (close) =>
    new Remote(read).view((latest) => {
      const { url } = latest();
      return [
        h("p", t("Subscribe once, and your calendar app fetches new and moved matches by itself.")),
        h("a.button.primary", { href: url.replace(/^https?/, "webcal") }, t("Open in my calendar app")),
        h("small", t("For Google Calendar, paste this under Other calendars → From URL, on a computer.")),
        shareable(t("Calendar address"), url),
        session.user &&
          config.settings.private_game &&
          button(".button.small", t("Replace this address"), () => replace(close)),
      ];
    }),
  );
}
