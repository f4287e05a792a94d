/** Makes the three voices out of two signals. The error is the coded signal less the original. */

export type Voice = "original" | "coded" | "error";

/** How much of each signal is heard. */
export interface Mix {
  original: number;
  coded: number;
}

/** The time constant of a switch: short enough to seem instant, and long enough not to click. */
const FADE_SECONDS = 0.004;

export function mixOf(voice: Voice, errorGain = 1): Mix {
  if (voice === "error") return { original: -errorGain, coded: errorGain };
  return { original: Number(voice === "original"), coded: Number(voice === "coded") };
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

  /** Both gains move alike, so the sound fades from one voice to the other with nothing else between. */
  set(mix: Mix): void {
    const now = this.coded.context.currentTime;
    this.original.gain.setTargetAtTime(mix.original, now, FADE_SECONDS);
    this.coded.gain.setTargetAtTime(mix.coded, now, FADE_SECONDS);
  }
}
