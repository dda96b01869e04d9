// @ts-check
// Orders whose fate is not known, kept in the tab so that they outlive a reload.

/** @typedef {{ message: object, instrument: { id: string, name: string }, at: number }} KeptOrder */

/** The server forgets an id after 24 hours, and would then take a check for a new order. */
const KEPT_MS = 23 * 3_600_000;

/**
 * @param {string} userId
 * @param {KeptOrder[]} orders
 */
export function keepOrders(userId, orders) {
  const kept = orders.map(({ message, instrument: { id, name }, at }) => ({
    message,
    instrument: { id, name },
    at,
  }));
  try {
    sessionStorage.setItem(`ftl-orders-${userId}`, JSON.stringify(kept));
  } catch {
    // Storage is blocked or full, which must not stop the order.
  }
}

/** @param {string} userId */
export function keptOrders(userId) {
  try {
    /** @type {KeptOrder[]} */
    const kept = JSON.parse(sessionStorage.getItem(`ftl-orders-${userId}`) ?? "[]");
    return kept.filter(({ at }) => Date.now() - at < KEPT_MS);
  } catch {
    return [];
  }
}
