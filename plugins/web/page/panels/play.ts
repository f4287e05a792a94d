/** The panel that plays a .splc file. */

import type { Damage } from "../../module/index.ts";
import type { Description, Findings } from "../jobs/decoding.ts";
import { Runner } from "../jobs/runner.ts";
import { type Entry, fillList, find, save } from "../ui/dom.ts";
import { clock, count, fileSize, percent, rates, sentence, theory } from "../ui/text.ts";
import { FilePanel } from "./file-panel.ts";

const NAMED_DAMAGES = 3;
const RECOVER = "Get an intact copy, or save the rest with `splinecodec decode --recover`.";

export class PlayPanel extends FilePanel<Description> {
  readonly #exporter = new Runner();
  #file: File | undefined;

  constructor(root: HTMLElement) {
    super(root);
    this.saveButton.addEventListener("click", () => void this.#save());
  }

  protected override close(): void {
    super.close();
    this.#stopSaving();
  }

  /** The file plays at once. The waveform and the check of every page follow. */
  protected async load(file: File, stream: Description): Promise<void> {
    const { sampleRate, length } = stream;
    this.#file = file;
    this.deck.reset(sampleRate, length);
    this.present(file, stream, length);
    fillList(find(this.root, ".details"), details(stream, file.size));
    fillList(find(this.root, ".tags"), []);
    this.status = "Checking…";
    this.saveButton.disabled = false;
    this.offer({ coded: file }, sampleRate, length);
    if (stream.problem) this.#reportDamage(file, damageText(stream, []));

    const show = ({ outline, damages }: Findings) => {
      this.deck.show([[outline, "--wave"]]);
      this.deck.markDamage(damages);
    };
    const checked = await this.jobs.run("checkStream", file, (findings) => {
      show(findings);
      this.status = `Checking… ${percent(findings.done)}`;
    });
    show(checked);
    fillList(find(this.root, ".tags"), checked.texts);
    const text = damageText(stream, checked.damages) || (checked.problem && sentence(checked.problem));
    if (text) this.#reportDamage(file, text);
    this.status = text
      ? "Checked: the file is damaged, and cannot be saved here."
      : "Checked: the whole file is intact.";
  }

  #reportDamage(file: File, text: string): void {
    this.notices.problem("damage", `${file.name} is damaged`, text);
    this.#stopSaving();
    this.saveButton.disabled = true;
  }

  #stopSaving(): void {
    this.#exporter.cancel();
    this.#showSaving(undefined);
  }

  async #save(): Promise<void> {
    const file = this.#file;
    if (!file || this.saveButton.ariaBusy) return;
    this.#showSaving(0);
    try {
      save(await this.#exporter.run("exportWav", file, (done) => this.#showSaving(done)), file.name, ".wav");
    } catch (problem) {
      this.notices.problem("saving", `${file.name} cannot be saved as WAV`, problem);
    }
    this.#showSaving(undefined);
  }

  #showSaving(done: number | undefined): void {
    this.saveButton.ariaBusy = done === undefined ? null : "true";
    find(this.saveButton, "span").textContent = done === undefined ? "Save as WAV" : `Saving… ${percent(done)}`;
  }
}

/** What is lost and what still plays. It is empty if neither the end nor any page is damaged. */
function damageText({ problem, length, sampleRate }: Description, damages: Damage[]): string {
  const time = (position: number) => clock(position / sampleRate, 1);
  const gaps = damages.filter(({ start, end }) => end > start);
  const places = gaps.slice(0, NAMED_DAMAGES).map(({ start, end }) => `from ${time(start)} to ${time(end)}`);
  if (gaps.length > NAMED_DAMAGES) places.push(`in ${count(gaps.length - NAMED_DAMAGES, "more place")}`);
  const lost = `The audio ${new Intl.ListFormat("en-GB").format(places)} is lost.`;
  const said = [
    problem &&
      `Its end is cut short, or other bytes follow it. ${length ? `It plays up to ${time(length)}.` : "No audio is left."}`,
    gaps.length && `${lost} That is marked on the waveform and plays as silence, and the rest plays as it should.`,
    !gaps.length && damages.length && "Some of its metadata is lost, but none of its audio.",
  ].filter(Boolean);
  return said.length ? [...said, RECOVER].join(" ") : "";
}

function details(stream: Description, bytes: number): Entry[] {
  const { sampleRate, channels, length, frameLength, theoreticalSqnrDb } = stream;
  const frameMs = Number(((1000 * frameLength) / sampleRate).toFixed(1));
  const entries: Entry[] = [
    ["Mode", ...modeWords(stream)],
    ["Size", fileSize(bytes), count(bytes, "byte")],
  ];
  // A file that has lost its end also holds bytes that give no audio.
  if (length && !stream.problem) entries.push(["Rate", ...rates(bytes, length, sampleRate, channels)]);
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
  return ["Lossy", `${mode.replace("-", " ")}: ${remarks.filter(Boolean).join(", ")}`];
}
