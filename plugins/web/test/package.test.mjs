// The result of `npm pack`, installed in another project and used there.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, test } from "node:test";
import { gzipSync } from "node:zlib";
import { BUILT, ROOT, scratch } from "./support.mjs";

const PROJECT = scratch("project");
const INSTALLED = join(PROJECT, "node_modules/splinecodec");
const run = (program, ...words) => execFileSync(program, words, { cwd: PROJECT, encoding: "utf8" });

function runScript(source) {
  writeFileSync(join(PROJECT, "script.mjs"), source);
  return run(process.execPath, "script.mjs").trim();
}

before(() => {
  mkdirSync(PROJECT);
  writeFileSync(join(PROJECT, "package.json"), '{ "type": "module" }');
  const archive = run("npm", "pack", "--silent", BUILT).trim();
  run("npm", "install", "--silent", "--offline", "--no-audit", archive);
});

test("the package needs no other, and its module is at most 200 kB gzipped", () => {
  const manifest = JSON.parse(readFileSync(join(INSTALLED, "package.json")));
  assert.deepEqual(
    Object.keys(manifest).filter((key) => /dependencies|scripts/i.test(key)),
    [],
  );
  const { length } = gzipSync(readFileSync(join(INSTALLED, "splinecodec.mjs")));
  assert.ok(length <= 200_000, `${length} bytes`);
});

test("the examples of the manual and of the package's README run", () => {
  for (const page of [join(ROOT, "docs/web.md"), join(INSTALLED, "README.md")]) {
    const blocks = [...readFileSync(page, "utf8").matchAll(/```js\n(.*?)```/gs)].map(([, block]) => block);
    assert.ok(blocks.length);
    runScript(blocks.join("\n"));
  }
});

test("it works in a worker that, like an AudioWorklet, can neither fetch nor decode text", () => {
  const output = runScript(`
    import { isMainThread, parentPort, Worker } from "node:worker_threads";
    if (isMainThread) {
      new Worker(new URL(import.meta.url)).on("message", console.log);
    } else {
      for (const name of ["fetch", "atob", "TextDecoder", "TextEncoder", "Blob"]) delete globalThis[name];
      const { decode, encode } = await import("splinecodec");
      const bytes = encode(Int16Array.of(3, -1, 4), { sampleRate: 8000, lossless: true });
      parentPort.postMessage(decode(bytes, { dtype: "int16" }).samples.join());
    }`);
  assert.equal(output, "3,-1,4");
});

test("TypeScript knows its types, with neither a browser's nor Node's", () => {
  const source = `
    import { decode, encode, type Format, PacketDecoder, PacketEncoder } from "splinecodec";
    const bytes: Uint8Array<ArrayBuffer> = encode(new Float32Array(9), { sampleRate: 8000, kbps: 24, tune: "listening" });
    export const integers: Int16Array = decode(bytes, { dtype: "int16" }).samples;
    export const floats: Float32Array | Float64Array = decode(bytes).samples;
    const sender = new PacketEncoder({ sampleRate: 8000, kbps: 24, adaptive: true });
    sender.adapt({ expectedLoss: 0.1, dtx: true });
    export const format: Format = sender.format;
    export const frame: Int32Array = new PacketDecoder(sender.header, { dtype: "int32" }).decode(null, { following: bytes });
    // @ts-expect-error: the default is floats
    export const wrong: Int16Array = decode(bytes).samples;
    // @ts-expect-error: there is no such option
    encode(floats, { sampleRate: 8000, bitrate: 24 });`;
  writeFileSync(join(PROJECT, "use.ts"), source);
  const checker = join(ROOT, "plugins/web/node_modules/typescript/bin/tsc");
  const flags = ["--strict", "--noEmit", "--module", "nodenext", "--lib", "es2022", "use.ts"];
  const { status, stdout } = spawnSync(process.execPath, [checker, ...flags], { cwd: PROJECT, encoding: "utf8" });
  assert.equal(status, 0, stdout);
});
