/** The jobs on a .splc file. */

import { DataError, Decoder, type Format, readInfo, readPages } from "../../module/index.ts";
import { bytesAt } from "../wav/bytes.ts";
import { Tags } from "../wav/tags.ts";
import { pcmBytes, STORAGE, wavFile } from "../wav/writer.ts";
import { Heap } from "./heap.ts";
import { type Outline, Outliner } from "./outline.ts";

export interface Description extends Format {
  /** A file whose end is missing or damaged does not tell it. */
  length: number | undefined;
}

export interface Survey {
  outline: Outline;
  /** Of the audio before any fault. */
  length: number;
  texts: [label: string, text: string][];
  problem?: string;
}

const LARGEST_HEADER = 2 ** 16;

export async function describeStream(file: Blob): Promise<Description> {
  try {
    return await readInfo(file);
  } catch (error) {
    // The header alone is fed, byte by byte, since anything after it may be damaged.
    const decoder = new Decoder();
    const head = await bytesAt(file, 0, LARGEST_HEADER);
    for (let at = 0; !decoder.format && at < head.length; at++) decoder.decode(head.subarray(at, at + 1));
    decoder.close();
    if (!decoder.format) throw error;
    return { ...decoder.format, length: undefined };
  }
}

/** Decodes the whole file, for its waveform and its tags, and to find any damage. */
export async function surveyStream(
  file: Blob,
  report: (progress: { done: number; outline: Outline }) => void,
): Promise<Survey> {
  const { channels, length } = await describeStream(file);
  const [outliner, tags] = [new Outliner(channels), new Tags()];
  let problem: string | undefined;
  try {
    for await (const samples of readPages(file, { onMetadata: (record) => tags.takeRecord(record) })) {
      outliner.add(samples);
      report({ done: length ? outliner.length / length : 0, outline: outliner.outline });
    }
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    problem = error.message;
  }
  return { outline: outliner.outline, length: outliner.length, texts: tags.texts(), problem };
}

/** The file as WAV, in its source's sample format and with its source's chunks. */
export async function exportWav(file: Blob, report: (done: number) => void): Promise<Blob> {
  const info = await readInfo(file);
  const [audio, tags] = [new Heap(), new Tags()];
  const { dtype } = STORAGE[info.subtype];
  let count = 0;
  for await (const samples of readPages(file, { dtype, onMetadata: (record) => tags.takeRecord(record) })) {
    audio.add(pcmBytes(samples, info.subtype));
    count += samples.length;
    report(count / info.channels / info.length);
  }
  return wavFile(info, audio.blob(), tags);
}
