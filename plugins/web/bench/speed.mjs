// The module's size, and its speed beside the Python package's:  node bench/speed.mjs SPEECH_FOLDER [PATTERN]
// A pattern, such as "16 kHz decode", chooses some of the rows.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { decode, encode } from "../../../build/web/splinecodec.mjs";
import { BUILT, written } from "../test/support.mjs";
import { show, startPeer } from "./support.mjs";

const [folder, pattern = ""] = process.argv.slice(2);
const SECONDS = 120;
/** A quick job gets more turns, so that a busy machine leaves each side an undisturbed one. */
const [LEAST_TURNS, LEAST_SECONDS] = [7, 2];
const TARGET_RATE = 16000;

/** Each with the most that it may take, as a multiple of the peer's time. */
function settings(rate) {
  const kbps = rate / 500;
  return [
    ["the default", {}, 4],
    ["fastest", { lossless: true, effort: "fastest" }, 2.5],
    ["lossless", { lossless: true }, 2.5],
    [`kbps: ${kbps}`, { kbps }, 2.5],
  ];
}

function showSize() {
  const module = readFileSync(join(BUILT, "splinecodec.mjs"));
  const { length } = gzipSync(module);
  const kB = (bytes) => `${(bytes / 1000).toFixed(1)} kB`;
  show("splinecodec.mjs", `${kB(length)} gzipped, ${kB(module.length)} as it is`, "200 kB", length <= 200_000);
}

/** Processor seconds, with those of the threads that compile and that collect garbage. */
function timed(job) {
  const start = process.cpuUsage();
  job();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1e6;
}

/** The two take turns, and each one's least time counts. */
async function showSpeed(peer, rate) {
  const samples = await peer.speech(SECONDS, rate);
  for (const [name, options, most] of settings(rate)) {
    let bytes;
    const jobs = {
      encode: () => (bytes = encode(samples, { sampleRate: rate, ...options })),
      decode: () => decode(bytes, { dtype: "int16" }),
    };
    for (const [job, work] of Object.entries(jobs)) {
      const row = `${rate / 1000} kHz ${job}, ${name}`;
      if (!new RegExp(pattern).test(row)) continue;
      const file = written("speed.splc", bytes ?? jobs.encode());
      const [web, native] = [[], []];
      const end = performance.now() + 1000 * LEAST_SECONDS;
      while (web.length < LEAST_TURNS || performance.now() < end) {
        native.push(await peer.run({ job, seconds: SECONDS, rate, file, options }));
        web.push(timed(work));
      }
      const [ours, theirs] = [web, native].map((seconds) => (1e9 * Math.min(...seconds)) / samples.length);
      const figures = `${ours.toFixed(2)} ns a sample; ${peer.path} ${theirs.toFixed(2)}: ${(ours / theirs).toFixed(2)}x the time`;
      show(row, figures, rate === TARGET_RATE && `${most}x`, ours <= most * theirs);
    }
  }
}

console.log(`The web module in Node ${process.versions.node}, on two minutes of int16 speech in memory`);
showSize();
const peer = await startPeer(folder);
for (const rate of [TARGET_RATE, 48000]) await showSpeed(peer, rate);
peer.close();
