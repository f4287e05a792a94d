/** The live loopback's last seconds, for its picture and its figures. */

import type { Outline } from "../jobs/outline.ts";
import type { Outlines } from "../ui/signal-switch.ts";

/** Sums over some frames, at full scale 1. */
export interface Tally {
  signal: number;
  noise: number;
  bytes: number;
  length: number;
}

const FULL_SCALE = 32768;
const BINS_A_FRAME = 4;
/** Six seconds, in frames of 20 ms. */
export const SHOWN_BINS = 300 * BINS_A_FRAME;
/** One second. */
const RECENT_FRAMES = 50;

export class History {
  readonly outlines: Outlines = { original: emptyOutline(), coded: emptyOutline(), error: emptyOutline() };
  /** All frames since the last `restart`. */
  total = sum([]);
  #recent: Tally[] = [];

  get lastSecond(): Tally {
    return sum(this.#recent);
  }

  add(originalFrame: Int16Array, codedFrame: Int16Array, bytes: number): void {
    const original = Float32Array.from(originalFrame, (sample) => sample / FULL_SCALE);
    const coded = Float32Array.from(codedFrame, (sample) => sample / FULL_SCALE);
    const error = coded.map((sample, i) => sample - (original[i] as number));
    scroll(this.outlines.original, original);
    scroll(this.outlines.coded, coded);
    scroll(this.outlines.error, error);
    const tally = { signal: energy(original), noise: energy(error), bytes, length: original.length };
    this.total = sum([this.total, tally]);
    this.#recent = [...this.#recent.slice(1 - RECENT_FRAMES), tally];
  }

  /** Starts the figures anew, as for another setting. The picture goes on. */
  restart(): void {
    [this.total, this.#recent] = [sum([]), []];
  }
}

function emptyOutline(): Outline {
  return { binLength: 1, low: new Float32Array(SHOWN_BINS), high: new Float32Array(SHOWN_BINS) };
}

function scroll({ low, high }: Outline, frame: Float32Array): void {
  low.copyWithin(0, BINS_A_FRAME);
  high.copyWithin(0, BINS_A_FRAME);
  for (let bin = 0; bin < BINS_A_FRAME; bin++) {
    const part = frame.subarray((bin * frame.length) / BINS_A_FRAME, ((bin + 1) * frame.length) / BINS_A_FRAME);
    low[SHOWN_BINS - BINS_A_FRAME + bin] = Math.min(0, ...part);
    high[SHOWN_BINS - BINS_A_FRAME + bin] = Math.max(0, ...part);
  }
}

function energy(samples: Float32Array): number {
  return samples.reduce((total, sample) => total + sample * sample, 0);
}

function sum(tallies: Tally[]): Tally {
  const total = (key: keyof Tally) => tallies.reduce((sum, tally) => sum + tally[key], 0);
  return { signal: total("signal"), noise: total("noise"), bytes: total("bytes"), length: total("length") };
}
