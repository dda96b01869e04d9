import { now } from "../../game/config.js";
import { moved } from "../../game/market.js";
import { Trail } from "../../game/trail.js";
import { get } from "../../net/api.js";
import { Remote } from "../../ui/remote.js";

const CANDLES = 300;
const FINEST_STEP_MS = 250;
const MOST_POINTS = 600;

/** A `Remote` of a player's prices over a period. Unless that has an end, new ones are added. */
export function watchHistory(instrument, { from, to }) {
  const history = new Remote(async () => {
    const points = await readPoints(instrument.id, from, to ?? now());
    if (!points.length) points.push([from, instrument.price]);
    return new Trail(MOST_POINTS, to ? points : [...points, [now(), instrument.price]]);
  });
  moved.listen((other) => {
    if (other === instrument && !to) history.value?.add(now(), instrument.price);
  });
  return history;
}

async function readPoints(id, from, to) {
  const step = Math.max(Math.ceil((to - from) / CANDLES), FINEST_STEP_MS);
  const query = { from, to, step, limit: CANDLES + 2 };
  const { candles } = await get(`/api/instruments/${id}/price-history`, query);
  if (!candles.length) return [];
  const [{ at: start, open }] = candles;
  // A history that fills little of the period is worth a closer look.
  if (step > FINEST_STEP_MS && to - start < (to - from) / 4) return readPoints(id, start, to);
  return [
    [Math.max(start, from), open],
    ...candles.map(({ at, close }) => [Math.min(at + step, to), close]),
  ];
}
