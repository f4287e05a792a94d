/** Makes the three signals out of two. The error is the coded signal less the original. */

export type Signal = "original" | "coded" | "error";

/** How much of each signal is heard. */
export interface Mix {
  original: number;
  coded: number;
}

/** The time constant of a switch: short enough to seem instant, and long enough not to click. */
const FADE_SECONDS = 0.004;

export function mixOf(signal: Signal, errorGain = 1): Mix {
  if (signal === "error") return { original: -errorGain, coded: errorGain };
  return { original: Number(signal === "original"), coded: Number(signal === "coded") };
}

export class Mixer {
  readonly original: GainNode;
  readonly coded: GainNode;

  constructor(context: AudioContext, mix: Mix) {
    this.original = new GainNode(context, { gain: mix.original });
    this.coded = new GainNode(context, { gain: mix.coded });
    this.original.connect(context.destination);
    this.coded.connect(context.destination);
  }

  /** Both gains move alike, so the sound fades from one signal to the other with nothing else between. */
  set(mix: Mix): void {
    const now = this.coded.context.currentTime;
    this.original.gain.setTargetAtTime(mix.original, now, FADE_SECONDS);
    this.coded.gain.setTargetAtTime(mix.coded, now, FADE_SECONDS);
  }
}
