// What can be done to an open position: close some or all of it, or change its stops.

import { account, closingQuote } from "../game/account.js";
import { config, now } from "../game/config.js";
import { profitAt } from "../game/margin.js";
import { instruments, obstacle } from "../game/market.js";
import { chips, numberField } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { count, countdown, parseNumber, price, signedMoney } from "../ui/format.js";
import { change, figures } from "../ui/parts.js";
import { openSheet } from "../ui/sheet.js";
import { toast } from "../ui/toasts.js";
import { lateNewsNotice } from "./late-news.js";
import { orderForm } from "./order.js";
import { parseStops, stopFields, stopsProblem, typedStops } from "./stops.js";
import { lotsProblem } from "./ticket.js";

export function holdLeftMs({ openedAt }) {
  return openedAt + 1000 * config.settings.min_hold_seconds - now();
}

export function closePosition(position) {
  const instrument = instruments.get(position.instrumentId);
  const typed = { lots: String(position.lotSize) };
  const lots = () => parseNumber(typed.lots);
  const isAll = () => lots() === position.lotSize;
  const profit = () => profitAt({ ...position, lotSize: lots() || 0 }, closingQuote(position));
  const take = (share) => {
    typed.lots = String(Math.max(Math.round(100 * share * position.lotSize), 1) / 100);
  };
  const tooSoon = () => {
    const wait = holdLeftMs(position);
    return wait > 0 ? `You can close this position in ${countdown(wait)}.` : null;
  };

  openSheet(`Close ${instrument.name}`, (close) =>
    orderForm(
      {
        draft: (offeredPrice) => ({
          path: `/api/positions/${position.positionId}/close`,
          body: {
            lotSize: isAll() ? null : lots(),
            clientPrice: offeredPrice ?? closingQuote(position),
          },
        }),
        label: () => (isAll() || !lots() ? "Close all" : `Close ${count(lots(), "lot")}`),
        obstacle: () =>
          gone(position) ??
          obstacle(instrument, { isLeaving: true }) ??
          tooSoon() ??
          lotsProblem(lots(), position.lotSize),
        done: ({ closePrice, realizedPnl }) => {
          const detail = `${instrument.name}, at ${price(closePrice)}`;
          toast("tick", `Closed for ${signedMoney(realizedPnl)}`, detail);
          close();
        },
      },
      h(
        ".sizing",
        numberField("Lots to close", typed, "lots"),
        chips("Share of the position", [
          ["25%", () => take(0.25)],
          ["50%", () => take(0.5)],
          ["All", () => take(1)],
        ]),
      ),
      figures(".receipt", [
        ["Opened at", price(position.openPrice)],
        ["Price now", () => price(closingQuote(position))],
        ["Your result", change(profit)],
      ]),
      lateNewsNotice(instrument),
    ),
  );
}

export function editStops(position) {
  const instrument = instruments.get(position.instrumentId);
  const typed = typedStops(position);
  // Only these are sent: a trailing stop that is set again forgets the best price so far.
  const changes = () =>
    Object.fromEntries(
      Object.entries(parseStops(typed)).filter(([key, level]) => level !== position[key]),
    );
  const isUnchanged = () => Object.keys(changes()).length === 0;
  const onlyRemoves = () => Object.values(changes()).every((level) => level === null);

  openSheet(`Stops for ${instrument.name}`, (close) =>
    orderForm(
      {
        draft: () => ({
          method: "PATCH",
          path: `/api/positions/${position.positionId}`,
          body: changes(),
        }),
        label: () => "Save stops",
        obstacle: () =>
          gone(position) ??
          (onlyRemoves() ? null : obstacle(instrument, { isLeaving: true })) ??
          stopsProblem(changes(), position.direction, instrument.price) ??
          (isUnchanged() ? "" : null),
        done: () => {
          toast("tick", "Stops saved", instrument.name);
          close();
        },
      },
      h("p.muted", "A stop closes the position for you, even while you are away."),
      stopFields(typed, () => position),
      figures(".receipt", [
        ["Opened at", price(position.openPrice)],
        ["Price now", () => price(instrument.price)],
      ]),
    ),
  );
}

function gone({ positionId }) {
  const isOpen = account.positions.some((open) => open.positionId === positionId);
  return isOpen ? null : "This position has been closed.";
}
