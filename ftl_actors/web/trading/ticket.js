// The ticket: back a player or bet against him, now or at a price, or deal in his shares.

import { freeMargin, washoutPrice } from "../game/account.js";
import { config } from "../game/config.js";
import * as margin from "../game/margin.js";
import { obstacle } from "../game/market.js";
import { chips, numberField, segments } from "../ui/controls.js";
import { h, swap } from "../ui/dom.js";
import { money, number, parseNumber, price } from "../ui/format.js";
import { figures, warning } from "../ui/parts.js";
import { toast } from "../ui/toasts.js";
import { orderForm } from "./order.js";
import { watchOutlook } from "./outlook.js";
import { settlingNote } from "./settling.js";
import { sharesTicket } from "./shares.js";
import { shortfall, Size } from "./size.js";
import { Stops } from "./stops.js";

export const SIDES = { long: "▲ Back him", short: "▼ Bet against" };

// As shares of the starting balance.
const FIRST_STAKE = 0.05;
const STAKES = [0.01, 0.05, 0.1, 0.25];

export function ticket(instrument, { kind = "long", done = () => {} }) {
  const choice = { kind };
  const kinds = [...Object.entries(SIDES), ["shares", "Shares"]];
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
  const typed = { trigger: "" };
  const trigger = () => parseNumber(typed.trigger);
  const openPrice = () => trigger() ?? instrument.price;
  const spare = () => Math.max(freeMargin(), 0);
  const stakeOf = (share) => Math.round(100 * share * config.settings.starting_balance) / 100;
  const size = new Size(openPrice, Math.min(stakeOf(FIRST_STAKE), Math.floor(spare() / 4)));
  const position = () => ({
    direction: choice.kind,
    lotSize: size.lotSize,
    openPrice: openPrice(),
  });
  const stake = () => margin.marginFor(openPrice(), size.lotSize);
  const stops = new Stops(position);
  const isLong = () => choice.kind === "long";

  const sizeProblem = () => {
    if (!(openPrice() > 0)) return "The entry price must be a number above zero.";
    // An entry order needs its money only once it is filled.
    const isTooMuch = trigger() === null && stake() > spare();
    return size.problem() ?? (isTooMuch ? `You have only ${money(spare())} to stake.` : null);
  };
  const uncovered = () => (trigger() === null || sizeProblem() ? null : shortfall(stake()));
  const outlook = watchOutlook(instrument, () => (sizeProblem() ? null : position()));

  const draft = (offeredPrice) => {
    const { direction, lotSize } = position();
    const body = { instrumentId: instrument.id, direction, lotSize, ...stops.levels() };
    if (trigger() === null) {
      const clientPrice = offeredPrice ?? instrument.price;
      return { action: "open", ...body, clientPrice };
    }
    const isBetter = (instrument.price - trigger()) * margin.signedLots(body) > 0;
    const type = isBetter ? "limit" : "stop";
    return { action: "place", ...body, type, triggerPrice: trigger() };
  };
  const confirmed = (reply, { direction, lotSize, triggerPrice }) => {
    const at = triggerPrice ?? reply.openPrice;
    const made = `You ${direction === "long" ? "backed" : "bet against"} ${instrument.name}`;
    const terms = `${money(margin.marginFor(at, lotSize))} staked at ${price(at)}`;
    toast("tick", triggerPrice ? `Order placed for ${instrument.name}` : made, terms);
    typed.trigger = "";
    stops.clear();
    done();
  };

  return orderForm(
    {
      instrument,
      draft,
      done: confirmed,
      look: () => choice.kind,
      label: () => (trigger() !== null ? "Place order" : isLong() ? "Back him" : "Bet against him"),
      obstacle: () => obstacle(instrument) ?? sizeProblem() ?? stops.problem(openPrice()),
      warning: warning(() => uncovered() ?? outlook.danger()),
    },
    h(
      ".sizing",
      numberField("Your stake", size, "stake"),
      chips(
        "Usual stakes",
        STAKES.map(stakeOf).map((amount) => [number(amount), () => (size.stake = String(amount))]),
      ),
    ),
    outlook.figures,
    h(
      "p.muted",
      () => `You win ${margin.LEVERAGE}% of your stake for each 1% that his price `,
      () =>
        isLong() ? "rises, and lose as much if it falls" : "falls, and lose as much if it rises",
      ". You can lose more than your stake.",
    ),
    h(
      ".extras",
      h("details", h("summary", "Stops: cash out for me"), stops.fields()),
      h(
        "details",
        h("summary", "Advanced"),
        h(
          ".stack",
          h(
            ".columns",
            numberField("Size in lots", size, "lots", {
              hint: `A lot is ${margin.SHARES_PER_LOT} shares.`,
            }),
            numberField("Entry price", typed, "trigger", {
              placeholder: "Now",
              hint: "The order waits for this price.",
            }),
          ),
          preview(instrument, position),
        ),
      ),
    ),
    settlingNote(instrument),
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
