/** Writes WAV, in the layout that riff.ts and reader.ts describe; past 4 GB, RF64. */

import type { Samples, Shape, Subtype } from "../../module/index.ts";
import { bytesOf, joined, little } from "./bytes.ts";
import { FLOAT, PCM, STORAGE } from "./codings.ts";
import { AMBISONIC_GUID_END, EXTENSIBLE, GUID_END } from "./reader.ts";
import type { Tags } from "./tags.ts";

const UNKNOWN_SIZE = 2 ** 32 - 1;
const DS64_BYTES = 36;

/** Samples of the subtype's `dtype`, as they stand in a WAV file. Every browser's processor is little-endian. */
export function pcmBytes(samples: Samples, subtype: Subtype): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(samples.buffer as ArrayBuffer, samples.byteOffset, samples.byteLength);
  if (subtype === "PCM_U8") return Uint8Array.from(samples, (sample) => (sample >> 8) + 128);
  return subtype === "PCM_24" ? bytes.filter((_, at) => at % 4 !== 0) : bytes;
}

/** A whole WAV file around these bytes of audio. */
export function wavFile(shape: Shape, audio: Blob, tags: Tags): Blob {
  const { width, dtype } = STORAGE[shape.subtype];
  const isFloat = dtype.startsWith("float");
  const length = audio.size / (width * shape.channels);
  const before = joined(
    chunk("fmt ", formatChunk(shape, isFloat ? FLOAT : PCM, tags)),
    ...(isFloat ? [chunk("fact", little(Math.min(length, UNKNOWN_SIZE), 4))] : []),
    ...tags.before.map(({ id, data }) => chunk(id, data)),
  );
  const after = joined(new Uint8Array(audio.size % 2), ...tags.after.map(({ id, data }) => chunk(id, data)));
  const riffSize = 4 + before.length + 8 + audio.size + after.length;
  const large = riffSize >= UNKNOWN_SIZE;
  const sizes = joined(little(riffSize + DS64_BYTES, 8), little(audio.size, 8), little(length, 8), little(0, 4));
  const start = large
    ? joined(bytesOf("RF64"), little(UNKNOWN_SIZE, 4), bytesOf("WAVE"), chunk("ds64", sizes))
    : joined(bytesOf("RIFF"), little(riffSize, 4), bytesOf("WAVE"));
  const head = joined(start, before, bytesOf("data"), little(large ? UNKNOWN_SIZE : audio.size, 4));
  return new Blob([head, audio, after], { type: "audio/wav" });
}

function formatChunk({ sampleRate, channels, subtype }: Shape, coding: number, tags: Tags): Uint8Array {
  const [block, bits] = [channels * STORAGE[subtype].width, 8 * STORAGE[subtype].width];
  const validBits = coding === PCM ? Math.min(tags.validBits || bits, bits) : bits;
  const bytesPerSecond = little(Math.min(sampleRate * block, UNKNOWN_SIZE), 4);
  const layout = joined(little(channels, 2), little(sampleRate, 4), bytesPerSecond, little(block, 2));
  // The plain header can say "12 bits in 2 bytes", but not that a whole byte is unused.
  if (tags.mask === undefined && bits - validBits < 8 && !tags.ambisonic) {
    return joined(little(coding, 2), layout, little(validBits, 2), new Uint8Array(coding === FLOAT ? 2 : 0));
  }
  const guid = joined(little(coding, 4), bytesOf(tags.ambisonic ? AMBISONIC_GUID_END : GUID_END));
  const extension = joined(little(22, 2), little(validBits, 2), little(tags.mask ?? 0, 4), guid);
  return joined(little(EXTENSIBLE, 2), layout, little(bits, 2), extension);
}

function chunk(id: string, data: Uint8Array): Uint8Array {
  return joined(bytesOf(id), little(data.length, 4), data, new Uint8Array(data.length % 2));
}
