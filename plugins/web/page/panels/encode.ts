/** The panel that encodes a WAV file, and compares the result with it. */

import type { Encoded, WavDescription } from "../jobs/encoding.ts";
import { type Entry, fillList, find, save } from "../ui/dom.ts";
import { SettingPicker } from "../ui/setting.ts";
import { Voices } from "../ui/voices.ts";
import { count, decibels, fileSize, NO_FIGURE, percent, rates, theory } from "../ui/words.ts";
import { FilePanel } from "./file-panel.ts";

export class EncodePanel extends FilePanel {
  readonly #setting: SettingPicker;
  readonly #voices: Voices;
  readonly #figures: HTMLElement;
  #source: { file: File; wav: WavDescription } | undefined;
  #encoded: Encoded | undefined;

  constructor(root: HTMLElement) {
    super(root);
    this.#setting = new SettingPicker(root, () => void this.#encode());
    this.#voices = new Voices(root, () => this.#showVoice());
    this.#figures = find(root, ".figures");
    this.saveButton.addEventListener("click", () => {
      if (this.#source && this.#encoded) save(this.#encoded.stream, this.#source.file.name, ".splc");
    });
  }

  protected async load(file: File): Promise<void> {
    const wav = await this.jobs.run("describeWav", file);
    this.#source = { file, wav };
    this.#setting.suit(wav.sampleRate, wav.channels);
    this.#forgetResult(wav);
    this.present(file, wav, wav.length);
    for (const warning of wav.warnings) this.notices.warning(`A note on ${file.name}`, warning);
    await this.#encode();
  }

  /** The last result plays on until the new one is there, which then takes over at the same position. */
  async #encode(): Promise<void> {
    if (!this.#source) return;
    const { file, wav } = this.#source;
    this.jobs.cancel();
    this.notices.clear("problem");
    this.saveButton.disabled = true;
    this.#figures.ariaBusy = "true";
    const showProgress = (text: string) => {
      this.status = text;
      if (!this.#encoded) this.deck.note = text;
    };
    showProgress("Encoding…");
    try {
      this.#encoded = await this.jobs.run("encodeWav", { file, setting: this.#setting.value }, (done) => {
        showProgress(`Encoding… ${percent(done)}`);
      });
      const { stream } = this.#encoded;
      this.offer({ coded: stream, original: file }, wav.sampleRate, wav.length);
      this.#showVoice();
      fillList(this.#figures, figures(wav, this.#encoded));
      this.status = `${Math.round((100 * stream.size) / file.size)}% of the WAV file’s ${fileSize(file.size).replace(" ", "\u00a0")}.`;
      this.saveButton.disabled = false;
    } catch (problem) {
      this.#forgetResult(wav);
      this.status = "Nothing was encoded.";
      this.notices.problem(`${file.name} cannot be encoded`, problem);
    }
    this.#figures.ariaBusy = "false";
  }

  #forgetResult({ sampleRate, length }: WavDescription): void {
    this.#encoded = undefined;
    this.deck.reset(sampleRate, length);
    fillList(this.#figures, [
      ["Measured SQNR", NO_FIGURE],
      ["Size", NO_FIGURE],
    ]);
  }

  #showVoice(): void {
    this.deck.player.setMix(this.#voices.mix);
    if (this.#encoded) this.deck.show(this.#voices.layers(this.#encoded.outlines));
  }
}

function figures({ length, sampleRate, channels }: WavDescription, encoded: Encoded): Entry[] {
  const { stream, sqnrDb, segmentalSqnrDb, theoreticalSqnrDb } = encoded;
  const sizes = [count(stream.size, "byte"), ...(length ? rates(stream.size, length, sampleRate, channels) : [])];
  const segmental = Number.isNaN(segmentalSqnrDb) ? "" : `${decibels(segmentalSqnrDb)} segmental`;
  const remark = sqnrDb === Infinity ? "no sample differs" : Number.isNaN(sqnrDb) ? "the audio is silent" : segmental;
  return [
    ["Measured SQNR", decibels(sqnrDb), remark],
    ...theory(theoreticalSqnrDb),
    ["Size", fileSize(stream.size), sizes.join("\n")],
  ];
}
