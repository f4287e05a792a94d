// What the two benchmarks share: the Python package as their peer and their source of speech, and one line a result.

import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { PYTHON, scratch } from "../test/support.mjs";

/** Starts peer.py, with this folder of speech. */
export async function startPeer(folder) {
  const script = fileURLToPath(new URL("peer.py", import.meta.url));
  const child = spawn(PYTHON, [script, folder], { stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const answer = async () => (await lines.next()).value ?? process.exit(1); // Python has said why.
  const run = async (request) => {
    child.stdin.write(`${JSON.stringify(request)}\n`);
    return Number(await answer());
  };
  const speech = async (seconds, rate) => {
    await run({ job: "speech", seconds, rate, file: scratch("speech.raw") });
    return new Int16Array(new Uint8Array(readFileSync(scratch("speech.raw"))).buffer);
  };
  return { path: await answer(), run, speech, close: () => child.stdin.end() };
}

export function show(what, figures, target, holds) {
  const verdict = target ? `target ${target}: ${holds ? "met" : "MISSED"}` : "";
  console.log(`  ${what.padEnd(37)}${figures.padEnd(62)}${verdict}`.trimEnd());
}
