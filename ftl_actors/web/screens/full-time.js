// What a match came to for the user. `notice` is its full-time notification.

import { account } from "../game/account.js";
import { readLedger } from "../game/ledger.js";
import { get } from "../net/api.js";
import { h } from "../ui/dom.js";
import { money, number, signedPercent } from "../ui/format.js";
import { card, change, figures } from "../ui/parts.js";
import { Remote } from "../ui/remote.js";
import { openSheet } from "../ui/sheet.js";
import { entryRow } from "./portfolio.js";

const SEARCHED_ENTRIES = 200;
const MOST_SHOWN = 5;

export function fullTimeCard(notice) {
  return card("Your match", summary(notice));
}

export function openFullTime(notice) {
  openSheet(notice.title, () => [
    summary(notice),
    payouts(notice),
    h(
      ".columns",
      h("a.button", { href: "#/portfolio" }, "Portfolio"),
      h("a.button.primary", { href: "#/rankings" }, "Rankings"),
    ),
  ]);
}

function summary({ matchId, amount, message }) {
  const boards = new Remote(() =>
    Promise.all([{ matchId }, {}].map((scope) => get("/api/leaderboard", { ...scope, limit: 1 }))),
  );
  const rank = ({ me, total }) => (me ? `#${number(me.rank)} of ${number(total)}` : "–");
  return [
    figures(".headline", [
      ["Your result", change(() => amount)],
      ["Balance", () => money(account.balance)],
    ]),
    h("p.muted", message),
    boards.view((latest) =>
      figures(".tiles", [
        ["In this match", () => rank(latest()[0])],
        ["Overall rank", () => rank(latest()[1])],
        ["Overall return", change(() => latest()[1].me?.score ?? 0, signedPercent)],
      ]),
    ),
  ];
}

function payouts({ matchId }) {
  const isPayout = (entry) => entry.matchId === matchId && entry.closedBy === "auto_exit_ft";
  const ledger = new Remote(async () => {
    const { seq } = await get("/api/portfolio");
    return (await readLedger(seq, SEARCHED_ENTRIES)).filter(isPayout);
  });
  return ledger.view((paid) => h("ul.rows", paid().slice(0, MOST_SHOWN).map(entryRow)));
}
