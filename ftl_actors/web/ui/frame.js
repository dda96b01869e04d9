// The one draw loop. State changes as often as it likes; the page follows at most once a frame.

// Keyed by element, so whatever leaves the page takes its bindings with it.
const bindings = new WeakMap();
let isRequested = false;

/** Call `apply` with the value of `read`: now, and in each draw that finds it changed. */
export function bind(element, read, apply) {
  let shown = read();
  apply(shown);
  const update = () => {
    const value = read();
    if (!Object.is(value, shown)) apply((shown = value));
  };
  bindings.set(element, [...(bindings.get(element) ?? []), update]);
}

export function redraw() {
  if (isRequested) return;
  isRequested = true;
  requestAnimationFrame(() => {
    isRequested = false;
    draw(document.body);
  });
}

// Parents go first, so a child is removed before it can read state that is gone.
function draw(element) {
  bindings.get(element)?.forEach((update) => update());
  for (let child = element.firstElementChild; child; child = child.nextElementSibling) draw(child);
}
