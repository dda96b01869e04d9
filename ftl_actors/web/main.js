import { loadAccount } from "./game/account.js";
import { loadConfig } from "./game/config.js";
import { loadInbox } from "./game/inbox.js";
import { loadMatches } from "./game/matches.js";
import { ignoreRefusal } from "./net/refusals.js";
import { resumeSession, session } from "./net/session.js";
import { opened, stayConnected } from "./net/socket.js";
import { outside } from "./screens/outside.js";
import { isSigningIn } from "./screens/sign-in.js";
import { makeInstallable } from "./shell/install.js";
import { announceNews } from "./shell/news.js";
import { shell } from "./shell/shell.js";
import { when } from "./ui/dom.js";
import { redraw } from "./ui/frame.js";
import { Remote } from "./ui/remote.js";
import { every } from "./ui/scope.js";

const RETRY_MS = 5000;

/** Nothing can be shown without what `read` gets, so it is tried until it works. */
function after(read, build) {
  const remote = new Remote(read, { isOnce: true });
  every(RETRY_MS, () => remote.value || remote.reload());
  return remote.view(build);
}

function game() {
  const first = () => Promise.all([loadAccount(), loadMatches(), loadInbox()]);
  return after(first, () => {
    // The socket's `resume` covers the ledger; the rest of what was missed is read afresh.
    opened.listen(() =>
      Promise.all([loadConfig(), loadMatches(), loadInbox()]).catch(ignoreRefusal),
    );
    announceNews();
    stayConnected();
    return shell();
  });
}

const start = () => Promise.all([loadConfig(), session.user ?? (isSigningIn() || resumeSession())]);
document.getElementById("boot").remove();
document.body.append(after(start, () => when(() => session.user, game, outside)));
makeInstallable();

// For countdowns, and for whatever else changes with time alone.
setInterval(redraw, 500);
for (const event of ["resize", "online", "offline"]) addEventListener(event, redraw);
