/** The panel that plays a .splc file. */

import type { Description } from "../jobs/decoding.ts";
import { Runner } from "../jobs/runner.ts";
import { type Entry, fillList, find, save } from "../ui/dom.ts";
import { clock, count, fileSize, percent, rates, sentence, theory } from "../ui/words.ts";
import { FilePanel } from "./file-panel.ts";

export class PlayPanel extends FilePanel {
  readonly #exporter = new Runner();
  #file: File | undefined;

  constructor(root: HTMLElement) {
    super(root);
    this.saveButton.addEventListener("click", () => void this.#save());
  }

  override close(): void {
    super.close();
    this.#exporter.cancel();
    this.#showSaving(undefined);
  }

  /** The file plays as soon as its two ends are read. The waveform and the check of every page follow. */
  protected async load(file: File): Promise<void> {
    const stream = await this.jobs.run("describeStream", file);
    const { sampleRate, length } = stream;
    this.#file = file;
    this.deck.reset(sampleRate, length ?? 0);
    this.present(file, stream, length);
    fillList(find(this.root, ".facts"), facts(stream, file.size));
    fillList(find(this.root, ".tags"), []);
    this.status = "Checking…";
    this.saveButton.disabled = length === undefined;
    if (length !== undefined) this.offer({ coded: file }, sampleRate, length);

    const survey = await this.jobs.run("surveyStream", file, ({ done, outline }) => {
      this.deck.show([[outline, "--wave"]]);
      this.status = `Checking… ${percent(done)}`;
    });
    if (length === undefined) {
      this.deck.reset(sampleRate, survey.length);
      this.offer({ coded: file }, sampleRate, survey.length);
    }
    this.deck.show([[survey.outline, "--wave"]]);
    fillList(find(this.root, ".tags"), survey.texts);
    if (survey.problem === undefined) {
      this.status = "Checked: the whole file is intact.";
      return;
    }
    // If all pages are there, the fault is in the hash of the whole, which does not say where.
    const intact =
      survey.length && survey.length !== length
        ? ` Up to ${clock(survey.length / sampleRate, 1)} it is intact, and plays.`
        : "";
    this.notices.problem(`${file.name} is damaged`, sentence(survey.problem) + intact);
    this.status = "A damaged file cannot be saved here.";
    this.#exporter.cancel();
    this.#showSaving(undefined);
    this.saveButton.disabled = true;
  }

  async #save(): Promise<void> {
    const file = this.#file;
    if (!file || this.saveButton.ariaBusy) return;
    this.#showSaving(0);
    try {
      save(await this.#exporter.run("exportWav", file, (done) => this.#showSaving(done)), file.name, ".wav");
    } catch (problem) {
      this.notices.problem(`${file.name} cannot be saved as WAV`, problem);
    }
    this.#showSaving(undefined);
  }

  #showSaving(done: number | undefined): void {
    this.saveButton.ariaBusy = done === undefined ? null : "true";
    find(this.saveButton, "span").textContent = done === undefined ? "Save as WAV" : `Saving… ${percent(done)}`;
  }
}

function facts(stream: Description, bytes: number): Entry[] {
  const { sampleRate, channels, length, frameLength, theoreticalSqnrDb } = stream;
  const frameMs = Number(((1000 * frameLength) / sampleRate).toFixed(1));
  const entries: Entry[] = [
    ["Mode", ...modeWords(stream)],
    ["Size", fileSize(bytes), count(bytes, "byte")],
  ];
  if (length) entries.push(["Rate", ...rates(bytes, length, sampleRate, channels)]);
  return [
    ...entries,
    theory(theoreticalSqnrDb)[0] ?? ["Frames", `${frameMs} ms`, `of ${count(frameLength, "sample")}`],
  ];
}

function modeWords({ mode, options }: Description): [name: string, remark: string] {
  if (options.lossless) return ["Lossless", "every sample is exact"];
  const remarks = [
    options.bits !== undefined && `${options.bits} bits`,
    options.segments !== undefined && count(options.segments, "segment"),
    options.kbps !== undefined && `${Number(options.kbps.toFixed(2))} kbit/s`,
    options.tune === "listening" && "tuned for listening",
    options.sqnrDb !== undefined && `${options.sqnrDb} dB in every frame`,
    options.noiseFloorDb !== undefined && `noise floor ${options.noiseFloorDb} dBFS`,
  ];
  return [mode.charAt(0).toUpperCase() + mode.slice(1).replace("-", " "), remarks.filter(Boolean).join(", ")];
}
