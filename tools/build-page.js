// Builds ftl_actors/web/built/, which is all of the page that the server sends.
// With --check it writes nothing, and fails if that folder is not what a build would give.

import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, extname, join } from "node:path";
import { buildSync } from "esbuild";
import { ROOT } from "./source-files.js";

const WEB = join(ROOT, "ftl_actors/web");
const BUILT = join(WEB, "built");

/** @typedef {{ name: string, content: Buffer }} File */

/** @param {string} path */
const read = (path) => readFileSync(join(WEB, path));

/** @param {(string | Buffer)[]} parts */
function digest(parts) {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(part);
  return hash.digest("hex").slice(0, 12);
}

/**
 * @param {import("esbuild").BuildOptions} options
 * @returns {File[]}
 */
function bundle(options) {
  const { outputFiles } = buildSync({
    absWorkingDir: WEB,
    outdir: BUILT,
    entryNames: "[name]-[hash]",
    bundle: true,
    minify: true,
    charset: "utf8",
    logOverride: { "import-is-undefined": "error" },
    ...options,
    write: false,
  });
  return outputFiles.map((file) => ({
    name: basename(file.path),
    content: Buffer.from(file.contents),
  }));
}

/** @param {string} path */
const single = (path, entryNames = "[name]-[hash]") =>
  bundle({ entryPoints: [path], entryNames })[0];

/** @param {string} path */
const asLiteral = (path) => JSON.stringify(single(path).content.toString());

/** The fan's script and the admin's, which imports it and so shares its state. */
function scripts() {
  const files = bundle({
    entryPoints: ["entries/fan.js", "entries/admin.js"],
    format: "esm",
    splitting: true,
    chunkNames: "page-[hash]",
    define: { PAGE_CSS: asLiteral("css/page.css"), ADMIN_CSS: asLiteral("css/admin.css") },
  });
  // Both entries import all of the fan's code, so it is in the chunk that they share. The fan's
  // own entry only imports that chunk, and is left out to save a request.
  const [admin, , page, ...more] = files.sort((a, b) => (a.name < b.name ? -1 : 1));
  if (more.length) throw new Error("An import() has split the page into more than two scripts.");
  return { page, admin };
}

/** @param {string} path */
function copy(path) {
  const [content, suffix] = [read(path), extname(path)];
  return { name: `${basename(path, suffix)}-${digest([content])}${suffix}`, content };
}

/**
 * A template with each `{{name}}` filled in. Any that `values` lacks is left for the server.
 * @param {string} template
 * @param {Record<string, string>} values
 */
const fill = (template, values) =>
  template.replace(/\{\{(\w+)\}\}/g, (mark, name) => values[name] ?? mark);

/** @returns {File[]} */
function build() {
  const linked = {
    ...scripts(),
    worker: single("service-worker.js"),
    reference: single("reference/main.js", "reference-[hash]"),
    icon192: copy("icon-192.png"),
    icon512: copy("icon-512.png"),
  };
  const values = {
    ...Object.fromEntries(Object.entries(linked).map(([key, { name }]) => [key, `/web/${name}`])),
    icon: `data:image/svg+xml;base64,${read("icon.svg").toString("base64")}`,
    boot: single("entries/boot.js").content.toString().trim(),
  };
  const index = fill(read("index.html").toString(), values);
  const reference = fill(read("reference/index.html").toString(), values);
  const files = Object.values(linked);
  const release = digest([index, reference, ...files.map((file) => file.content)]);
  return [
    ...files,
    { name: "index.html", content: Buffer.from(fill(index, { release })) },
    { name: "reference.html", content: Buffer.from(reference) },
    { name: "release.txt", content: Buffer.from(`${release}\n`) },
  ];
}

/** @param {File[]} files */
function isCurrent(files) {
  /** @param {File} file */
  const isThere = ({ name, content }) =>
    existsSync(join(BUILT, name)) && readFileSync(join(BUILT, name)).equals(content);
  return files.every(isThere) && readdirSync(BUILT).length === files.length;
}

const files = build();
if (!process.argv.includes("--check")) {
  rmSync(BUILT, { recursive: true, force: true });
  mkdirSync(BUILT);
  for (const { name, content } of files) writeFileSync(join(BUILT, name), content);
} else if (!isCurrent(files)) {
  console.error("ftl_actors/web/built/ is out of date. Run `make page`, and commit the result.");
  process.exitCode = 1;
}
