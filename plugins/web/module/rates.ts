/** Words the refusal of a `kbps`. The library's own sentence cannot name the range, which depends on the options. */

import { OptionError } from "./errors.ts";
import type { EncodeOptions } from "./types.ts";

// docs/format.md has these limits.
const LEAST_BITS = { waveform: 1.5, listening: 0.75 };
const MOST_BITS = 10;
const LEAST_CHANNEL_BYTES = 5;

export function rateError({ sampleRate, channels = 1, frameMs = 20, tune, kbps }: EncodeOptions): OptionError {
  const frameLength = Math.max(1, Math.round((sampleRate * frameMs) / 1000));
  const rate = (bits: number) => Number(((bits * sampleRate * channels) / 1000).toPrecision(6));
  const least = (bits: number) => rate(Math.max(bits, (8 * LEAST_CHANNEL_BYTES) / frameLength));
  const [from, listening, to] = [least(LEAST_BITS[tune ?? "waveform"]), least(LEAST_BITS.listening), rate(MOST_BITS)];
  const audio = `${channels} channel(s) at ${sampleRate} Hz in frames of ${frameLength} samples`;
  if (from > to) return new OptionError(`kbps = ${kbps}: no rate suits ${audio}; raise frameMs`);
  const lower = listening < from && Number(kbps) < from ? `; with tune: "listening" it goes down to ${listening}` : "";
  return new OptionError(`kbps = ${kbps}: it must be from ${from} to ${to} for ${audio}${lower}`);
}
