// One fan's bets and history, as they see them, and adjusting their wallet.

import { learnPlayers } from "../../game/account.js";
import { instruments } from "../../game/market.js";
import { get, newRequestId, post } from "../../net/api.js";
import { button, field, form, input, numberField, segments, select } from "../../ui/controls.js";
import { h, swap } from "../../ui/dom.js";
import { money, optionalNumber, price, signedMoney } from "../../ui/format.js";
import { backLink, captioned, card, change, figures, named, problem } from "../../ui/parts.js";
import { Errand, Remote } from "../../ui/remote.js";
import { openSheet } from "../../ui/sheet.js";
import { toast } from "../../ui/toasts.js";
import { t, tc, tn } from "../../ui/words.js";
import { history } from "../history.js";
import { logList } from "./log.js";
import { aboutUser, userButtons } from "./people.js";

/** @param {string} userId */
export function fanScreen(userId) {
  const path = `/api/admin/users/${userId}`;
  const remote = new Remote(async () => {
    const [user, account] = await Promise.all([get(path), get(`${path}/portfolio`)]);
    await learnPlayers([...account.positions, ...account.holdings]);
    return { user, account };
  });
  const view = (latest) => {
    const [user, account] = [() => latest().user, () => latest().account];
    const [errand, log] = [new Errand(), logList(userId)];
    const past = history(`${path}/ledger`, () => account().seq);
    const changed = () => Promise.all([remote.reload().then(past.reload), log.reload()]);
    const adjust = () => openAdjustment(path, user(), past.entries(), changed);
    const summary = card(
      t("Account"),
      h("small", () => aboutUser(user())),
      figures(".tiles", [
        [t("Balance"), () => money(account().balance)],
        [t("Free to stake"), () => money(account().freeMargin)],
        [t("Staked"), () => money(account().usedMargin)],
      ]),
      h(
        ".spread",
        button(".button.small", t("Adjust wallet"), adjust),
        userButtons(user, errand, changed),
      ),
      problem(() => errand.problem),
    );
    return [
      h(
        "h1",
        named(() => user().name),
      ),
      h(
        ".halves",
        h(".stack", summary, card(t("Open bets"), swap(account, bets))),
        h(".stack", past.view, card(t("In the log"), log.view)),
      ),
    ];
  };
  return [backLink("#/admin/users", t("Users")), remote.view(view)];
}

function bets({ positions, holdings }) {
  const row = ({ instrumentId }, terms, profit) =>
    h("li.item", captioned(named(instruments.get(instrumentId).name), terms), change(() => profit));
  const position = (it) => {
    const values = { stake: money(it.margin), price: price(it.correctedOpenPrice) };
    const terms =
      it.direction === "long"
        ? t("Backed with {stake} at {price}", values)
        : t("Bet against with {stake} at {price}", values);
    return row(it, terms, it.unrealizedPnl + it.carried);
  };
  const holding = (it) => {
    const values = { price: price(it.avgPrice) };
    const terms = tn("{count} share at {price}", "{count} shares at {price}", it.shares, values);
    return row(it, terms, it.unrealizedPnl);
  };
  if (!positions.length && !holdings.length) return h("p.muted", t("They have no open bets."));
  return h("ul.rows.listed", positions.map(position), holdings.map(holding));
}

function openAdjustment(path, user, entries, changed) {
  const typed = { way: "add", amount: "", reason: "", matchId: "" };
  const errand = new Errand();
  // One id for the sheet, so that pressing again after a lost reply cannot pay twice.
  const clientRequestId = newRequestId();
  const matches = new Map(entries.filter((it) => it.why?.match).map((it) => [it.matchId, it.why.match]));
  openSheet(t("Adjust the wallet of {name}", { name: user.name }), (close) => {
    const send = async () => {
      const size = optionalNumber(typed.amount);
      const { amount } = await post(`${path}/adjustments`, {
        clientRequestId,
        amount: typed.way === "take" && typeof size === "number" ? -size : size,
        reason: typed.reason,
        matchId: typed.matchId || undefined,
      });
      await changed();
      close();
      toast("tick", t("Wallet adjusted"), signedMoney(amount));
    };
    return form(
      ".stack.keep",
      { submit: () => errand.run(send) },
      segments(t("Add or take"), typed, "way", [
        ["add", t("Add")],
        ["take", t("Take away")],
      ]),
      numberField(t("Amount"), typed, "amount", { required: true }),
      field(
        t("Reason"),
        input(typed, "reason", { required: true, maxlength: 200 }),
        t("They are told it, and it stays in their history."),
      ),
      field(
        t("For which match"),
        select(typed, "matchId", [["", tc("no match", "None")], ...matches]),
        t("It counts on the season’s table as a bet’s result does, and also in this match and its round."),
      ),
      problem(() => errand.problem),
      h("button.button.primary", t("Adjust it")),
    );
  });
}
