// What the user has at stake: open positions, shares and waiting orders.

import * as mine from "../game/account.js";
import { atCorrectedPrice, marginFor, profitAt, SHARES_PER_LOT } from "../game/margin.js";
import { instruments } from "../game/market.js";
import { payoutPrice } from "../game/payout.js";
import { deliver } from "../net/orders.js";
import { button, once } from "../ui/controls.js";
import { each, h, when } from "../ui/dom.js";
import { count, countdown, money, price, signedMoney } from "../ui/format.js";
import { change, problem } from "../ui/parts.js";
import { Errand } from "../ui/remote.js";
import { openSheet } from "../ui/sheet.js";
import { closePosition, editStops, holdLeftMs } from "./amend.js";
import { newOrder } from "./order.js";
import { settlingPrice } from "./settling.js";
import { sharesTicket } from "./shares.js";
import { shortfall } from "./size.js";

export function stakes(instrumentId = null) {
  return instrumentId ? mine.about(instrumentId, mine.allStakes()) : mine.allStakes();
}

export function stakeList(rows) {
  const keyOf = (row) => row.orderId ?? row.positionId ?? row.instrumentId;
  return each(h("ul.rows"), rows, keyOf, (row) => {
    if (row().orderId) return orderRow(row);
    return row().positionId ? positionRow(row) : holdingRow(row);
  });
}

export function directionTag(direction) {
  const label = { long: "▲ Backed", short: "▼ Against", shares: "Shares" }[direction];
  return h("span.tag", { "data-value": direction }, label);
}

function positionRow(position) {
  const closeLabel = () => {
    const wait = holdLeftMs(position());
    return wait > 0 ? `Can cash out in ${countdown(wait)}` : "Cash out";
  };
  const terms = ({ instrumentId, margin, correctedOpenPrice, openedAt }) =>
    `${money(margin)} staked at ${settlingPrice(instrumentId, correctedOpenPrice, openedAt)}`;
  const cashedOut = ({ realizedPnl, carried }) =>
    realizedPnl === carried ? "" : ` · Cashed\u00a0out\u00a0${signedMoney(realizedPnl - carried)}`;
  return stakeRow(position, {
    tag: directionTag(position().direction),
    terms: () => terms(position()),
    result: change(() => mine.resultOf(position())),
    standing: () => `now ${price(mine.closingQuote(position()))}`,
    note: () => stopsOf(atCorrectedPrice(position())) + cashedOut(position()),
    actions: () => [
      button(".button.small", "Stops", () => editStops(position())),
      button(".button.small", closeLabel, () => closePosition(position())),
    ],
  });
}

function holdingRow(holding) {
  const instrument = instruments.get(holding().instrumentId);
  const sell = () =>
    openSheet(`Shares in ${instrument.name}`, (close) => sharesTicket(instrument, close, "SELL"));
  const paid = () => settlingPrice(instrument.id, mine.paidPerShare(holding()), holding().boughtAt);
  return stakeRow(holding, {
    tag: directionTag("shares"),
    terms: () => `${count(holding().shares, "share")} at ${paid()}`,
    result: change(() => mine.holdingProfit(holding())),
    standing: () => `now ${price(mine.sharePriceOf(instrument))}`,
    note: () => `Worth ${money(mine.worthOf(holding()))}`,
    actions: () => button(".button.small", "Sell", sell),
  });
}

function orderRow(row) {
  const order = row();
  const stake = marginFor(order.triggerPrice, order.lotSize);
  const isBelow = (order.type === "limit") === (order.direction === "long");
  const errand = new Errand();
  const cancel = () =>
    errand.run(() => deliver(newOrder({ action: "cancel", orderId: order.orderId })));
  return stakeRow(row, {
    tag: directionTag(order.direction),
    terms: `${money(stake)} when he ${isBelow ? "falls" : "rises"} to ${price(order.triggerPrice)}`,
    result: h("strong", "Waiting"),
    standing: () => `now ${price(instruments.get(order.instrumentId).price)}`,
    note: () => shortfall(stake) ?? stopsOf({ ...order, openPrice: order.triggerPrice }),
    actions: () => button(".button.small", "Cancel", once(cancel)),
    trouble: problem(() => errand.problem),
  });
}

function stakeRow(row, { tag, terms, result, standing, note, actions, trouble }) {
  const { instrumentId } = row();
  const instrument = instruments.get(instrumentId);
  const isOver = () => payoutPrice(row()) !== null;
  const ending = () => h("small", row().orderId ? "Being cancelled" : "Being paid");
  return h(
    "li.stake",
    { "data-stale": () => !instrument.isLive },
    h(".line", h("a.name", { href: `#/player/${instrumentId}` }, instrument.name), tag),
    h(".end.live", result),
    h("small", terms),
    h("small.end.live", () => (isOver() ? `ended at ${price(payoutPrice(row()))}` : standing())),
    h(".foot", h("small", note), h(".line", when(isOver, ending, actions))),
    trouble,
  );
}

function stopsOf(position) {
  const { stopLoss, takeProfit, trailingStop, lotSize } = position;
  const stops = [
    stopLoss && `Stop\u00a0${signedMoney(profitAt(position, stopLoss))}`,
    takeProfit && `Target\u00a0${signedMoney(profitAt(position, takeProfit))}`,
    trailingStop && `Slip\u00a0${money(trailingStop * lotSize * SHARES_PER_LOT)}`,
  ];
  return stops.filter(Boolean).join(" · ") || "No stops";
}
