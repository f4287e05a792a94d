/** Draws outlines on a canvas, one over the other, and again when its size or the colours change. */

import type { Outline } from "../jobs/outline.ts";

/** An outline, and the CSS property that holds its colour. */
export type Layer = [outline: Outline, colour: "--wave" | "--wave-original" | "--wave-error" | "--line"];

/** Quiet audio is drawn larger, but no more than this, lest silence look like noise. */
const MOST_ZOOM = 100;

export class Waveform {
  readonly #canvas: HTMLCanvasElement;
  #layers: Layer[] = [];
  #length = 0;
  #leastPeak = 0;

  constructor(canvas: HTMLCanvasElement) {
    this.#canvas = canvas;
    new ResizeObserver(() => this.#draw()).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
  }

  /** The canvas's width stands for `length` samples, and its height for the layers' peak, or for `leastPeak`. */
  show(layers: Layer[], length: number, leastPeak = 1 / MOST_ZOOM): void {
    [this.#layers, this.#length, this.#leastPeak] = [layers, length, leastPeak];
    this.#draw();
  }

  #draw(): void {
    const canvas = this.#canvas;
    const width = Math.round(canvas.clientWidth * devicePixelRatio);
    const height = Math.round(canvas.clientHeight * devicePixelRatio);
    [canvas.width, canvas.height] = [width, height];
    const pen = canvas.getContext("2d");
    if (!pen || !this.#length) return;
    const peaks = this.#layers.flatMap(([{ low, high }]) => [-Math.min(...low), Math.max(...high)]);
    const scale = (0.45 * height) / Math.max(this.#leastPeak, ...peaks);
    for (const [{ binLength, low, high }, colour] of this.#layers) {
      pen.fillStyle = getComputedStyle(canvas).getPropertyValue(colour);
      const binsPerPixel = this.#length / binLength / width;
      for (let x = 0; x < width && x * binsPerPixel < low.length; x++) {
        const first = Math.floor(x * binsPerPixel);
        const stop = Math.max(first + 1, Math.floor((x + 1) * binsPerPixel));
        const top = Math.max(...high.subarray(first, stop)) * scale;
        const bottom = Math.min(...low.subarray(first, stop)) * scale;
        // Silence is a thin line, except in the error, where it would look like a fault.
        const least = colour === "--wave-error" ? 0 : devicePixelRatio / 2;
        pen.fillRect(x, height / 2 - Math.max(top, least), 1, Math.max(top, least) + Math.max(-bottom, least));
      }
    }
  }
}
