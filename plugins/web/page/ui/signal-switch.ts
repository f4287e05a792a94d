/** The switch between original, coded and error. */

import { type Mix, mixOf, type Signal } from "../audio/mixer.ts";
import type { Outline } from "../jobs/outline.ts";
import { find } from "./dom.ts";
import type { Layer } from "./waveform.ts";

const BOOST = 10; // 20 dB

export interface Outlines {
  original: Outline;
  coded: Outline;
  error: Outline;
}

export class SignalSwitch {
  readonly #root: HTMLElement;

  constructor(panel: HTMLElement, onChange: () => void) {
    this.#root = find(panel, ".signals");
    this.#root.addEventListener("change", onChange);
  }

  get mix(): Mix {
    return mixOf(this.#signal, this.#errorGain);
  }

  /** The picture of what is heard. The error lies over the signal, at the gain at which it is heard. */
  layers({ original, coded, error }: Outlines): Layer[] {
    if (this.#signal === "original") return [[original, "--wave-original"]];
    const gain = this.#errorGain;
    const [low, high] = [error.low.map((sample) => sample * gain), error.high.map((sample) => sample * gain)];
    const behind: Layer = this.#signal === "coded" ? [coded, "--wave"] : [original, "--line"];
    return [behind, [{ ...error, low, high }, "--wave-error"]];
  }

  get #signal(): Signal {
    return find<HTMLInputElement>(this.#root, "[type=radio]:checked").value as Signal;
  }

  get #errorGain(): number {
    return this.#signal === "error" && find<HTMLInputElement>(this.#root, "[type=checkbox]").checked ? BOOST : 1;
  }
}
