// Makes the npm package and the page out of the compiled library:  node tools/build.mjs LIBSPLC.wasm FOLDER

import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { bundle } from "./bundle.mjs";

const [library, out] = process.argv.slice(2).map((path) => resolve(path));
const here = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const text = (path) => readFileSync(here(path), "utf8");
const version = text("../../codec/core/include/splc.h").match(/#define SPLC_VERSION "(.*)"/)[1];

async function writePackage() {
  const { name, ...manifest } = JSON.parse(text("module/package.json"));
  writeFileSync(join(out, "package.json"), `${JSON.stringify({ name, version, ...manifest }, null, 2)}\n`);
  const banner = { js: `// splinecodec ${version}, under the MIT licence.` };
  writeFileSync(
    join(out, "splinecodec.mjs"),
    await bundle(here("module/index.ts"), library, { format: "esm", banner }),
  );
  copyFileSync(here("module/README.md"), join(out, "README.md"));
  copyFileSync(here("../../LICENSE"), join(out, "LICENSE"));
  rmSync(join(out, "types"), { recursive: true, force: true });
  const checker = [here("node_modules/typescript/bin/tsc"), "-p", here("module"), "--outDir", join(out, "types")];
  execFileSync(process.execPath, checker, { stdio: "inherit" });
}

/** One file that holds all it needs. Its policy lets only its own script run, and forbids every connection. */
async function writePage() {
  const part = (path, options) => bundle(here(`page/${path}`), library, { format: "iife", ...options });
  const define = {
    WORKER_SCRIPT: JSON.stringify(await part("jobs/worker.ts")),
    WORKLET_SCRIPT: JSON.stringify(await part("audio/loopback.worklet.ts")),
    CLIP: JSON.stringify(readFileSync(here("../../samples/austen-16k.wav"), "base64")),
  };
  const [script, style] = [await part("main.ts", { define, charset: "ascii" }), await part("style/index.css")];
  if (/<\/script|<!--/i.test(script)) throw new Error("the script holds text that would end its element early");
  const hash = (source) => `'sha256-${createHash("sha256").update(source).digest("base64")}'`;
  const policy = [
    "default-src 'none'",
    `script-src ${hash(script)} 'wasm-unsafe-eval' data:`,
    "worker-src blob: data:",
    `style-src ${hash(style)}`,
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
  ];
  const parts = {
    policy: policy.join("; "),
    icon: `data:image/svg+xml,${encodeURIComponent(text("page/icon.svg"))}`,
    style: `<style>${style}</style>`,
    script: `<script>${script}</script>`,
    version,
  };
  const page = text("page/index.html").replace(/(?:<!-- )?\{\{(\w+)\}\}(?: -->)?/g, (_, name) => parts[name]);
  writeFileSync(join(out, "index.html"), page);
}

mkdirSync(out, { recursive: true });
await writePackage();
await writePage();
console.log(`Built the page, ${join(out, "index.html")}, and beside it the npm package.`);
