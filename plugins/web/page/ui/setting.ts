/** The choice of bits, a rate, a quality or lossless. */

import { find, withCode } from "./dom.ts";

export type Setting = { bits: number } | { kbps: number } | { sqnrDb: number } | { lossless: true };

type Kind = "bits" | "kbps" | "sqnrDb" | "lossless";

/** A slider's range. A number that is typed is held within it, and the page then says so. */
interface Scale {
  label: string;
  unit: string;
  min: number;
  max: number;
  value: number;
  /** What the user asked for, if anything. */
  wanted?: number;
}

const ABOUT: Record<Kind, [about: string, flag: string]> = {
  bits: ["Direct mode: the spline compandor gives each sample this many bits.", "--bits"],
  kbps: ["Fixed rate: the truest waveform that fits this rate.", "--kbps"],
  sqnrDb: ["Fixed quality: every frame reaches this SQNR, in as few bytes as it takes.", "--sqnr-db"],
  lossless: ["Every sample comes back exactly as it was.", "--lossless"],
};
/** The fixed-rate mode's range, and where its slider starts. */
const BITS_A_SAMPLE = { min: 1.5, max: 10, value: 3 };

export class SettingPicker {
  readonly #root: HTMLElement;
  readonly #slider: HTMLInputElement;
  readonly #number: HTMLInputElement;
  readonly #scales: Partial<Record<Kind, Scale>> = {
    bits: { label: "Bits a sample", unit: "bits", min: 2, max: 12, value: 7 },
    sqnrDb: { label: "SQNR in dB", unit: "dB", min: 5, max: 100, value: 35 },
  };

  constructor(panel: HTMLElement, onChange: () => void) {
    this.#root = panel;
    this.#slider = find(panel, ".amount [type=range]");
    this.#number = find(panel, ".amount [type=number]");
    this.#slider.addEventListener("input", () => this.#read(this.#slider));
    for (const input of [this.#slider, this.#number, find(panel, ".kinds")]) {
      input.addEventListener("change", () => {
        this.#read(input);
        onChange();
      });
    }
    this.#show();
  }

  get value(): Setting {
    return { [this.#kind]: this.#scales[this.#kind]?.value ?? true } as Setting;
  }

  /** Sets the range of rates for audio of this shape. A chosen rate stays, as far as the range allows. */
  setShape(sampleRate: number, channels: number): void {
    const thousands = (sampleRate * channels) / 1000;
    const min = Math.ceil(BITS_A_SAMPLE.min * thousands);
    // Frames are whole samples, which can leave the very top of the range out of reach.
    const max = Math.max(min, Math.floor(BITS_A_SAMPLE.max * thousands * (sampleRate % 50 ? 0.99 : 1)));
    const wanted = this.#scales.kbps?.wanted;
    const value = Math.max(min, Math.min(wanted ?? Math.round(BITS_A_SAMPLE.value * thousands), max));
    this.#scales.kbps = { label: "Rate in kbit/s", unit: "kbit/s", min, max, value, wanted };
    this.#show();
  }

  get #kind(): Kind {
    return find<HTMLInputElement>(this.#root, ".kinds :checked").value as Kind;
  }

  #read(input: HTMLElement): void {
    const scale = this.#scales[this.#kind];
    if (scale && input instanceof HTMLInputElement && input.value) {
      scale.wanted = input.valueAsNumber;
      const value = this.#kind === "bits" ? Math.round(scale.wanted) : scale.wanted;
      scale.value = Math.max(scale.min, Math.min(value, scale.max));
    }
    this.#show();
  }

  #show(): void {
    const scale = this.#scales[this.#kind];
    const [about, flag] = ABOUT[this.#kind];
    const option = scale ? `${flag} ${scale.value}` : flag;
    find(this.#root, ".about").replaceChildren(...withCode(`${about} On the command line, this is \`${option}\`.`));
    find(this.#root, ".amount").hidden = !scale;
    if (!scale) return;
    const { min, max, unit, value, wanted = value } = scale;
    // One line either way, so that the Save button does not move from under the click that ends the typing.
    const [limits, range] = [find(this.#root, ".limits"), `From ${min} to ${max} ${unit}`];
    const reason = wanted < min || wanted > max ? range : "Bits are whole";
    limits.textContent = wanted === value ? `${range}.` : `${reason}, so ${value} is used.`;
    limits.classList.toggle("changed", wanted !== value);
    find(this.#root, ".unit").textContent = scale.unit;
    [this.#slider.min, this.#slider.max] = [String(scale.min), String(scale.max)];
    for (const input of [this.#slider, this.#number]) {
      input.valueAsNumber = scale.value;
      input.setAttribute("aria-label", scale.label);
    }
  }
}
