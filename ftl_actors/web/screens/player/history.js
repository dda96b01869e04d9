import { now } from "../../game/config.js";
import { moved } from "../../game/market.js";
import { isOver, matches } from "../../game/matches.js";
import { Trail } from "../../game/trail.js";
import { swap } from "../../ui/dom.js";
import { Watched } from "../../ui/watched.js";

const MOST_POINTS = 600;

/** What `build` makes of a player's prices over a period or a match. New ones are added. */
export function withHistory(instrument, query, build) {
  const isRunning = () => !query.matchId || !isOver(matches.get(query.matchId));
  const draw = ({ start, points }) => {
    const known = points.length ? points : [[start, instrument.price]];
    const trail = new Trail(MOST_POINTS, known);
    const extend = () => isRunning() && trail.add(now(), instrument.price);
    extend();
    moved.listen((other) => other === instrument && extend());
    return build(() => trail);
  };
  return new Watched(`history/${instrument.id}`, query).view((latest) => swap(latest, draw));
}
