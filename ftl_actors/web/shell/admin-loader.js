// Few people see the admin's screens, so those are in a script of their own.

import { redraw } from "../ui/frame.js";
import { whenReady } from "../ui/remote.js";
import { t } from "../ui/words.js";
import { builtFile } from "./built-files.js";

/** @type {{ value: any, problem: string | null }} */
const script = { value: null, problem: null };

async function load() {
  await import(builtFile("admin")).then(
    (module) => (script.value = module),
    () => (script.problem = t("The admin’s screens didn’t load.")),
  );
  redraw();
}

/** @param {string[]} ids */
export function adminScreen(...ids) {
  if (!script.value && !script.problem) load();
  // Only a reload helps: a browser remembers a failed import, and an upgrade renames the file.
  const retry = () => location.reload();
  return whenReady(script, () => script.value.adminScreen(...ids), retry);
}
