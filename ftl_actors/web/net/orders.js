// @ts-check
// Sending an order by the socket, and seeing it through to a certain answer.

import { pause } from "./http.js";
import { Refusal } from "./refusals.js";
import { dropped, link, opened, send, told } from "./socket.js";

/** @typedef {{ message: { action: string, clientRequestId: string }, isInDoubt: boolean }} Order */

const RETRY_WAITS_MS = [500, 1500];
const CONNECTING_MS = 3000;
const ANSWER_MS = 30_000;

/** @type {Map<string, (result: { status: number, body: any }) => void>} */
const unanswered = new Map();
/** @type {Set<(value?: unknown) => void>} */
const awaitingSocket = new Set();
const NO_ANSWER = { status: 0, body: { error: "offline", message: null } };

/**
 * The order's reply, once it is durable. Every attempt carries the same id, so the server carries
 * out one of them at most. If one may have been carried out, the order is marked `isInDoubt`.
 * @param {Order} order
 */
export async function deliver(order) {
  for (let attempts = 0; ; attempts++) {
    const { status, body } = await attempt(order.message);
    if (status === 200 && body.durable) return body;
    const refusal = status === 200 ? new Refusal(0, NO_ANSWER.body) : new Refusal(status, body);
    order.isInDoubt ||= refusal.isUncertain;
    if (!refusal.isUncertain || attempts === RETRY_WAITS_MS.length) throw refusal;
    await pause(RETRY_WAITS_MS[attempts]);
  }
}

/**
 * @param {Order["message"]} message
 * @returns {Promise<{ status: number, body: any }>}
 */
async function attempt(message) {
  if (link.status === "lost") {
    await Promise.race([new Promise((go) => awaitingSocket.add(go)), pause(CONNECTING_MS)]);
  }
  if (link.status !== "live") return NO_ANSWER;
  const answer = new Promise((resolve) => unanswered.set(message.clientRequestId, resolve));
  send(message);
  const result = await Promise.race([answer, pause(ANSWER_MS)]);
  unanswered.delete(message.clientRequestId);
  return result ?? NO_ANSWER;
}

told.result.listen((/** @type {any} */ result) => unanswered.get(result.clientRequestId)?.(result));
dropped.listen(() => unanswered.forEach((answer) => answer(NO_ANSWER)));
opened.listen(() => {
  awaitingSocket.forEach((go) => go());
  awaitingSocket.clear();
});
