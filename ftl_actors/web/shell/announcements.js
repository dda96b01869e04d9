// The organiser's announcements, each of which shows until it ends or the fan dismisses it.

import { config } from "../game/config.js";
import { get } from "../net/api.js";
import { link } from "../net/socket.js";
import { button } from "../ui/controls.js";
import { each, h, swap } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { remembered } from "../ui/remembered.js";
import { Remote } from "../ui/remote.js";
import { Watched } from "../ui/watched.js";
import { t } from "../ui/words.js";

const ASK_EVERY_MS = 30_000;
const MOST_DISMISSED = 50;

const dismissed = remembered("ftl-dismissed", /** @type {string[]} */ ([]));

export function announcements() {
  const watched = new Watched("announcements");
  // Maintenance closes the socket, and the server's refusal to open another is the link's cause.
  const isShutOut = () => link.status === "lost" && Boolean(link.cause);
  return swap(isShutOut, (isOut) => banners(isOut ? asked() : watched));
}

/** For someone who has not signed in, while the game is closed. */
export function closedGameAnnouncements() {
  const { flags, settings } = config;
  const isClosed = flags.maintenance_mode || flags.coming_soon;
  return isClosed && !settings.private_game && banners(asked());
}

const asked = () => new Remote(() => get("/api/announcements"), ASK_EVERY_MS);

function banners(source) {
  const shown = () =>
    (source.value?.announcements ?? []).filter(({ id }) => !dismissed.value.includes(id));
  const banner = (latest) => {
    const { id, text } = latest();
    const dismiss = () => (dismissed.value = [id, ...dismissed.value].slice(0, MOST_DISMISSED));
    return h(
      "section.notice.announcement",
      { "aria-label": t("Announcement") },
      icon("flag"),
      h("p.typed", { dir: "auto" }, text),
      button(".icon-button", icon("close"), dismiss, {
        "aria-label": t("Dismiss this announcement"),
      }),
    );
  };
  return each(h(".announcements", { "aria-live": "polite" }), shown, ({ id }) => id, banner);
}
