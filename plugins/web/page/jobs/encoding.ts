/** The jobs on a WAV file. */

import { Encoder, Meter, readPages, type Shape } from "../../module/index.ts";
import type { Setting } from "../ui/setting.ts";
import type { Outlines } from "../ui/signal-switch.ts";
import { fullScale, STORAGE } from "../wav/codings.ts";
import { openWav, type Wav } from "../wav/reader.ts";
import { recordsFor, whyNotRestorable } from "../wav/restore.ts";
import { BlobBuilder } from "./blob-builder.ts";
import { Outliner } from "./outline.ts";

export interface WavDescription extends Shape {
  length: number;
  warnings: string[];
  whyNotRestorable: string | undefined;
}

export interface Encoded {
  stream: Blob;
  sqnrDb: number;
  segmentalSqnrDb: number;
  theoreticalSqnrDb: number | undefined;
  outlines: Outlines;
}

/** Over all channels. */
const BLOCK_SAMPLES = 2 ** 17;
/** About how much of the time goes to encoding. The rest goes to decoding and measuring. */
const ENCODING_SHARE = 0.7;

export async function describeWav(file: Blob): Promise<WavDescription> {
  const wav = await openWav(file);
  const { sampleRate, channels, subtype, length, warnings } = wav;
  return { sampleRate, channels, subtype, length, warnings, whyNotRestorable: whyNotRestorable(file, wav) };
}

/** Encodes a file, and measures what the result decodes to. */
export async function encodeWav(
  { file, setting }: { file: File; setting: Setting },
  report: (done: number) => void,
): Promise<Encoded> {
  const wav = await openWav(file);
  const { sampleRate, channels, subtype, length } = wav;
  const { leading, trailing } = await recordsFor(file, wav, "lossless" in setting);
  const encoder = new Encoder({ sampleRate, channels, subtype, ...setting });
  const output = new BlobBuilder();
  try {
    for (const record of leading) encoder.addMetadata(...record);
    for (let start = 0, step = Math.ceil(BLOCK_SAMPLES / channels); start < length; start += step) {
      output.add(encoder.encode(await wav.read(start, start + step)));
      report((ENCODING_SHARE * start) / length);
    }
    for (const record of trailing) encoder.addMetadata(...record);
    output.add(encoder.finish());
  } finally {
    encoder.close();
  }
  const stream = output.blob();
  const measured = await measure(wav, stream, (done) => report(ENCODING_SHARE + (1 - ENCODING_SHARE) * done));
  return { stream, theoreticalSqnrDb: encoder.format.theoreticalSqnrDb, ...measured };
}

async function measure(
  wav: Wav,
  stream: Blob,
  report: (done: number) => void,
): Promise<Pick<Encoded, "sqnrDb" | "segmentalSqnrDb" | "outlines">> {
  const meter = new Meter(wav);
  const [original, coded, error] = [new Outliner(wav.channels), new Outliner(wav.channels), new Outliner(wav.channels)];
  for await (const decoded of readPages(stream, { dtype: STORAGE[wav.subtype].dtype })) {
    const source = await wav.read(coded.length, coded.length + decoded.length / wav.channels);
    const difference = new Float64Array(source.length);
    for (let i = 0; i < source.length; i++) difference[i] = (decoded[i] as number) - (source[i] as number);
    const scale = 1 / fullScale(source);
    meter.add(source, decoded);
    original.add(source, scale);
    coded.add(decoded, scale);
    error.add(difference, scale);
    report(coded.length / wav.length);
  }
  const { sqnrDb, segmentalSqnrDb } = meter;
  meter.close();
  const outlines = { original: original.outline, coded: coded.outline, error: error.outline };
  return { sqnrDb, segmentalSqnrDb, outlines };
}
