/** Refuses samples that 16 bits would ruin, where 16 bits were assumed and not asked for. The rules are Python's. */

import { DataError } from "./errors.ts";
import { fullScale, naturalSubtype } from "./memory.ts";
import type { Samples, Shape } from "./types.ts";

/** Of full scale. Filtering and resampling take clipped audio to about 1.4. */
const MAX_OVERSHOOT = 1.5;
const STEP = 2 ** -15;
/** 24-bit values in the low bits of an Int32Array stay under this. */
const FAINT = 128 * STEP;
/** Speech has frames with this many times the power of others, and a room's noise has none. */
const SPEECH_RANGE = 100;
/** A microphone delivers less at a time. */
const RECORDING_SECONDS = 0.5;
const FRAMES_A_SECOND = 50;

/**
 * Watches the chunks of one encoder. Audio can be too faint only until the first sound at an ordinary level, so that
 * a pause or a fade is never refused. Nor is a microphone that starts in a quiet room.
 */
export class ScaleCheck {
  readonly #samplesASecond: number;
  #isFaint = true;
  // The faint audio so far: its peak, the range of its frames' powers, and its samples.
  #peak = 0;
  #leastPower = Infinity;
  #mostPower = 0;
  #count = 0;

  constructor({ sampleRate, channels }: Shape) {
    this.#samplesASecond = sampleRate * channels;
  }

  check(samples: Samples): void {
    if (naturalSubtype(samples) === "PCM_16") return;
    let peak = 0;
    for (const sample of samples) peak = Math.max(peak, Math.abs(sample));
    peak /= fullScale(samples);
    if (!Number.isFinite(peak)) return; // The library refuses these.
    if (peak > MAX_OVERSHOOT) {
      throw refusal(samples, `reach ${Number(peak.toPrecision(3))} times full scale, and would be clipped`);
    }
    this.#isFaint &&= peak < FAINT;
    if (this.#isFaint && this.#isLost(samples, peak)) {
      throw refusal(samples, `reach only ${Math.round(20 * Math.log10(this.#peak))} dBFS, and would be rounded away`);
    }
  }

  #isLost(samples: Samples, peak: number): boolean {
    const scale = fullScale(samples);
    if (samples.every((sample) => Number.isInteger(sample / scale / STEP))) return false;
    const frames = Math.max(1, Math.floor(samples.length / Math.ceil(this.#samplesASecond / FRAMES_A_SECOND)));
    for (let place = 0; place < frames; place++) {
      const frame = samples.subarray((place * samples.length) / frames, ((place + 1) * samples.length) / frames);
      let power = 0;
      for (const sample of frame) power += (sample / scale) ** 2 / frame.length;
      if (power) this.#leastPower = Math.min(this.#leastPower, power);
      this.#mostPower = Math.max(this.#mostPower, power);
    }
    this.#peak = Math.max(this.#peak, peak);
    this.#count += samples.length;

    const [vanishes, varies] = [this.#peak <= STEP, this.#mostPower > SPEECH_RANGE * this.#leastPower];
    // No 24-bit converter sets the lowest 8 bits.
    if (vanishes && naturalSubtype(samples) === "PCM_32" && samples.some((sample) => sample & 0xff)) return true;
    const long = RECORDING_SECONDS * this.#samplesASecond;
    return samples.length >= long ? vanishes || varies : vanishes && varies && this.#count >= long;
  }
}

function refusal(samples: Samples, fault: string): DataError {
  const ways = `set subtype to "${naturalSubtype(samples)}" to keep them, or to "PCM_16" to accept that`;
  return new DataError(
    `these samples ${fault} as PCM_16; ${ways}, or scale them to a full scale of ${fullScale(samples)}`,
  );
}
