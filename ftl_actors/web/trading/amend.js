// What can be done to an open position: cash out some or all of it, or change its stops.

import { account, closingQuote, resultOf } from "../game/account.js";
import { config, now } from "../game/config.js";
import { atCorrectedPrice } from "../game/margin.js";
import { instruments, obstacle } from "../game/market.js";
import { payoutPrice } from "../game/payout.js";
import { chips, numberField } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { countdown, money, number, price, signedMoney } from "../ui/format.js";
import { change, figures } from "../ui/parts.js";
import { openSheet } from "../ui/sheet.js";
import { toast } from "../ui/toasts.js";
import { orderForm } from "./order.js";
import { settlingNote } from "./settling.js";
import { Size } from "./size.js";
import { Stops } from "./stops.js";

export function holdLeftMs({ openedAt }) {
  return openedAt + 1000 * config.settings.min_hold_seconds - now();
}

export function closePosition(position) {
  const latest = () => latestOf(position);
  const instrument = instruments.get(position.instrumentId);
  const size = new Size(() => position.openPrice, "");
  const take = (share) => {
    size.lots = String(Math.max(Math.round(100 * share * position.lotSize), 1) / 100);
  };
  take(1);
  const isAll = () => size.lotSize === position.lotSize;
  const result = () => resultOf(latest(), size.lotSize || 0);
  const tooSoon = () => {
    const wait = holdLeftMs(position);
    return wait > 0 ? `You can cash out in ${countdown(wait)}.` : null;
  };
  const tooMuch = () =>
    size.lotSize > position.lotSize ? `This bet has only ${money(position.margin)} staked.` : null;
  const part = () => `${number((100 * size.lotSize) / position.lotSize)}%`;

  openSheet(`Cash out ${instrument.name}`, (close) =>
    orderForm(
      {
        instrument,
        draft: (offeredPrice) => ({
          action: "close",
          positionId: position.positionId,
          lotSize: isAll() ? null : size.lotSize,
          clientPrice: offeredPrice ?? closingQuote(position),
        }),
        label: () =>
          `Cash out ${size.lotSize > 0 && size.lotSize < position.lotSize ? part() : "all"}`,
        obstacle: () =>
          gone(position) ??
          obstacle(instrument, { isLeaving: true }) ??
          tooSoon() ??
          tooMuch() ??
          (isAll() ? null : size.problem()),
        done: ({ closePrice, realizedPnl, corrected }) => {
          const detail = `${instrument.name}, at ${price(closePrice)}`;
          toast("tick", `Cashed out for ${signedMoney(realizedPnl + corrected)}`, detail);
          close();
        },
      },
      h(
        ".sizing",
        numberField("Stake to take out", size, "stake"),
        chips("Share of the bet", [
          ["25%", () => take(0.25)],
          ["50%", () => take(0.5)],
          ["All", () => take(1)],
        ]),
      ),
      figures(".receipt", [
        ["His price when you bet", () => price(latest().correctedOpenPrice)],
        ["His price now", () => price(closingQuote(position))],
        ["Your result", change(result)],
      ]),
      h("details", h("summary", "Advanced"), numberField("Lots to close", size, "lots")),
      settlingNote(instrument),
    ),
  );
}

export function editStops(position) {
  const latest = () => latestOf(position);
  const instrument = instruments.get(position.instrumentId);
  const stops = new Stops(() => atCorrectedPrice(latest()));
  const isUnchanged = () => Object.keys(stops.changes()).length === 0;
  const onlyRemoves = () => Object.values(stops.changes()).every((level) => level === null);

  openSheet(`Stops for ${instrument.name}`, (close) =>
    orderForm(
      {
        instrument,
        draft: () => ({ action: "amend", positionId: position.positionId, ...stops.changes() }),
        label: () => "Save stops",
        obstacle: () =>
          gone(position) ??
          (onlyRemoves() ? null : obstacle(instrument, { isLeaving: true })) ??
          stops.problem(instrument.price) ??
          (isUnchanged() ? "" : null),
        done: () => {
          toast("tick", "Stops saved", instrument.name);
          close();
        },
      },
      stops.fields(),
      figures(".receipt", [
        ["Your stake", money(position.margin)],
        ["His price now", () => price(instrument.price)],
        ["Your result so far", change(() => resultOf(latest()))],
      ]),
    ),
  );
}

/** A bet can be corrected while its sheet is open. */
function latestOf(position) {
  return account.positions.find((open) => open.positionId === position.positionId) ?? position;
}

function gone(position) {
  const isOpen = account.positions.some((open) => open.positionId === position.positionId);
  return isOpen && payoutPrice(position) === null ? null : "This bet has ended.";
}
