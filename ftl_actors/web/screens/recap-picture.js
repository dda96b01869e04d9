// A match's recap as a square picture. It names no friend, since it may be shown to anyone.

import { endingOf, scoreline } from "../game/matches.js";
import { session } from "../net/session.js";
import { signedMoney, signedPercent, trend } from "../ui/format.js";

const SIDE = 1080;
const EDGE = 90;
const STRIPES = 10;
const INK = { up: "#c8f560", down: "#ffa3a3", flat: "#fff", muted: "#ffffffd1" };

export function drawRecap({ match, result, place, groups, movers }) {
  const canvas = Object.assign(document.createElement("canvas"), { width: SIDE, height: SIDE });
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(document.body);
  const { fontFamily } = style;
  const write = (text, y, size, ink = INK.flat, align = "center", room = SIDE - 2 * EDGE) => {
    pen.font = `700 ${size}px ${fontFamily}`;
    const fitting = Math.max(Math.min(1, room / pen.measureText(text).width), 0.5);
    pen.font = `700 ${size * fitting}px ${fontFamily}`;
    Object.assign(pen, { fillStyle: ink, textAlign: align });
    pen.fillText(text, { left: EDGE, center: SIDE / 2, right: SIDE - EDGE }[align], y, room);
  };

  pen.fillStyle = style.getPropertyValue("--pitch");
  pen.fillRect(0, 0, SIDE, SIDE);
  pen.fillStyle = "#ffffff08";
  for (let stripe = 1; stripe < STRIPES; stripe += 2) {
    pen.fillRect((stripe * SIDE) / STRIPES, 0, SIDE / STRIPES, SIDE);
  }
  write(endingOf(match).toUpperCase(), 120, 36, INK.muted);
  write(scoreline(match), 205, 72);
  if (result !== null) {
    const group = groups.find((each) => each.place);
    write(session.user.name, 335, 44, INK.muted);
    write(signedMoney(result), 490, 160, INK[trend(result)]);
    write(group ? `${group.place} in ${group.name}` : (place ?? ""), 575, 48);
  }
  const top = result === null ? 470 : 700;
  if (movers.length) write("TOP MOVERS", top, 30, INK.muted, "left");
  movers.forEach(({ name, move }, row) => {
    const y = top + 70 * (row + 1);
    write(name, y, 46, INK.flat, "left", 620);
    write(signedPercent(move), y, 46, INK[trend(move)], "right");
  });
  write(`Play money · ${location.host}`, SIDE - 60, 30, INK.muted);
  return canvas;
}
