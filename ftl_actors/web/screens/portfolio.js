import * as mine from "../game/account.js";
import { config } from "../game/config.js";
import { linesOf } from "../game/history.js";
import { describe, readLedger } from "../game/ledger.js";
import { stakeList } from "../trading/stakes.js";
import { button } from "../ui/controls.js";
import { each, h, when } from "../ui/dom.js";
import { moment, money, number, signedMoney } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { card, change, empty, figures } from "../ui/parts.js";
import { Remote } from "../ui/remote.js";

const { account } = mine;
const PAGE = 20;
// Corrections are entries that make no lines.
const ENTRIES_PER_LINE = 5;
const MOST_ENTRIES = 1000;
const FULL_GAUGE_LEVEL = 10;

export function portfolioScreen() {
  const section = (title, rows) =>
    when(
      () => rows().length,
      () => card(title, stakeList(rows)),
    );
  const nothingOpen = () =>
    card(
      "Open bets",
      empty("chart", "You have no open bets.", h("a.button", { href: "#/" }, "Pick a player")),
    );
  return [
    h("h1", "Portfolio"),
    h(
      ".halves",
      h(
        ".stack",
        summary(),
        section("Open bets", () => account.positions),
        when(() => !account.positions.length, nothingOpen),
        section("Shares", () => account.holdings),
        section("Waiting orders", () => account.orders),
      ),
      history(),
    ),
  ];
}

// Each line shows what it did to the balance, so that the lines add up to it.
function lineRow(line) {
  const { type, at } = line();
  const amount = () => line().amount;
  return h(
    "li.item",
    icon(describe(line()).symbol),
    h(
      "span.what",
      h("strong", () => describe(line()).title),
      describe(line()).detail && h("small", () => describe(line()).detail),
    ),
    h(
      "span.quote",
      type === "position_closed" ? change(amount) : () => (amount() ? signedMoney(amount()) : ""),
      h("small", moment(at)),
    ),
  );
}

function summary() {
  return h(
    "section.card",
    { "aria-label": "Account" },
    figures(".headline.live", [
      ["Total value", () => money(mine.equity() + mine.sharesValue())],
      ["Open profit", change(mine.openProfit)],
    ]),
    figures(".tiles.live", [
      ["Balance", () => money(account.balance)],
      ["Free to stake", () => money(mine.freeMargin())],
      ["Staked", () => money(account.usedMargin)],
    ]),
    when(() => account.positions.length, gauge),
  );
}

function gauge() {
  const { washout_level: washout, margin_warning_level: warning } = config.settings;
  const level = mine.marginLevel;
  const percent = (value) => `${number(Math.round(100 * value))}%`;
  // A square root gives the danger zone room.
  const place = (value) =>
    Math.round(100 * Math.sqrt(Math.min(Math.max(value, 0) / FULL_GAUGE_LEVEL, 1)));
  const zone = () => (level() < warning ? "At risk" : level() < 2 * warning ? "Tight" : "Healthy");
  const reading = () => `${zone()} · ${percent(level())}`;
  return h(
    ".gauge.live",
    { "data-zone": zone },
    h(".spread", h("span.muted", "Safety"), h("strong", reading)),
    h(".meter", {
      role: "meter",
      "aria-label": "Safety",
      "aria-valuenow": () => place(level()),
      "aria-valuetext": reading,
      "--filled": () => `${place(level())}%`,
      "--mark": `${place(washout)}%`,
    }),
    h(
      "small",
      `If your money falls to ${percent(washout)} of what you have staked, `,
      "your worst bet is cashed out for you.",
    ),
  );
}

function history() {
  let wanted = PAGE;
  let [entries, lines] = [[], []];
  const limit = () => Math.min(ENTRIES_PER_LINE * wanted, MOST_ENTRIES);
  const merge = (more) => {
    const bySeq = new Map([...entries, ...more].map((entry) => [entry.seq, entry]));
    entries = [...bySeq.values()].sort((a, b) => b.seq - a.seq).slice(0, limit());
    return (lines = linesOf(entries).slice(0, wanted));
  };
  const remote = new Remote(async () => merge(await readLedger(mine.lastSeq(), limit())));
  mine.posted.listen((entry) => merge([entry]));
  const showMore = () => {
    wanted = Math.min(wanted + 2 * PAGE, MOST_ENTRIES);
    return remote.reload();
  };
  return card(
    "History",
    remote.view(() => [
      each(
        h("ol.rows"),
        () => lines,
        ({ seq }) => seq,
        lineRow,
      ),
      when(
        () => lines.at(-1)?.seq !== 1 && wanted < MOST_ENTRIES,
        () => button(".button", "Show earlier", showMore),
      ),
    ]),
  );
}
