// @ts-check
// A page that is open when the server is upgraded loads the new release's files.

import { randomWait } from "../net/http.js";
import { viewed } from "../net/topics.js";
import { hasUnsettledOrder } from "../trading/order.js";

const NOTE = "ftl-reloaded-for";

export function reloadAfterUpgrades() {
  const own = document.querySelector("meta[name=release]")?.getAttribute("content");
  viewed.listen((/** @type {string} */ name, /** @type {{ release: string }} */ { release }) => {
    // Once only: while a game's processes are being upgraded, they may disagree.
    if (name !== "game" || release === own || history.state?.[NOTE] === `${own} ${release}`) return;
    const reload = () => {
      // Its id is all that makes an unconfirmed order safe to repeat.
      if (hasUnsettledOrder()) {
        setTimeout(reload, 1000);
        return;
      }
      history.replaceState({ [NOTE]: `${own} ${release}` }, "");
      location.reload();
    };
    // Within 8 seconds, spread so that a crowd does not reload at once.
    setTimeout(reload, randomWait(3));
  });
}
