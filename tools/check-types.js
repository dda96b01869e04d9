// Type-checks the JavaScript source by its JSDoc, apart from tests and the unchecked files.
//
// What tsc would infer from an untyped file is often wrong, such as that a field which starts as
// null is always null. So it runs on a copy of the tree in which such a file's exports are `any`.

import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { ROOT, UNCHECKED, sourceFiles } from "./source-files.js";

const COPY = join(ROOT, "tools/.types_cache");

/** @param {string[]} paths */
function declareAsAny(paths) {
  const { metafile } = buildSync({
    absWorkingDir: ROOT,
    entryPoints: paths,
    outbase: ".",
    outdir: COPY,
    format: "esm",
    metafile: true,
    write: false,
  });
  for (const [path, { exports }] of Object.entries(metafile.outputs)) {
    const lines = exports.map((name) => `export const ${name}: any; export type ${name} = any;`);
    const file = join(ROOT, path.replace(/\.js$/, ".d.ts"));
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, [...lines, "export {};"].join("\n"));
  }
}

const sources = sourceFiles().filter((path) => !path.startsWith("tests/"));
const checked = sources.filter((path) => !UNCHECKED.includes(path));
rmSync(COPY, { recursive: true, force: true });
for (const path of checked) cpSync(join(ROOT, path), join(COPY, path));
writeFileSync(join(COPY, "package.json"), JSON.stringify({ type: "module" }));
declareAsAny(sources.filter((path) => UNCHECKED.includes(path)));

const compilerOptions = {
  checkJs: true,
  noEmit: true,
  strict: true,
  // A callback that is given to an untyped function has nothing to take its types from. ESLint
  // asks for types where they matter most, on the parameters of exported functions.
  noImplicitAny: false,
  target: "es2023",
  module: "nodenext",
  types: ["node"],
  skipLibCheck: true,
};
writeFileSync(join(COPY, "tsconfig.json"), JSON.stringify({ compilerOptions, files: checked }));
const tsc = spawnSync(join(ROOT, "tools/node_modules/.bin/tsc"), {
  cwd: COPY,
  stdio: "inherit",
});
if (tsc.error) throw tsc.error;
process.exitCode = tsc.status ?? 1;
