/** A player with its waveform, its time scale and its button. */

import type { Damage } from "../../module/index.ts";
import { Player, type Track } from "../audio/player.ts";
import { element, find, setIcon } from "./dom.ts";
import type { Notices } from "./notices.ts";
import { onSeek } from "./seeking.ts";
import { clock } from "./text.ts";
import { type Layer, Waveform } from "./waveform.ts";

const TICK_SECONDS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];
const TICK_PIXELS = 70;
/** An arrow key moves by a twentieth of the recording, but no further than this. */
const LONGEST_STEP_SECONDS = 5;
const KEY_STEPS = new Map([
  ["ArrowLeft", -1],
  ["ArrowDown", -1],
  ["ArrowRight", 1],
  ["ArrowUp", 1],
]);

export class Deck {
  readonly player = new Player();
  readonly #root: HTMLElement;
  readonly #waveform: Waveform;
  readonly #slider: HTMLInputElement;
  readonly #button: HTMLButtonElement;
  #sampleRate = 1;
  #length = 0;
  #frame = 0;

  constructor(root: HTMLElement, notices: Notices) {
    this.#root = root;
    this.#waveform = new Waveform(find(root, ".waveform canvas"));
    this.#slider = find(root, ".position");
    this.#button = find(root, ".toggle");
    this.player.onChange = (problem) => {
      this.#button.setAttribute("aria-label", this.player.playing ? "Pause" : "Play");
      setIcon(this.#button, this.player.playing ? "pause" : "play");
      this.#follow();
      if (problem) notices.problem("playing", "Playing has stopped", problem);
      else if (this.player.playing) notices.clear("playing");
    };
    this.#button.addEventListener("click", () => this.#toggle());
    onSeek(this.#slider, (fraction) => this.#seek(fraction * this.#length));
    this.#slider.addEventListener("keydown", (event) => this.#onKey(event));
    new ResizeObserver(() => this.#drawRuler()).observe(find(root, ".ruler"));
  }

  /** Empties the deck for a recording of this rate and length. */
  reset(sampleRate: number, length: number): void {
    [this.#sampleRate, this.#length] = [sampleRate, length];
    this.#button.disabled = this.#slider.disabled = true;
    this.player.unload();
    this.show([]);
    this.markDamage([]);
    this.#drawRuler();
  }

  load(track: Track): void {
    this.#length = track.length;
    this.#button.disabled = this.#slider.disabled = !track.length;
    this.player.load(track);
    this.#follow();
    this.#drawRuler();
  }

  show(layers: Layer[]): void {
    this.#waveform.show(layers, this.#length);
    this.note = "";
  }

  /** Marks that lie closer together than a thousandth of the waveform become one. */
  markDamage(damages: Damage[]): void {
    const spans: [from: number, to: number][] = [];
    for (const { start, end } of damages) {
      const [from, to, last] = [(100 * start) / this.#length, (100 * end) / this.#length, spans.at(-1)];
      if (last && from - last[1] < 0.1) last[1] = to;
      else spans.push([from, to]);
    }
    const marks = spans.map(([from, to]) => {
      const mark = element("span");
      Object.assign(mark.style, { left: `${from}%`, width: `${to - from}%` });
      return mark;
    });
    find(this.#root, ".damage").replaceChildren(...marks);
  }

  /** Words in place of a waveform that is not there yet. */
  set note(text: string) {
    find(this.#root, ".idle").textContent = text;
  }

  /** Moves the keyboard's focus here, unless it is in use on something that can be seen. */
  offerFocus(): void {
    const focused = document.activeElement;
    if (focused === document.body || !focused?.getClientRects().length) this.#button.focus({ preventScroll: true });
  }

  #toggle(): void {
    if (this.player.playing) this.player.pause();
    else this.player.play();
  }

  #seek(position: number): void {
    this.player.seek(position);
    this.#follow();
  }

  #onKey(event: KeyboardEvent): void {
    const steps = KEY_STEPS.get(event.key);
    if (event.altKey || event.ctrlKey || event.metaKey || (!steps && event.key !== " ")) return;
    event.preventDefault();
    const step = Math.min(this.#length / 20, LONGEST_STEP_SECONDS * this.#sampleRate);
    if (steps) this.#seek(this.player.position + steps * step);
    else this.#toggle();
  }

  /** Shows the position, and keeps doing so while it moves. */
  #follow(): void {
    cancelAnimationFrame(this.#frame);
    const { position, playing } = this.player;
    const fraction = this.#length ? position / this.#length : 0;
    const [seconds, total] = [position / this.#sampleRate, this.#length / this.#sampleRate];
    const decimals = total < 1 ? 2 : total < 60 ? 1 : 0;
    this.#slider.valueAsNumber = fraction;
    this.#slider.setAttribute("aria-valuetext", `${clock(seconds)} of ${clock(total)}`);
    find(this.#root, ".playhead").style.width = `${100 * fraction}%`;
    find(this.#root, ".now").textContent = clock(seconds, decimals);
    find(this.#root, ".total").textContent = clock(total, decimals);
    if (playing) this.#frame = requestAnimationFrame(() => this.#follow());
  }

  #drawRuler(): void {
    const ruler = find(this.#root, ".ruler");
    const total = this.#length / this.#sampleRate;
    const least = (total * TICK_PIXELS) / ruler.clientWidth;
    const step = TICK_SECONDS.find((seconds) => seconds >= least) ?? 3600 * Math.ceil(least / 3600);
    const ticks = Array.from({ length: Math.ceil((total - 0.7 * least) / step) }, (_, place) => {
      const tick = element("span", clock(place * step, step < 0.1 ? 2 : step < 1 ? 1 : 0));
      tick.style.left = `${(100 * place * step) / total}%`;
      return tick;
    });
    ruler.replaceChildren(...ticks);
  }
}
