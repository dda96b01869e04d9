import { now } from "../../game/config.js";
import { moved } from "../../game/market.js";
import { Trail } from "../../game/trail.js";
import { get } from "../../net/api.js";
import { Remote } from "../../ui/remote.js";

const CANDLES = 300;
const MOST_POINTS = 600;

/** A `Remote` of a player's prices since `from`, to which new ones are added as they come. */
export function watchHistory(instrument, from) {
  const history = new Remote(async () => {
    const step = Math.max(Math.ceil((now() - from) / CANDLES), 250);
    const query = { from: Math.floor(from), step, limit: CANDLES + 10 };
    const { candles } = await get(`/api/instruments/${instrument.id}/price-history`, query);
    const first = candles.length ? [candles[0].at, candles[0].open] : [from, instrument.price];
    const closes = candles.map(({ at, close }) => [Math.min(at + step, now()), close]);
    return new Trail(MOST_POINTS, [first, ...closes, [now(), instrument.price]]);
  });
  moved.listen((other) => other === instrument && history.value?.add(now(), instrument.price));
  return history;
}
