// What can be done to an open position: cash out some or all of it, or change its stops.

import { account, closingQuote, resultOf } from "../game/account.js";
import { config, now } from "../game/config.js";
import { atCorrectedPrice } from "../game/margin.js";
import { instruments, obstacle } from "../game/market.js";
import { payoutPrice } from "../game/payout.js";
import { chips, numberField } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { asTyped, countdown, money, number, price, signedMoney } from "../ui/format.js";
import { change, figures } from "../ui/parts.js";
import { openSheet } from "../ui/sheet.js";
import { toast } from "../ui/toasts.js";
import { t } from "../ui/words.js";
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
    size.lots = asTyped(Math.max(Math.round(100 * share * position.lotSize), 1) / 100);
  };
  take(1);
  const isAll = () => size.lotSize === position.lotSize;
  const result = () => resultOf(latest(), size.lotSize || 0);
  const tooSoon = () => {
    const wait = holdLeftMs(position);
    return wait > 0 ? t("You can cash out in {wait}.", { wait: countdown(wait) }) : null;
  };
  const tooMuch = () =>
    size.lotSize > position.lotSize
      ? t("This bet has only {amount} staked.", { amount: money(position.margin) })
      : null;
  const part = () => `${number((100 * size.lotSize) / position.lotSize)}%`;

  openSheet(t("Cash out {name}", instrument), (close) =>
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
          size.lotSize > 0 && size.lotSize < position.lotSize
            ? t("Cash out {percent}", { percent: part() })
            : t("Cash out all"),
        obstacle: () =>
          gone(position) ??
          obstacle(instrument, { isLeaving: true }) ??
          tooSoon() ??
          tooMuch() ??
          (isAll() ? null : size.problem()),
        done: ({ closePrice, realizedPnl, corrected }) => {
          const detail = t("{name}, at {price}", { name: instrument.name, price: price(closePrice) });
          toast(
            "tick",
            t("Cashed out: {amount}", { amount: signedMoney(realizedPnl + corrected) }),
            detail,
          );
          close();
        },
      },
      h(
        ".sizing",
        numberField(t("Stake to take out"), size, "stake"),
        chips(t("Share of the bet"), [
          ["25%", () => take(0.25)],
          ["50%", () => take(0.5)],
          [t("All"), () => take(1)],
        ]),
      ),
      figures(".receipt", [
        [t("His price when you bet"), () => price(latest().correctedOpenPrice)],
        [t("His price now"), () => price(closingQuote(position))],
        [t("Your result"), change(result)],
      ]),
      h("details", h("summary", t("Advanced")), numberField(t("Lots to close"), size, "lots")),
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

  openSheet(t("Stops for {name}", instrument), (close) =>
    orderForm(
      {
        instrument,
        draft: () => ({ action: "amend", positionId: position.positionId, ...stops.changes() }),
        label: () => t("Save stops"),
        obstacle: () =>
          gone(position) ??
          (onlyRemoves() ? null : obstacle(instrument, { isLeaving: true })) ??
          stops.problem(instrument.price) ??
          (isUnchanged() ? "" : null),
        done: () => {
          toast("tick", t("Stops saved"), instrument.name);
          close();
        },
      },
      stops.fields(),
      figures(".receipt", [
        [t("Your stake"), money(position.margin)],
        [t("His price now"), () => price(instrument.price)],
        [t("Your result so far"), change(() => resultOf(latest()))],
      ]),
    ),
  );
}

/** A bet can be corrected while its sheet is open. */
function latestOf(position) {
  return account.positions.find((open) => open.positionId === position.positionId) ?? position;
}

function gone(position) {
  const isOpen = account.positions.includes(latestOf(position));
  return isOpen && payoutPrice(position) === null ? null : t("This bet has ended.");
}
