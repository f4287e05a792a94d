/** The outline of a waveform: its lowest and highest sample in each of a bounded number of equal bins. */

export interface Outline {
  /** The samples per channel in a bin. */
  binLength: number;
  low: Float32Array;
  high: Float32Array;
}

/** At least half of them are in use, which is a bin for each pixel of a wide and sharp screen. */
const BINS = 4096;

/** Lossless floats may be NaN, infinite or beyond all reason. Those are drawn and played as silence. */
export function audible(sample: number): number {
  return Math.abs(sample) <= 2 ** 32 ? sample : 0;
}

/** Needs no length in advance: when the bins are full, pairs merge. */
export class Outliner {
  /** The samples per channel so far. */
  length = 0;
  #binLength = 1;
  readonly #low = new Float32Array(BINS);
  readonly #high = new Float32Array(BINS);
  readonly #channels: number;

  constructor(channels: number) {
    this.#channels = channels;
  }

  /** Takes the next interleaved samples, of which `scale` times one is at full scale 1. */
  add(samples: ArrayLike<number>, scale = 1): void {
    for (let at = 0; at < samples.length; ) {
      if (this.length === BINS * this.#binLength) this.#merge();
      const bin = Math.floor(this.length / this.#binLength);
      const stop = Math.min(samples.length, at + ((bin + 1) * this.#binLength - this.length) * this.#channels);
      this.length += (stop - at) / this.#channels;
      let [low, high] = [0, 0];
      for (; at < stop; at++) {
        const sample = audible(samples[at] as number);
        if (sample < low) low = sample;
        else if (sample > high) high = sample;
      }
      this.#low[bin] = Math.min(this.#low[bin] as number, low * scale);
      this.#high[bin] = Math.max(this.#high[bin] as number, high * scale);
    }
  }

  /** Leaves so many samples per channel empty. */
  skip(length: number): void {
    this.length += length;
    while (this.length > BINS * this.#binLength) this.#merge();
  }

  get outline(): Outline {
    const used = Math.ceil(this.length / this.#binLength);
    return { binLength: this.#binLength, low: this.#low.slice(0, used), high: this.#high.slice(0, used) };
  }

  #merge(): void {
    for (let bin = 0; bin < BINS; bin++) {
      this.#low[bin] = Math.min(0, ...this.#low.subarray(2 * bin, 2 * bin + 2));
      this.#high[bin] = Math.max(0, ...this.#high.subarray(2 * bin, 2 * bin + 2));
    }
    this.#binLength *= 2;
  }
}
