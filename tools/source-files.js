// Which JavaScript files are checked: all but those that are older than the checks.

import { readFileSync, readdirSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** The files that are older than the checks. Nothing is ever added to this list. */
export const UNCHECKED = readFileSync(join(ROOT, "tools/unchecked-files.txt"), "utf8")
  .trim()
  .split("\n");

const NOT_SOURCE = /^(\.git|\.venv|dist|ftl_actors\/web\/built)$|(^|\/)(\.\w+_cache|node_modules)$/;

/**
 * Every JavaScript source file, checked or not, as a path from the root.
 * @param {string} folder
 * @returns {string[]}
 */
export function sourceFiles(folder = "") {
  return readdirSync(join(ROOT, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = posix.join(folder, entry.name);
    if (entry.isDirectory()) return NOT_SOURCE.test(path) ? [] : sourceFiles(path);
    return /\.[cm]?js$/.test(path) ? [path] : [];
  });
}
