import { h } from "./dom.js";

const ring = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

const OUTLINES = {
  ball: `${ring(12, 12, 9)}M12 8l3.8 2.8-1.4 4.4H9.6l-1.4-4.4zM12 8V3M15.8 10.8l4.7-1.6M14.4 15.2l2.9 4M9.6 15.2l-2.9 4M8.2 10.8L3.5 9.2`,
  card: "M8 4h8a1 1 0 0 1 1 1v14a1 1 0 0 1-1 1H8a1 1 0 0 1-1-1V5a1 1 0 0 1 1-1z",
  swap: "M8 20V5M4 9l4-4 4 4M16 4v15M12 15l4 4 4-4",
  target: `${ring(12, 12, 8)}${ring(12, 12, 3)}`,
  shield: "M12 3l7 3v6c0 4-3 7.5-7 9-4-1.5-7-5-7-9V6z",
  pass: "M4 18c1-7 6-10 15-10M15 4l4 4-4 4",
  chart: "M3 17l6-6 4 4 8-9M16 6h5v5",
  wallet: "M4 8h15a1 1 0 0 1 1 1v9a1 1 0 0 1-1 1H6a2 2 0 0 1-2-2V7a2 2 0 0 1 2-2h11M16 13.5h.5",
  trophy:
    "M7 4h10v5a5 5 0 0 1-10 0zM7 6H4v1a4 4 0 0 0 3.5 4M17 6h3v1a4 4 0 0 1-3.5 4M12 14v6M8 20h8",
  person: `${ring(12, 8, 4)}M4.5 20c1-3.5 3.5-5 7.5-5s6.5 1.5 7.5 5`,
  bell: "M5 17h14l-1.5-2.5V10a5.5 5.5 0 0 0-11 0v4.5zM10 20.5h4",
  calendar: "M4 6h16v14H4zM4 10.5h16M8 3.5v4M16 3.5v4",
  search: `${ring(11, 11, 6.5)}M16 16l4.5 4.5`,
  help: `${ring(12, 12, 9)}M9.5 9.5a2.5 2.5 0 1 1 3.8 2.1c-.8.5-1.3 1-1.3 1.9M12 16.7v.1`,
  sliders: "M4 7h9M17 7h3M4 17h3M11 17h9M15 4.5v5M9 14.5v5",
  warning: "M12 4l9 16H3zM12 10v4.5M12 17.2v.1",
  star: "M12 3.5l2.6 5.5 5.9.8-4.3 4.2 1 5.9-5.2-2.8-5.2 2.8 1-5.9L3.5 9.8 9.4 9z",
  lock: "M6 11h12v9H6zM8.5 11V8a3.5 3.5 0 0 1 7 0v3",
  flag: "M6 21V4h12l-3 4.5 3 4.5H6",
  tick: "M5 12.5l4.5 4.5L19 7.5",
  back: "M14.5 5l-7 7 7 7",
  forward: "M9.5 5l7 7-7 7",
  close: "M6 6l12 12M18 6L6 18",
};

export function icon(name) {
  const attributes = { viewBox: "0 0 24 24", "aria-hidden": true };
  return h("svg.icon", attributes, h("path", { d: OUTLINES[name] }));
}

export function outline(name) {
  return OUTLINES[name];
}

/** The game's mark. index.html holds its image, so showing it takes no request. */
export function logo() {
  return h("img", { src: document.querySelector("link[rel=icon]").href, alt: "" });
}
