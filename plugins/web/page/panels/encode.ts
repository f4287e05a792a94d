/** The panel that encodes a WAV file, and compares the result with it. */

import type { Encoded, WavDescription } from "../jobs/encoding.ts";
import { type Entry, fillList, find, save } from "../ui/dom.ts";
import { SettingPicker } from "../ui/setting.ts";
import { SignalSwitch } from "../ui/signal-switch.ts";
import { count, decibels, fileSize, NO_FIGURE, percent, rates, theory } from "../ui/text.ts";
import { FilePanel } from "./file-panel.ts";

export class EncodePanel extends FilePanel<WavDescription> {
  readonly #setting: SettingPicker;
  readonly #switch: SignalSwitch;
  readonly #figures: HTMLElement;
  #source: { file: File; wav: WavDescription } | undefined;
  #encoded: Encoded | undefined;

  constructor(root: HTMLElement) {
    super(root);
    this.#setting = new SettingPicker(root, () => void this.#encode());
    this.#switch = new SignalSwitch(root, () => this.#showSignal());
    this.#figures = find(root, ".figures");
    this.saveButton.addEventListener("click", () => this.#save());
  }

  protected async load(file: File, wav: WavDescription): Promise<void> {
    this.#source = { file, wav };
    this.#setting.setShape(wav.sampleRate, wav.channels);
    this.#forgetResult(wav);
    this.present(file, wav, wav.length);
    for (const warning of wav.warnings) this.notices.warning("file", `A note on ${file.name}`, warning);
    await this.#encode();
  }

  /** A click on Save may itself have started the encoding, by leaving the number. It then waits for the result. */
  #save(): void {
    const isEncoding = this.#figures.ariaBusy === "true";
    this.#saveIsDue = isEncoding;
    if (!isEncoding && this.#source && this.#encoded) save(this.#encoded.stream, this.#source.file.name, ".splc");
  }

  get #saveIsDue(): boolean {
    return this.saveButton.ariaBusy === "true";
  }

  set #saveIsDue(isDue: boolean) {
    this.saveButton.ariaBusy = isDue ? "true" : null;
    find(this.saveButton, "span").textContent = isDue ? "Saving…" : "Save .splc";
  }

  /** The last result plays on until the new one is there, which then takes over at the same position. */
  async #encode(): Promise<void> {
    if (!this.#source) return;
    const [{ file, wav }, setting] = [this.#source, this.#setting.value];
    this.jobs.cancel();
    this.#saveIsDue = this.saveButton.disabled = false;
    this.#figures.ariaBusy = "true";
    const showProgress = (text: string) => {
      this.status = text;
      if (!this.#encoded) this.deck.note = text;
    };
    showProgress("Encoding…");
    try {
      this.#encoded = await this.jobs.run("encodeWav", { file, setting }, (done) => {
        showProgress(`Encoding… ${percent(done)}`);
      });
      const { stream } = this.#encoded;
      this.offer({ coded: stream, original: file }, wav.sampleRate, wav.length);
      this.#showSignal();
      fillList(this.#figures, figures(wav, this.#encoded));
      this.#showOutcome(file, wav, stream, "lossless" in setting);
    } catch (problem) {
      this.#forgetResult(wav);
      this.status = "Nothing was encoded.";
      this.saveButton.disabled = true;
      this.notices.problem("encoding", `${file.name} cannot be encoded`, problem);
    }
    this.#figures.ariaBusy = "false";
    if (this.#saveIsDue) this.#save();
  }

  #showOutcome(file: File, { whyNotRestorable }: WavDescription, stream: Blob, lossless: boolean): void {
    const share = `${Math.round((100 * stream.size) / file.size)}% of the WAV file’s ${fileSize(file.size).replace(" ", "\u00a0")}`;
    const kind = !lossless ? "Lossy" : whyNotRestorable ? "Lossless, but it cannot be restored" : "Lossless";
    this.status = `${kind}: ${share}${stream.size > file.size ? ", so it is larger" : ""}.`;
    this.notices.clear("encoding");
    if (!lossless || !whyNotRestorable) return;
    const fault = `\`splinecodec decode --restore\` cannot rebuild the WAV file, because ${whyNotRestorable}`;
    const way = "Keep the WAV file, or encode it with `splinecodec encode --lossless`.";
    this.notices.warning("encoding", "This result cannot be restored", `Every sample is kept, but ${fault}. ${way}`);
  }

  #forgetResult({ sampleRate, length }: WavDescription): void {
    this.#encoded = undefined;
    this.deck.reset(sampleRate, length);
    fillList(this.#figures, [
      ["Measured SQNR", NO_FIGURE],
      ["Size", NO_FIGURE],
    ]);
  }

  #showSignal(): void {
    this.deck.player.setMix(this.#switch.mix);
    if (this.#encoded) this.deck.show(this.#switch.layers(this.#encoded.outlines));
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
