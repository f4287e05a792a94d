/** Numbers and names as the page shows them. Figures have the digits that the `splinecodec` command gives them. */

import type { Subtype } from "../../module/index.ts";
import type { Entry } from "./dom.ts";

export const NO_FIGURE = "–";

export const DEPTHS: Record<Subtype, string> = {
  PCM_U8: "8-bit",
  PCM_16: "16-bit",
  PCM_24: "24-bit",
  PCM_32: "32-bit",
  FLOAT: "32-bit float",
  DOUBLE: "64-bit float",
};

export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

export function fileSize(bytes: number): string {
  const thousands = Math.min(3, Math.floor(Math.log10(bytes + 50) / 3));
  return thousands ? `${(bytes / 1000 ** thousands).toFixed(1)} ${"kMG"[thousands - 1]}B` : count(bytes, "byte");
}

export function kilohertz(sampleRate: number): string {
  return sampleRate < 1000 ? `${sampleRate} Hz` : `${sampleRate / 1000} kHz`;
}

export function channelNames(channels: number): string {
  return ["mono", "stereo"][channels - 1] ?? `${channels} channels`;
}

/** An SQNR. It is infinite for an exact copy, and has no value for silence. */
export function decibels(value: number | undefined): string {
  if (value === Infinity) return "Exact";
  return value !== undefined && Number.isFinite(value) ? `${value.toFixed(2).replace("-", "−")} dB` : NO_FIGURE;
}

/** The theory's figure, in the mode that has one. */
export function theory(sqnrDb: number | undefined): Entry[] {
  return sqnrDb === undefined ? [] : [["SQNR in theory", decibels(sqnrDb), "for a Laplacian source"]];
}

/** The rate in kbit/s and in bits a sample, of so many bytes for so many samples per channel. */
export function rates(bytes: number, length: number, sampleRate: number, channels: number): [string, string] {
  if (!length) return [NO_FIGURE, ""];
  const bits = (8 * bytes) / length;
  return [`${((bits * sampleRate) / 1000).toFixed(1)} kbit/s`, `${(bits / channels).toFixed(2)} bits a sample`];
}

/** Such as 0:07.1 or 1:02:03. */
export function clock(seconds: number, decimals = 0): string {
  const ticks = Math.floor(seconds * 10 ** decimals + 1e-6);
  const whole = Math.floor(ticks / 10 ** decimals);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const two = (number: number) => String(number).padStart(2, "0");
  const fraction = decimals ? `.${String(ticks % 10 ** decimals).padStart(decimals, "0")}` : "";
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}${fraction}`;
}

export function percent(fraction: number): string {
  return `${Math.floor(100 * fraction)}%`;
}

/** One of the module's messages, which are worded for programmers, as a sentence about a file. */
export function sentence(message: string): string {
  const text = message
    .replace(/^at [^:]*: /, "")
    .replace(/\bstream\b/g, "file")
    .replace(/with: (splinecodec [a-z -]+)/, "with `$1`");
  return text.charAt(0).toUpperCase() + text.slice(1) + (/[.!?]$/.test(text) ? "" : ".");
}
