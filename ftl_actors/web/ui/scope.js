// Lifetimes. What a view starts while it is being built ends when it leaves the page.

let endings = null;

/** Build something, and return it with the function that ends all that it started. */
export function scoped(build) {
  const outer = endings;
  const own = (endings = []);
  try {
    return [build(), () => own.splice(0).forEach((end) => end())];
  } finally {
    endings = outer;
  }
}

export function onLeave(end) {
  endings?.push(end);
}

/** Repeat `task` while the view lasts and the tab is in sight. */
export function every(ms, task) {
  const timer = setInterval(() => document.hidden || task(), ms);
  onLeave(() => clearInterval(timer));
}

export function listen(target, event, listener) {
  target.addEventListener(event, listener);
  onLeave(() => target.removeEventListener(event, listener));
}

export class Signal {
  #listeners = new Set();

  listen(listener) {
    this.#listeners.add(listener);
    onLeave(() => this.#listeners.delete(listener));
  }

  emit(...news) {
    for (const listener of [...this.#listeners]) listener(...news);
  }
}
