// A modal dialog: a sheet from the bottom on a phone, and a box in the middle on a desktop.

import { button } from "./controls.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { problem } from "./parts.js";
import { Errand } from "./remote.js";
import { listen, scoped } from "./scope.js";
import { raiseToasts } from "./toasts.js";

/** `build` is given the function that closes it. */
export function openSheet(title, build) {
  const close = () => dialog.close();
  const [dialog, leave] = scoped(() => {
    listen(window, "hashchange", close);
    return h(
      "dialog.sheet",
      {
        "aria-label": title,
        onmousedown: (event) => event.target === dialog && close(),
        onclose: () => {
          leave();
          dialog.remove();
          raiseToasts();
        },
      },
      h(
        ".stack",
        h(
          "header",
          h("h2", title),
          button(".icon-button", icon("close"), close, { "aria-label": "Dismiss" }),
        ),
        build(close),
      ),
    );
  });
  document.body.append(dialog);
  dialog.showModal();
  raiseToasts();
}

/** Say what `act` will do, and do it only if the button named `label` is pressed. */
export function confirmFirst(question, consequence, label, act) {
  const errand = new Errand();
  openSheet(question, (close) => [
    h("p", consequence),
    problem(() => errand.problem),
    button(".button.danger", label, () => errand.run(() => act().then(close))),
  ]);
}

export function closeSheets() {
  document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
}
