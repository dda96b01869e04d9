// The ticket: open a position now or at a price, or deal in shares.

import { freeMargin, washoutPrice } from "../game/account.js";
import { config } from "../game/config.js";
import * as margin from "../game/margin.js";
import { obstacle } from "../game/market.js";
import { chips, numberField, segments } from "../ui/controls.js";
import { h, swap } from "../ui/dom.js";
import { count, money, parseNumber, price } from "../ui/format.js";
import { figures } from "../ui/parts.js";
import { toast } from "../ui/toasts.js";
import { lateNewsNotice } from "./late-news.js";
import { orderForm } from "./order.js";
import { sharesTicket } from "./shares.js";
import { parseStops, stopFields, stopsProblem, typedStops } from "./stops.js";

const FIRST_STAKE = 0.1;
const STAKES = [0.05, 0.1, 0.25, 0.5];

export function ticket(instrument, { kind = "long", done = () => {} }) {
  const choice = { kind };
  const kinds = [
    ["long", "▲ Long"],
    ["short", "▼ Short"],
    ["shares", "Shares"],
  ];
  return h(
    ".stack",
    segments("Kind of trade", choice, "kind", kinds, ".directions"),
    swap(
      () => choice.kind === "shares",
      (isShares) =>
        isShares ? sharesTicket(instrument, done) : positionTicket(instrument, choice, done),
    ),
  );
}

function positionTicket(instrument, choice, done) {
  const typed = { lots: "", trigger: "", ...typedStops() };
  const trigger = () => parseNumber(typed.trigger);
  const position = () => ({
    direction: choice.kind,
    lotSize: parseNumber(typed.lots) ?? NaN,
    openPrice: trigger() ?? instrument.price,
  });
  const stake = (share) => {
    const most = config.settings.max_lots_per_position;
    const lots = Math.min(margin.lotsFor(share * freeMargin(), position().openPrice), most);
    typed.lots = String(lots >= 10 ? Math.floor(lots) : Math.max(lots || 0, 0.01));
  };
  stake(FIRST_STAKE);

  const draft = (offeredPrice) => {
    const { direction, lotSize } = position();
    const body = { instrumentId: instrument.id, direction, lotSize, ...parseStops(typed) };
    if (trigger() === null) {
      const clientPrice = offeredPrice ?? instrument.price;
      return { path: "/api/positions/open", body: { ...body, clientPrice } };
    }
    const isBetter = (instrument.price - trigger()) * margin.signedLots(body) > 0;
    const type = isBetter ? "limit" : "stop";
    return { path: "/api/orders", body: { ...body, type, triggerPrice: trigger() } };
  };
  const confirmed = (reply, { direction, lotSize, triggerPrice }) => {
    const at = price(triggerPrice ?? reply.openPrice);
    const title = triggerPrice ? "Order placed" : `You are ${direction}`;
    toast("tick", title, `${instrument.name}, ${count(lotSize, "lot")} at ${at}`);
    Object.assign(typed, { trigger: "", ...typedStops() });
    done();
  };

  return orderForm(
    {
      draft,
      done: confirmed,
      look: () => choice.kind,
      label: () => (trigger() === null ? `Go ${choice.kind}` : `Place ${choice.kind} order`),
      obstacle: () => obstacle(instrument) ?? positionProblem(position(), parseStops(typed)),
    },
    h("p.muted", () => `You gain if his price ${choice.kind === "long" ? "rises" : "falls"}.`),
    h(
      ".sizing",
      numberField("Size in lots", typed, "lots"),
      chips(
        "Share of your free margin",
        STAKES.map((share) => [`${100 * share}%`, () => stake(share)]),
      ),
    ),
    h(
      "details",
      h("summary", "Stops and entry price"),
      h(
        ".stack",
        stopFields(typed, position),
        numberField("Entry price", typed, "trigger", {
          placeholder: "Now, at the market",
          hint: "Set one, and the order waits until the price gets there.",
        }),
      ),
    ),
    preview(instrument, position),
    lateNewsNotice(instrument),
  );
}

export function lotsProblem(lots, most) {
  if (!(lots >= 0.01)) return "Enter a size of at least 0.01 lots.";
  if (Number(lots.toFixed(2)) !== lots) return "The size goes in steps of 0.01 lots.";
  return lots > most ? `The size can be ${count(most, "lot")} at most.` : null;
}

function positionProblem({ direction, lotSize, openPrice }, stops) {
  if (!(openPrice > 0)) return "The entry price must be a number above zero.";
  return (
    lotsProblem(lotSize, config.settings.max_lots_per_position) ??
    stopsProblem(stops, direction, openPrice)
  );
}

function preview(instrument, position) {
  const figure = (show) => () => {
    const { lotSize, openPrice } = position();
    return lotSize > 0 && openPrice > 0 ? show(openPrice, lotSize) : "–";
  };
  const onePercent = (at, lots) => `± ${money((at * lots * margin.SHARES_PER_LOT) / 100)}`;
  const washout = (at, lots) => {
    if (margin.marginFor(at, lots) > freeMargin()) return "Not enough margin";
    const fatal = washoutPrice(instrument, position());
    const { price_floor: floor, price_ceiling: ceiling } = config.settings;
    if (!(fatal >= floor && fatal <= ceiling)) return "None";
    return `${fatal < at ? "below" : "above"} ${price(fatal)}`;
  };
  return figures(".receipt", [
    ["Price", figure(price)],
    ["Margin set aside", figure((at, lots) => money(margin.marginFor(at, lots)))],
    ["A 1% move is worth", figure(onePercent)],
    ["Washout price", figure(washout)],
  ]);
}
