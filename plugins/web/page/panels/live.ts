/** The panel of the microphone loopback. */

import { History, SHOWN_BINS, type Tally } from "../audio/history.ts";
import type { WorkletMessage } from "../audio/loopback.worklet.ts";
import { Microphone, SPEECH_RATE } from "../audio/microphone.ts";
import { fillList, find, setIcon } from "../ui/dom.ts";
import { Notices } from "../ui/notices.ts";
import { SettingPicker } from "../ui/setting.ts";
import { SignalSwitch } from "../ui/signal-switch.ts";
import { decibels, kilohertz, rates, theory } from "../ui/text.ts";
import { Waveform } from "../ui/waveform.ts";

/** Figures that change faster than this cannot be read. */
const FIGURES_EVERY_MS = 250;
/** The picture's height stands for at least this level, so that a quiet room looks quiet. */
const LEAST_PEAK = 0.2;

export class LivePanel {
  readonly root: HTMLElement;
  readonly notices: Notices;
  readonly #setting: SettingPicker;
  readonly #switch: SignalSwitch;
  readonly #waveform: Waveform;
  /** Set while the microphone is wanted: from the click on, while the browser may still be asking. */
  #request: object | undefined;
  #microphone: Microphone | undefined;
  #history = new History();
  #theoreticalSqnrDb: number | undefined;
  #figuresShownAt = 0;
  #frame = 0;

  constructor(root: HTMLElement) {
    this.root = root;
    this.notices = new Notices(root);
    this.#setting = new SettingPicker(root, () => this.#microphone?.setSetting(this.#setting.value));
    this.#setting.setShape(SPEECH_RATE, 1);
    this.#switch = new SignalSwitch(root, () => this.#microphone?.setMix(this.#switch.mix));
    this.#waveform = new Waveform(find(root, "canvas"));
    find(root, ".start").addEventListener("click", () => (this.#request ? this.leave() : void this.#start()));
    this.#showFigures();
  }

  /** Turns the microphone off. */
  leave(): void {
    this.#microphone?.close();
    this.#request = this.#microphone = undefined;
    this.#history = new History();
    this.#theoreticalSqnrDb = undefined;
    this.#showState("The microphone is off.");
    this.#showFigures();
  }

  async #start(): Promise<void> {
    const request = {};
    this.#request = request;
    this.notices.clear();
    this.#showState("Waiting for the microphone…");
    try {
      const microphone = await Microphone.open(this.#switch.mix);
      if (this.#request !== request) return microphone.close();
      this.#microphone = microphone;
      microphone.listen(
        (message) => this.#onMessage(message),
        () => this.#fail("The microphone has stopped", "It was unplugged, or the browser took it away."),
      );
      this.#setting.setShape(microphone.sampleRate, 1);
      microphone.setSetting(this.#setting.value);
      microphone.setMix(this.#switch.mix);
      this.#showState(`Listening at ${kilohertz(microphone.sampleRate)}. The codec’s delay is one frame, 20 ms.`);
    } catch (problem) {
      if (this.#request === request) this.#fail("The microphone cannot be used", problem);
    }
  }

  #fail(title: string, cause: unknown): void {
    this.leave();
    this.notices.problem("microphone", title, cause);
  }

  #onMessage(message: WorkletMessage): void {
    if (message.kind === "problem") {
      this.#fail("This setting cannot be used", message.message);
    } else if (message.kind === "setting") {
      this.#theoreticalSqnrDb = message.theoreticalSqnrDb;
      this.#history.restart();
    } else {
      this.#history.add(message.original, message.coded, message.bytes);
      this.#frame ||= requestAnimationFrame((now) => this.#draw(now));
    }
  }

  #draw(now: number): void {
    this.#frame = 0;
    this.#waveform.show(this.#switch.layers(this.#history.outlines), SHOWN_BINS, LEAST_PEAK);
    if (now - this.#figuresShownAt < FIGURES_EVERY_MS) return;
    this.#figuresShownAt = now;
    this.#showFigures();
  }

  #showState(status: string): void {
    const button = find(this.root, ".start");
    setIcon(button, this.#request ? "stop" : "mic");
    find(button, "span").textContent = this.#request ? "Stop the microphone" : "Start the microphone";
    find(this.root, ".idle").hidden = this.#microphone !== undefined;
    find(this.root, ".status").textContent = status;
  }

  #showFigures(): void {
    const { lastSecond, total } = this.#history;
    const sqnr = ({ signal, noise }: Tally) => decibels(10 * Math.log10(signal / noise));
    fillList(find(this.root, ".figures"), [
      ["Measured SQNR", sqnr(lastSecond), total.signal ? `in the last second\n${sqnr(total)} overall` : ""],
      ...theory(this.#theoreticalSqnrDb),
      ["Rate", ...rates(lastSecond.bytes, lastSecond.length, this.#microphone?.sampleRate ?? 0, 1)],
    ]);
  }
}
