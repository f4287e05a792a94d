// The web module's size and speed, and how soon the page plays:  node bench/bench.mjs PLAIN_DECODE SPEECH_FOLDER

import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { decode, encode } from "../../../build/web/splinecodec.mjs";
import { choose, launch, openPage } from "../test/browser.mjs";
import { BUILT, repeated, samplesOf, wav, written } from "../test/support.mjs";

const [plainDecode, folder] = process.argv.slice(2);
const sampleRate = 16000;
const ROUNDS = 7;
const SETTINGS = {
  "the default": {},
  "kbps: 32": { kbps: 32, effort: "fast" },
  "sqnrDb: 35": { sqnrDb: 35, effort: "fast" },
  lossless: { lossless: true },
  "lossless, fastest": { lossless: true, effort: "fastest" },
};

function show(what, figures, target, holds) {
  console.log(
    `  ${what.padEnd(37)}${figures.padEnd(62)}${target ? `target ${target}: ${holds ? "met" : "MISSED"}` : ""}`,
  );
}

function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** So many seconds: the folder's plain mono 16-bit WAV files at 16 kHz, over and over. */
function speech(seconds) {
  const format = wav(new Int16Array()).subarray(8, 40);
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  const clips = paths.filter((path) => path.endsWith(".wav") && readFileSync(path).subarray(8, 40).equals(format));
  if (!clips.length) throw new Error(`${folder} has no mono 16-bit WAV file at 16 kHz; name a folder that has`);
  return repeated(Int16Array.from(clips.sort().flatMap((path) => [...samplesOf(path)])), seconds * sampleRate);
}

function size() {
  const module = readFileSync(join(BUILT, "splinecodec.mjs"));
  const { length } = gzipSync(module);
  const kB = (bytes) => `${(bytes / 1000).toFixed(1)} kB`;
  show("splinecodec.mjs", `${kB(length)} gzipped, ${kB(module.length)} as it is`, "100 kB", length <= 100_000);
}

/** The two take turns. Node's time includes the threads that compile and that collect garbage. */
function speed() {
  const samples = speech(60);
  for (const [name, options] of Object.entries(SETTINGS)) {
    const bytes = encode(samples, { sampleRate, ...options });
    const path = written("speed.splc", bytes);
    const [web, plain] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      plain.push(Number(execFileSync(plainDecode, [path, samples.length])));
      const start = process.cpuUsage();
      decode(bytes, { dtype: "int16" });
      const { user, system } = process.cpuUsage(start);
      web.push((user + system) / 1e6);
    }
    const [ours, theirs] = [web, plain].map((seconds) => (1e9 * median(seconds)) / samples.length);
    const figures = `${ours.toFixed(1)} ns a sample, plain C ${theirs.toFixed(1)}: ${(ours / theirs).toFixed(2)}×`;
    show(`decoding, ${name}`, figures, "3×", ours <= 3 * theirs);
  }
}

/** Runs in the page: presses Play as soon as it can, and times the first sound and the longest freeze. */
function timePlaying() {
  window.timing = new Promise((resolve) => {
    let [chosen, sounded, freeze] = [undefined, undefined, 0];
    addEventListener("change", () => (chosen ??= performance.now()), { capture: true });
    let last = performance.now();
    setInterval(() => {
      const now = performance.now();
      if (chosen) freeze = Math.max(freeze, now - last);
      last = now;
      document.querySelector("#play [aria-label=Play]")?.click();
      if (window.heard.length) sounded ??= now - chosen;
      if (sounded && document.querySelector("#play .status").textContent.startsWith("Checked")) {
        resolve({ sounded, freeze, checked: now - chosen });
      }
    }, 10);
  });
}

async function hour() {
  const samples = speech(3600);
  const browser = await launch();
  try {
    for (const name of ["the default", "lossless, fastest"]) {
      const path = written("hour.splc", encode(samples, { sampleRate, ...SETTINGS[name] }));
      const page = await openPage(browser);
      await page.waitForTimeout(1000); // A person takes at least this long to pick a file.
      await page.evaluate(timePlaying);
      await choose(page, path);
      const { sounded, freeze, checked } = await page.evaluate(() => window.timing);
      await page.close();
      const rest = `checked in ${(checked / 1000).toFixed(1)} s, longest freeze ${freeze.toFixed(0)} ms`;
      show(`an hour, ${name}`, `sounds in ${sounded.toFixed(0)} ms, ${rest}`, "1 s", sounded <= 1000);
    }
  } finally {
    await browser.close();
  }
}

console.log(`The web module and the page, with Node ${process.versions.node}`);
size();
speed();
await hour();
