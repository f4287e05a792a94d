// Speaks a WAV file to server.py, as a page would speak its microphone.
//
//     node client.mjs SPEECH.wav [ws://127.0.0.1:8765]        Node 20 also needs --experimental-websocket

import { readFileSync } from "node:fs";
import { call } from "./call.mjs";

/** Stands in for a microphone: floats in real time, 128 at a time, as an AudioWorklet gets them. */
async function* inRealTime(samples, sampleRate) {
  const start = performance.now();
  for (let at = 0; at < samples.length; at += 128) {
    const wait = start + (1000 * at) / sampleRate - performance.now();
    if (wait > 0) await new Promise((resolve) => setTimeout(resolve, wait));
    yield Float32Array.from(samples.subarray(at, at + 128), (sample) => sample / 32768);
  }
}

function readWav(path) {
  const file = readFileSync(path);
  if (file.toString("latin1", 36, 40) !== "data" || file.readUInt16LE(22) !== 1 || file.readUInt16LE(34) !== 16) {
    throw new Error(`${path} is not a plain mono 16-bit WAV file, as those in samples/ are`);
  }
  const audio = new Uint8Array(file.subarray(44, 44 + file.readUInt32LE(40)));
  return { samples: new Int16Array(audio.buffer), sampleRate: file.readUInt32LE(24) };
}

try {
  const [path, address = "ws://127.0.0.1:8765"] = process.argv.slice(2);
  if (!path) throw new Error("name a WAV file");
  if (!globalThis.WebSocket) throw new Error("this Node has no WebSocket; pass it --experimental-websocket");
  const { samples, sampleRate } = readWav(path);
  await call(address, sampleRate, inRealTime(samples, sampleRate));
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
