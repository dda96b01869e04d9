// What a screen shows while it waits for the server, and when the server says no.

import { Refusal, sentenceFor } from "../net/refusals.js";
import { opened } from "../net/socket.js";
import { button } from "./controls.js";
import { h, swap } from "./dom.js";
import { redraw } from "./frame.js";
import { empty } from "./parts.js";

/** Something read from the server: now, on `reload()`, and, unless `isOnce`, on each connection. */
export class Remote {
  value = null;
  problem = null;
  #read;
  #reads = 0;

  constructor(read, { isOnce = false } = {}) {
    this.#read = read;
    this.reload();
    if (!isOnce) opened.listen(this.reload);
  }

  reload = async () => {
    const turn = ++this.#reads;
    try {
      const value = await this.#read();
      if (turn === this.#reads) Object.assign(this, { value, problem: null });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (turn === this.#reads) this.problem = sentenceFor(error);
    }
    redraw();
  };

  /** `build` runs once, when the first value is there, and is given a function for the latest. */
  view(build) {
    const views = {
      ready: () => build(() => this.value),
      failed: () =>
        empty("warning", () => this.problem, button(".button", "Try again", this.reload)),
      loading: () => h(".loading", { role: "status", "aria-label": "Loading" }),
    };
    const stage = () => (this.value ? "ready" : this.problem ? "failed" : "loading");
    return swap(stage, (now) => views[now]());
  }
}

/** Something asked of the server, one at a time. */
export class Errand {
  isBusy = false;
  problem = null;

  async run(task) {
    if (this.isBusy) return;
    Object.assign(this, { isBusy: true, problem: null });
    try {
      await task();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.problem = sentenceFor(error);
    } finally {
      this.isBusy = false;
      redraw();
    }
  }
}
