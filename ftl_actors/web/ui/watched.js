// @ts-check
// A view that the server sends, and sends again as it changes, for as long as it is on the page.

import { addressOf } from "../net/http.js";
import { outOfReach, sentenceFor } from "../net/refusals.js";
import { link } from "../net/socket.js";
import { askAgain, follow, latestOf, refollow } from "../net/topics.js";
import { whenReady } from "./remote.js";

export class Watched {
  /** @type {any} */
  #earlier = null;

  /**
   * @param {string} kind
   * @param {object} [query]
   */
  constructor(kind, query) {
    this.kind = kind;
    this.name = addressOf(kind, query);
    follow(() => [{ view: this.name }]);
  }

  /** @returns {any} */
  get value() {
    const latest = latestOf(this.name);
    return (latest ? latest.body : this.#earlier) || null;
  }

  /** Whether the server says that there is no such thing, for this user. */
  get isRefused() {
    return latestOf(this.name)?.refusal?.status === 404;
  }

  get problem() {
    const refusal = latestOf(this.name)?.refusal;
    if (refusal) return sentenceFor(refusal);
    return link.status === "lost" || link.status === "stopped"
      ? (link.cause ?? outOfReach())
      : null;
  }

  /**
   * Watch another page of it. This one is shown until that has come.
   * @param {object} query
   */
  turnTo(query) {
    this.#earlier = this.value;
    this.name = addressOf(this.kind, query);
    refollow();
  }

  /**
   * `build` runs once, when the first value is there, and is given a function for the latest.
   * @param {(latest: () => any) => any} build
   */
  view(build) {
    return whenReady(this, build, askAgain);
  }
}
