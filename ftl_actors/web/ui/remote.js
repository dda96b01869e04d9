// What a screen shows while it waits for the server, and when the server says no.

import { randomWait } from "../net/http.js";
import { Refusal, sentenceFor } from "../net/refusals.js";
import { button, form } from "./controls.js";
import { h, swap } from "./dom.js";
import { redraw } from "./frame.js";
import { empty, problem } from "./parts.js";
import { every, onLeave } from "./scope.js";
import { t } from "./words.js";

/** Something read over HTTP: now, on `reload()`, every `everyMs`, and again if the server was busy. */
export class Remote {
  value = null;
  problem = null;
  #read;
  #reads = 0;
  #failures = 0;
  #retry = null;

  constructor(read, everyMs) {
    this.#read = read;
    this.reload();
    if (everyMs) every(everyMs, this.reload);
    onLeave(() => {
      this.#reads++;
      clearTimeout(this.#retry);
    });
  }

  reload = async () => {
    const turn = ++this.#reads;
    clearTimeout(this.#retry);
    try {
      const value = await this.#read();
      if (turn !== this.#reads) return;
      Object.assign(this, { value, problem: null });
      this.#failures = 0;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (turn !== this.#reads) return;
      this.problem = sentenceFor(error);
      if (error.isUncertain || [429, 503].includes(error.status)) {
        const wait = (error.figures.retryAfterMs ?? 0) + randomWait(++this.#failures);
        this.#retry = setTimeout(this.reload, wait);
      }
    }
    redraw();
  };

  /** `build` runs once, when the first value is there, and is given a function for the latest. */
  view(build) {
    return whenReady(this, build, this.reload);
  }
}

/** What `build` makes of the `value` of `source` or, until it has one, its `problem` or a wait. */
export function whenReady(source, build, retry) {
  const views = {
    ready: () => build(() => source.value),
    failed: () => empty("warning", () => source.problem, button(".button", t("Try again"), retry)),
    loading: () => h(".loading", { role: "status", "aria-label": t("Loading") }),
  };
  const stage = () => (source.value ? "ready" : source.problem ? "failed" : "loading");
  return swap(stage, (now) => views[now]());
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

/** A form that runs `send` and says why if it is refused. `action` is its button, or its label. */
export function requestForm({ send, action, errand = new Errand() }, ...fields) {
  return form(
    ".stack",
    { submit: () => errand.run(send) },
    fields,
    problem(() => errand.problem),
    action instanceof Element ? action : h("button.button.primary", action),
  );
}
