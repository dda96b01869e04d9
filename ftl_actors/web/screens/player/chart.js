// A price over time, with moments marked on it and levels drawn across it.

import { ACTIONS } from "../../game/actions.js";
import { now } from "../../game/config.js";
import { each, h } from "../../ui/dom.js";
import { day, exactTime, price, timeOfDay, trend } from "../../ui/format.js";
import { bind, redraw } from "../../ui/frame.js";
import { outline } from "../../ui/icons.js";
import { onLeave } from "../../ui/scope.js";

const MARGIN = { top: 36, right: 58, bottom: 22 };
const LABEL_HEIGHT = 14;
const HOUR_MS = 3_600_000;

/**
 * `trail()` is the prices, `moments()` match events, and `levels()` `{key, kind, label, price}`s.
 * Given a match's `report`, it runs by that match's clock.
 */
export function chart({ label, trail, moments, levels, report }) {
  const svg = h("svg.chart.live", { role: "img", "aria-label": label });
  const size = { width: 320, height: 240 };
  let pointerX = null;
  let plot;
  // Bound first, so that everything inside draws to the same scales.
  bind(
    svg,
    () => (plot = layOut(trail().points, report?.match.settledAt ?? now(), levels(), size)),
    () => {},
  );
  const observer = new ResizeObserver(([{ contentRect }]) => {
    Object.assign(size, { width: contentRect.width, height: contentRect.height });
    redraw();
  });
  observer.observe(svg);
  onLeave(() => observer.disconnect());

  const point = (event) => {
    const isLeaving = event.type !== "pointermove" && event.type !== "pointerdown";
    pointerX = isLeaving ? null : event.clientX - svg.getBoundingClientRect().left;
    redraw();
  };
  for (const kind of ["down", "move", "leave", "cancel"])
    svg.addEventListener(`pointer${kind}`, point);

  const shown = () => plot;
  const inRange = () => moments().filter((event) => event.at >= plot.start);
  svg.append(
    each(
      h("g.grid"),
      () => plot.ticks,
      String,
      (tick) => gridLine(shown, tick()),
    ),
    timeAxis(shown, report),
    h(
      "g.curve",
      { "data-trend": () => trend(plot.last - plot.first) },
      h("path.area", { d: () => `${plot.path}V${plot.floor}H0Z` }),
      h("path.line", { d: () => plot.path }),
    ),
    each(
      h("g"),
      () => plot.levels,
      ({ key }) => key,
      (level) => levelLine(shown, level),
    ),
    each(
      h("g"),
      inRange,
      ({ seq }) => seq,
      (event) => marker(shown, event()),
    ),
    cursor(shown, () => pointerX),
  );
  return svg;
}

function layOut(history, until, levels, { width, height }) {
  const start = history[0][0];
  const end = Math.max(until, history.at(-1)[0], start + 1000);
  const points = [...history, [end, history.at(-1)[1]]];
  const [low, high] = priceRange(
    points.map(([, value]) => value),
    levels,
  );
  const [right, floor] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (at) => round((right * (at - start)) / (end - start));
  const y = (value) => round(floor - ((floor - MARGIN.top) * (value - low)) / (high - low));
  // Steps, since a price stands still until it jumps.
  const steps = points.map(([at, value]) => `H${x(at)}V${y(value)}`).join("");
  const [first, last] = [points[0][1], points.at(-1)[1]];
  return {
    ...{ points, start, end, right, floor, x, y, first, last },
    path: `M0 ${y(first)}${steps}`,
    ticks: ticksBetween(low, high),
    levels: placeLevels(levels, (value) => y(Math.min(Math.max(value, low), high)), low, high),
  };
}

// A level that is far away would flatten the curve, so it waits at the edge instead.
function priceRange(prices, levels) {
  const [low, high] = [Math.min(...prices), Math.max(...prices)];
  const reach = Math.max(high - low, 0.05 * high);
  const near = levels
    .map((level) => level.price)
    .filter((at) => at > low - reach && at < high + reach);
  const [bottom, top] = [Math.min(low, ...near), Math.max(high, ...near)];
  const padding = Math.max(0.08 * (top - bottom), 0.004 * top);
  return [bottom - padding, top + padding];
}

function placeLevels(levels, y, low, high) {
  let lastLabelY = -Infinity;
  return [...levels]
    .sort((a, b) => b.price - a.price)
    .map((level) => {
      const beyond = level.price > high ? " ↑" : level.price < low ? " ↓" : "";
      lastLabelY = Math.max(y(level.price) - 5, lastLabelY + LABEL_HEIGHT);
      const text = `${level.label} ${price(level.price)}${beyond}`;
      return { ...level, text, y: y(level.price), labelY: lastLabelY };
    });
}

function ticksBetween(low, high) {
  const rough = (high - low) / 5;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((times) => unit * times >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function gridLine(plot, tick) {
  const isCovered = () => Math.abs(plot().y(tick) - plot().y(plot().last)) < LABEL_HEIGHT + 2;
  return h(
    "g",
    { transform: () => `translate(0 ${plot().y(tick)})` },
    h("line", { x2: () => plot().right }),
    h("text", { x: () => plot().right + 10, y: 4 }, () => (isCovered() ? "" : price(tick))),
  );
}

function timeAxis(plot, report) {
  const label = (share, anchor) => {
    const text = () => {
      const span = plot().end - plot().start;
      if (report) return `${report.minuteAt(plot().start + share * span)}′`;
      const format = span > 24 * HOUR_MS ? day : span > HOUR_MS / 10 ? timeOfDay : exactTime;
      return format(plot().start + share * span);
    };
    const place = { x: () => share * plot().right, y: () => plot().floor + 17 };
    return h("text", { ...place, "text-anchor": anchor }, text);
  };
  return h("g.grid", label(0, "start"), label(0.5, "middle"), label(1, "end"));
}

function levelLine(plot, level) {
  const y = () => level().y;
  return h(
    "g.level",
    { "data-kind": level().kind },
    h("line", { x2: () => plot().right, y1: y, y2: y }),
    h("text", { x: 4, y: () => level().labelY }, () => level().text),
  );
}

function marker(plot, { at, action, minute }) {
  const { symbol, label } = ACTIONS[action];
  return h(
    "g.marker",
    { transform: () => `translate(${plot().x(at)} 0)`, "data-action": action, "aria-label": label },
    h("line", { y1: 22, y2: () => plot().floor }),
    h("path", { d: outline(symbol), transform: "translate(-9 2) scale(.75)" }),
    h("text", { x: 11, y: 15 }, `${minute}′`),
  );
}

// It rests on the latest price, and follows a finger or the mouse back in time.
function cursor(plot, pointerX) {
  const point = () => {
    const { points, x } = plot();
    return (pointerX() !== null && points.findLast(([at]) => x(at) <= pointerX())) || points.at(-1);
  };
  const x = () => plot().x(point()[0]);
  return h(
    "g.cursor",
    { transform: () => `translate(0 ${plot().y(point()[1])})` },
    h("line", { x1: x, x2: () => plot().right + 4 }),
    h("circle", { cx: x, r: 4 }),
    h("rect", { x: () => plot().right + 5, y: -10, width: MARGIN.right - 5, height: 20, rx: 5 }),
    h("text", { x: () => plot().right + (MARGIN.right + 5) / 2, y: 4 }, () => price(point()[1])),
  );
}

function round(pixels) {
  return Math.round(pixels * 10) / 10;
}
