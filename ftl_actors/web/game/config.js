import { request } from "../net/http.js";
import { paint } from "../ui/colour.js";
import { redraw } from "../ui/frame.js";

/** How to sign in, and the game's `settings` and `flags`. */
export const config = {};

let clockOffsetMs = 0;

export async function loadConfig() {
  Object.assign(config, await request("GET", "/api/config"));
  clockOffsetMs = config.serverTime - Date.now();
  paint(config.settings.game_colour);
  redraw();
}

export function gameName() {
  return config.settings.game_name || "FTL";
}

/** The time by the server's clock, which a phone's may be far from. */
export function now() {
  return Date.now() + clockOffsetMs;
}
