/**
 * Tells stray bytes after a file's declared audio from more audio.
 *
 * The header is no help: a recorder that dies leaves one as tidy as that of a closed file. So the bytes are junk only
 * if all of them are filler, text or noise at full scale, and the end of the audio was not.
 */

import type { Samples } from "../../module/index.ts";
import { bytesAt } from "./bytes.ts";
import { fullScale, type SampleFormat, samplesIn } from "./codings.ts";

/** Both are whole samples of any width. */
const [COMPARED_BYTES, BLOCK_BYTES] = [3 * 2 ** 11, 3 * 2 ** 15];
/** Of full scale. Quiet audio of 8 bits may be printable, or one byte over and over. */
const QUIET = 0.04;
/** The mean difference between bytes. So may louder audio of 8 bits on an offset, but it moves slowly. */
const LEAST_TEXT_STEP = 12;
/** Random bytes reach 0.58 of full scale as PCM, and 0.31 as G.711. Speech stays far below unless it is clipped. */
const [LEAST_NOISE, LEAST_G711_NOISE, LEAST_RISE] = [0.34, 0.19, 3];
const FRAME_SAMPLES = 256;
/** Of the correlation between neighbours, in standard deviations of that in random bytes. */
const MOST_DEVIATIONS = 3;
const MOST_FLOAT = 2 ** 32;

/** Whether all from `end` on is no audio, given the audio from `start` up to there. */
export async function isJunk(file: Blob, start: number, end: number, format: SampleFormat): Promise<boolean> {
  const compared = Math.min(COMPARED_BYTES, end - start);
  const audio = await bytesAt(file, end - compared, compared);
  const isNarrow = format.coding.width === 1;
  const looksWritten = (bytes: Uint8Array) => isText(bytes) && !(isNarrow && meanStep(bytes) < LEAST_TEXT_STEP);
  const signs = [isFiller, looksWritten].filter((sign) => !sign(audio));
  const isG711 = format.coding.name.endsWith("LAW");
  const mostNoise = Math.max(isG711 ? LEAST_G711_NOISE : LEAST_NOISE, LEAST_RISE * noise(audio, format));
  for (let at = end; at < file.size; at += BLOCK_BYTES) {
    const bytes = await bytesAt(file, at, BLOCK_BYTES);
    if (isNarrow && bytes.some(Boolean) && isQuiet(samplesIn(bytes, format))) return false;
    if (!signs.some((sign) => sign(bytes)) && noise(bytes, format) <= mostNoise) return false;
  }
  return true;
}

function withoutZeros(bytes: Uint8Array): Uint8Array {
  return bytes.subarray(bytes.findIndex(Boolean), bytes.findLastIndex(Boolean) + 1);
}

/** One byte over and over, perhaps between zeros. */
function isFiller(bytes: Uint8Array): boolean {
  return withoutZeros(bytes).every((byte, _, all) => byte === all[0]);
}

function isText(given: Uint8Array): boolean {
  const bytes = withoutZeros(given);
  // A block may start or end within a letter, and an old code page has a letter here and there that is no UTF-8.
  const text = new TextDecoder().decode(bytes);
  const unreadable = text.split("\ufffd").length - 1;
  return bytes.length > 1 && !/[^\P{Cc}\s]/u.test(text) && unreadable <= bytes.length / 8;
}

function meanStep(given: Uint8Array): number {
  const bytes = withoutZeros(given);
  return bytes.reduce((sum, byte, at) => sum + Math.abs(byte - (bytes[at - 1] ?? byte)), 0) / (bytes.length - 1);
}

function isQuiet(samples: Samples): boolean {
  const most = QUIET * fullScale(samples);
  return samples.every((sample) => Math.abs(sample) < most);
}

/** The level of white noise in the quieter frames. One whose samples follow from those before has none. */
function noise(bytes: Uint8Array, format: SampleFormat): number {
  const samples = samplesIn(bytes.subarray(0, bytes.findLastIndex(Boolean) + 1), format);
  // Floats have no full scale, but random ones are huge.
  if (fullScale(samples) === 1) return Number(!samples.every((sample) => Math.abs(sample) < MOST_FLOAT));
  const size = Math.min(samples.length, FRAME_SAMPLES);
  const levels = Float64Array.from({ length: size && samples.length / size }, (_, frame) => {
    let [power, correlation, last] = [0, 0, 0];
    for (const sample of samples.subarray(frame * size, (frame + 1) * size)) {
      [power, correlation, last] = [power + sample ** 2, correlation + sample * last, sample];
    }
    const isWhite = Math.abs(correlation) < (MOST_DEVIATIONS * power) / Math.sqrt(size);
    return isWhite ? Math.sqrt(power / size) / fullScale(samples) : 0;
  });
  return levels.sort()[levels.length >> 2] ?? 0;
}
