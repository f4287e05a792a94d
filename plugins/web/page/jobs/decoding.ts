/** The jobs on a .splc file. */

import { type Damage, DataError, type Info, readInfo, readPages } from "../../module/index.ts";
import { fileSize } from "../ui/text.ts";
import { STORAGE } from "../wav/codings.ts";
import { Tags } from "../wav/tags.ts";
import { pcmBytes, wavFile } from "../wav/writer.ts";
import { BlobBuilder } from "./blob-builder.ts";
import { type Outline, Outliner } from "./outline.ts";

export interface Description extends Info {
  /** What is wrong with the file's end. The length is then that up to its last intact page. */
  problem?: string;
}

/** What checking a file has found so far. */
export interface Findings {
  done: number;
  outline: Outline;
  damages: Damage[];
}

export interface Checked extends Findings {
  texts: [label: string, text: string][];
  /** A fault that has no place in the audio. */
  problem?: string;
}

/** A WAV file may have so many bytes, and so many more for each of the stream's, since a little silence can expand 50 000 times. */
const [FREE_WAV_BYTES, MOST_EXPANSION] = [2 ** 29, 4000];

export async function describeStream(file: Blob): Promise<Description> {
  try {
    return await readInfo(file);
  } catch (error) {
    return { ...(await readInfo(file, { recover: true })), problem: (error as Error).message };
  }
}

/** Decodes the whole file, for its waveform and its tags, and to find any damage. */
export async function checkStream(file: Blob, report: (progress: Findings) => void): Promise<Checked> {
  const { channels, length } = await describeStream(file);
  const [outliner, tags, damages] = [new Outliner(channels), new Tags(), [] as Damage[]];
  const findings = () => ({ done: outliner.length / length, outline: outliner.outline, damages });
  const onDamage = (damage: Damage) => {
    damages.push(damage);
    outliner.skip(damage.end - damage.start);
  };
  let problem: string | undefined;
  try {
    const pages = readPages(file, { dtype: "float32", onDamage, onMetadata: (record) => tags.takeRecord(record) });
    for await (const samples of pages) {
      outliner.add(samples);
      report(findings());
    }
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    problem = error.message;
  }
  return { ...findings(), texts: tags.texts(), problem };
}

/** The file as WAV, in its source's sample format and with its source's chunks. */
export async function exportWav(file: Blob, report: (done: number) => void): Promise<Blob> {
  const info = await readInfo(file);
  const [audio, tags] = [new BlobBuilder(), new Tags()];
  const { dtype, width } = STORAGE[info.subtype];
  const size = info.length * info.channels * width;
  if (size > FREE_WAV_BYTES + MOST_EXPANSION * file.size) {
    const way = "If that is right, save it with `splinecodec decode --max-samples`.";
    throw new Error(`Its ${fileSize(file.size)} would grow to ${fileSize(size)}, nearly all of it silence. ${way}`);
  }
  let count = 0;
  for await (const samples of readPages(file, { dtype, onMetadata: (record) => tags.takeRecord(record) })) {
    count += samples.length;
    if (count * width > size) throw new Error("It is damaged: it holds more audio than its end says.");
    audio.add(pcmBytes(samples, info.subtype));
    report((count * width) / size);
  }
  return wavFile(info, audio.blob(), tags);
}
