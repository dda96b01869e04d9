// The players that the page knows of, their prices, and whether those can be trusted.

import { get } from "../net/api.js";
import { dropped, link, opened, priced, send } from "../net/socket.js";
import { redraw } from "../ui/frame.js";
import { onLeave, Signal } from "../ui/scope.js";

const JUMP = 0.005;
const JUMP_SHOWN_MS = 1500;

export const instruments = new Map();
/** Emits an instrument, the time of its new price, and the live `{price, at}` before it, if any. */
export const moved = new Signal();

const byIdx = new Map();
const interests = new Set();
let subscribed = new Map();

export async function loadInstruments(matchId) {
  const reply = await get("/api/instruments", { matchId });
  return reply.instruments.map(learn);
}

export async function loadInstrument(id) {
  return learn(await get(`/api/instruments/${encodeURIComponent(id)}`));
}

/** Keep prices coming while the view lasts. `topics()` gives `{matchId}` or `{instrumentId}`s. */
export function follow(topics) {
  interests.add(topics);
  onLeave(() => {
    interests.delete(topics);
    resubscribe();
  });
  resubscribe();
}

/** Put off a moment, so that a topic which one screen hands to the next is never let go. */
export function resubscribe() {
  queueMicrotask(() => {
    if (link.status !== "live") return;
    const topics = [...interests].flatMap((interest) => interest());
    const wanted = new Map(topics.map((topic) => [topic.matchId ?? topic.instrumentId, topic]));
    const unwanted = [...subscribed].filter(([id]) => !wanted.has(id));
    for (const [, topic] of unwanted) send({ action: "unsubscribe", ...topic });
    // Topics overlap, so letting one go may have taken some players of another with it.
    if (unwanted.length) {
      subscribed.clear();
      markStale((instrument) => !wanted.has(instrument.id) && !wanted.has(instrument.matchId));
    }
    for (const [id, topic] of wanted) {
      if (!subscribed.has(id)) send({ action: "subscribe", ...topic });
    }
    subscribed = wanted;
  });
}

/** Why a player can't be traded now, as a sentence. Null if he can. */
export function obstacle(instrument, { isLeaving = false } = {}) {
  if (!instrument.isLive) return "Trading is paused until live prices are back.";
  return {
    open: null,
    frozen: "Trading in this player is frozen for now.",
    halted: "Trading is halted until the match feed is back.",
    inactive: isLeaving ? null : "This player is no longer traded.",
  }[instrument.state];
}

export function percentChange({ price, basePrice }) {
  return 100 * (price / basePrice - 1);
}

/** "up" or "down" for a moment after a big move. */
export function recentJump({ jump }) {
  return jump && Date.now() < jump.until ? jump.direction : null;
}

// The socket's price is newer than a reply's, and may have come before the listing.
function learn({ price, state, ...listing }) {
  const instrument = Object.assign(entryFor(listing.idx), listing);
  instrument.sharePremium = listing.sharePrice - price;
  if (!instrument.isLive) Object.assign(instrument, { price, state });
  instruments.set(instrument.id, instrument);
  redraw();
  return instrument;
}

function entryFor(idx) {
  if (!byIdx.has(idx)) byIdx.set(idx, { isLive: false });
  return byIdx.get(idx);
}

function markStale(isAffected) {
  for (const instrument of byIdx.values()) instrument.isLive &&= !isAffected(instrument);
}

priced.listen(({ idx, price, at, state }) => {
  const instrument = entryFor(idx);
  if (instrument.isLive && Math.abs(price / instrument.price - 1) > JUMP) {
    const direction = price > instrument.price ? "up" : "down";
    instrument.jump = { direction, until: Date.now() + JUMP_SHOWN_MS };
  }
  const before = instrument.isLive ? { price: instrument.price, at: instrument.pricedAt } : null;
  Object.assign(instrument, { price, pricedAt: at, state, isLive: true });
  moved.emit(instrument, at, before);
});

opened.listen(resubscribe);

dropped.listen(() => {
  subscribed.clear();
  markStale(() => true);
});
