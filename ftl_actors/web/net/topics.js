// @ts-check
// What the page asks its socket to keep sending: matches, players' prices, and views.

import { onLeave, Signal } from "../ui/scope.js";
import { randomWait } from "./http.js";
import { Refusal } from "./refusals.js";
import { dropped, link, opened, send, told } from "./socket.js";

/** @typedef {{ matchId?: string, instrumentId?: string, view?: string, seen?: number }} Topic */

// A proxy limits the length of an address. What does not fit is asked for once the socket is open.
const MOST_IN_ADDRESS = 16;

/** Emits the ids that are still followed, when others no longer are. */
export const narrowed = new Signal();
/** Emits a view's name and its new body. */
export const viewed = new Signal();

/** @type {Set<() => Topic[]>} */
const interests = new Set();
/** @type {Map<string, { body: any, refusal: Refusal | null }>} */
const latest = new Map();
/** @type {Map<string | undefined, Topic>} */
let subscribed = new Map();
/** @type {string[]} */
let watched = [];
let isDue = false;
let isRetrying = false;

/**
 * Keep `topics()` coming while the view lasts. Call `refollow` when they may have changed.
 * @param {() => Topic[]} topics
 */
export function follow(topics) {
  interests.add(topics);
  onLeave(() => {
    interests.delete(topics);
    refollow();
  });
  refollow();
}

/** Put off a moment, so that a topic which one screen hands to the next is never let go. */
export function refollow() {
  if (isDue) return;
  isDue = true;
  queueMicrotask(() => {
    isDue = false;
    if (link.status !== "live") return;
    const topics = wantedTopics();
    // In this order, so that no event falls between a view of a match and the news of it.
    subscribe(topics.filter(({ view }) => !view));
    watch(viewsIn(topics));
  });
}

/**
 * A view's last body, and the refusal that has come since, if any. Nothing until one has come.
 * @param {string} name
 */
export function latestOf(name) {
  return latest.get(name);
}

/** Ask again for all that is followed. The server passes over the views that it already sends. */
export function askAgain() {
  subscribed.clear();
  watched = [];
  refollow();
}

/** The query with which a new socket brings the matches and views that are followed, unasked. */
export function firstTopics() {
  const topics = wantedTopics();
  const ids = [...new Set(topics.flatMap(({ matchId }) => matchId ?? []))];
  const isFitting = ids.length + viewsIn(topics).length <= MOST_IN_ADDRESS;
  const withSeen = topics.filter(({ seen }) => seen !== undefined);
  subscribed = new Map(isFitting ? ids.map((matchId) => [matchId, { matchId }]) : []);
  watched = viewsIn(isFitting ? topics : withSeen);
  /** @param {string} name */
  const named = (name) => {
    const seen = withSeen.find(({ view }) => view === name)?.seen;
    return seen === undefined ? name : `${name}#${seen}`;
  };
  return new URLSearchParams([
    ...(isFitting ? ids : []).map((id) => ["subscribe", id]),
    ...watched.map((name) => ["watch", named(name)]),
  ]);
}

function wantedTopics() {
  return [...interests].flatMap((interest) => interest());
}

/** @param {Topic[]} topics */
function viewsIn(topics) {
  return [...new Set(topics.flatMap(({ view }) => view ?? []))].sort();
}

/** @param {Topic[]} topics */
function subscribe(topics) {
  const wanted = new Map(topics.map((topic) => [topic.matchId ?? topic.instrumentId, topic]));
  const unwanted = [...subscribed].filter(([id]) => !wanted.has(id));
  for (const [, topic] of unwanted) send({ action: "unsubscribe", ...topic });
  // Topics overlap, so letting one go may have taken some players of another with it.
  if (unwanted.length) {
    subscribed.clear();
    narrowed.emit(new Set(wanted.keys()));
  }
  for (const [id, topic] of wanted) {
    if (!subscribed.has(id)) send({ action: "subscribe", ...topic });
  }
  subscribed = wanted;
}

/** @param {string[]} names */
function watch(names) {
  for (const name of latest.keys()) if (!names.includes(name)) latest.delete(name);
  if (`${names}` !== `${watched}`) send({ action: "watch", views: names });
  watched = names;
}

function askAgainSoon(leastMs = 0) {
  if (isRetrying) return;
  isRetrying = true;
  const retry = () => {
    isRetrying = false;
    askAgain();
  };
  setTimeout(retry, leastMs + randomWait(2));
}

told.view.listen((/** @type {{ name: string, status: number, body: any }} */ message) => {
  const { name, status, body } = message;
  if (status === 200) {
    latest.set(name, { body, refusal: null });
    viewed.emit(name, body);
    return;
  }
  // The server reads a view again by itself after an outage, but not after this.
  if (status === 429) askAgainSoon(body.retryAfterMs);
  const isPassing = status === 429 || status >= 500;
  latest.set(name, { body: isPassing && latest.get(name)?.body, refusal: new Refusal(status, body) });
});

told.error.listen((/** @type {{ error: string }} */ { error }) => {
  if (error === "unavailable") askAgainSoon();
});

opened.listen(refollow);
dropped.listen(() => narrowed.emit(new Set()));
