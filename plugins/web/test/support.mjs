// What the tests and the benchmark share: the built module, real speech, and the `splinecodec` command.

import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { Encoder } from "../../../build/web/splinecodec.mjs";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
export const BUILT = join(ROOT, "build/web");
export const CLIP = join(ROOT, "samples/austen-16k.wav");
export const SHORT_CLIP = join(ROOT, "samples/austen-short-16k.wav");

/** The samples of a 16-bit WAV file with the plain header of 44 bytes. */
export function samplesOf(path) {
  return new Int16Array(new Uint8Array(readFileSync(path).subarray(44)).buffer);
}

/** These samples over and over. */
export function repeated(samples, length) {
  const long = new Int16Array(length);
  for (let at = 0; at < length; at += samples.length) long.set(samples.subarray(0, length - at), at);
  return long;
}

export function sqnrDb(source, decoded) {
  let [signal, noise] = [0, 0];
  for (const [i, sample] of source.entries()) {
    signal += sample ** 2;
    noise += (sample - decoded[i]) ** 2;
  }
  return 10 * Math.log10(signal / noise);
}

let folder;

/** A path in a folder that goes when the process ends. */
export function scratch(name) {
  if (!folder) {
    folder = mkdtempSync(join(tmpdir(), "splinecodec-"));
    process.on("exit", () => rmSync(folder, { recursive: true }));
  }
  return join(folder, name);
}

/** The path of a new file with these bytes. */
export function written(name, bytes) {
  writeFileSync(scratch(name), bytes);
  return scratch(name);
}

const COMMAND = resolve(process.env.SPLINECODEC ?? join(ROOT, ".venv/bin/splinecodec"));
/** The Python in which the command is installed. */
export const PYTHON = join(dirname(COMMAND), "python");

/** The options of a test that needs a program. It is skipped without it, except in CI. */
export function needs(found, advice) {
  return { skip: !found && !process.env.CI && advice };
}

export const needsCommand = needs(existsSync(COMMAND), "run `make demo` first, or set SPLINECODEC to the command");

/** Runs the command, and returns its report. */
export function command(...words) {
  return JSON.parse(execFileSync(COMMAND, [...words, "--json"], { stdio: "pipe" }));
}

/** A seeded generator of whole numbers below a limit. */
export function randomNumbers(seed) {
  let state = seed;
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

/** Where each page of an intact stream starts and ends, by docs/format.md. */
export function pagesIn(stream) {
  const [bytes, pages] = [Buffer.from(stream), []];
  for (let start = bytes.readUInt16LE(5), end; start < bytes.length; start = end) {
    end = start + 21 + bytes.readUIntLE(start + 14, 3);
    if (bytes[start + 2] === 0) pages.push({ start, end });
  }
  return pages;
}

/** A stream of so many pages of 2^20 zeros, which takes 21 bytes for each. */
export function silence(pages) {
  const [encoder, page] = [new Encoder({ sampleRate: 2 ** 19, channels: 2, frameMs: 125 }), new Int16Array(2 ** 20)];
  return Buffer.concat([...Array.from({ length: pages }, () => encoder.encode(page)), encoder.finish()]);
}

export function chunk(id, data) {
  const [head, body] = [Buffer.from(`${id}size`), Buffer.from(data)];
  head.writeUInt32LE(body.length, 4);
  return Buffer.concat([head, body, Buffer.alloc(body.length % 2)]);
}

/** A WAV file of these bytes of audio, with chunks before and after them. */
export function wav(audio, { coding = 1, channels = 1, rate = 16000, bits = 16, before = [], after = [] } = {}) {
  const [format, block] = [Buffer.alloc(16), (channels * bits) / 8];
  format.writeUInt16LE(coding, 0);
  format.writeUInt16LE(channels, 2);
  format.writeUInt32LE(rate, 4);
  format.writeUInt32LE(rate * block, 8);
  format.writeUInt16LE(block, 12);
  format.writeUInt16LE(bits, 14);
  const data = chunk("data", new Uint8Array(audio.buffer, audio.byteOffset, audio.byteLength));
  return chunk("RIFF", Buffer.concat([Buffer.from("WAVE"), chunk("fmt ", format), ...before, data, ...after]));
}

export function titleChunk(title) {
  return chunk("LIST", Buffer.concat([Buffer.from("INFO"), chunk("INAM", `${title}\0`)]));
}
