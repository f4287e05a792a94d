/**
 * Reads any part of a WAV file, at the file's own rate and depth. The browser's own decoder would resample it.
 * The "fmt " chunk holds
 *
 *     coding u16 | channels u16 | sample rate u32 | bytes a second u32 | bytes a block u16 | bits u16
 *
 * and, if the coding is "extensible": 22 u16 | valid bits u16 | channel mask u32 | the coding's GUID.
 */

import type { Samples, Shape, Subtype } from "../../module/index.ts";
import { bytesAt, letters, viewOf } from "./bytes.ts";
import { Riff } from "./riff.ts";
import type { Tags } from "./tags.ts";

export const [PCM, FLOAT, EXTENSIBLE] = [1, 3, 0xfffe];
export const GUID_END = "\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
export const AMBISONIC_GUID_END = "\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0";
const [A_LAW, MU_LAW] = [6, 7];
const LAWS = new Map([
  [A_LAW, "ALAW"],
  [MU_LAW, "ULAW"],
]);
const CONVERT = "Encode it with the `splinecodec` command, or convert it to PCM with ffmpeg.";
const OTHER_CODINGS = new Map([
  [0x02, "Microsoft ADPCM"],
  [0x11, "IMA ADPCM"],
  [0x31, "GSM"],
  [0x45, "G.726"],
  [0x55, "MP3"],
  [0x64, "G.726"],
  [0x65, "G.722"],
  [0xff, "AAC"],
  [0x28f, "G.722"],
  [0x2000, "AC-3"],
]);

/** How the samples of one coding and width are read. Integers come at the full scale of their array. */
interface Coding {
  subtype: Subtype;
  array: new (length: number) => Samples;
  sample(view: DataView, at: number, littleEndian: boolean): number;
}

const CODINGS: Record<string, Coding> = {
  [`${PCM}/1`]: { subtype: "PCM_U8", array: Int16Array, sample: (view, at) => (view.getUint8(at) - 128) << 8 },
  [`${PCM}/2`]: { subtype: "PCM_16", array: Int16Array, sample: (view, at, order) => view.getInt16(at, order) },
  [`${PCM}/3`]: { subtype: "PCM_24", array: Int32Array, sample: threeBytes },
  [`${PCM}/4`]: { subtype: "PCM_32", array: Int32Array, sample: (view, at, order) => view.getInt32(at, order) },
  [`${FLOAT}/4`]: { subtype: "FLOAT", array: Float32Array, sample: (view, at, order) => view.getFloat32(at, order) },
  [`${FLOAT}/8`]: { subtype: "DOUBLE", array: Float64Array, sample: (view, at, order) => view.getFloat64(at, order) },
  [`${A_LAW}/1`]: { subtype: "PCM_16", array: Int16Array, sample: (view, at) => expandALaw(view.getUint8(at)) },
  [`${MU_LAW}/1`]: { subtype: "PCM_16", array: Int16Array, sample: (view, at) => expandMuLaw(view.getUint8(at)) },
};

export interface Wav extends Shape {
  /** The samples per channel. */
  length: number;
  /** How the file spells its samples, which is the subtype unless it is "ULAW" or "ALAW", and where they stand. */
  coding: string;
  littleEndian: boolean;
  audioStart: number;
  audioEnd: number;
  tags: Tags;
  warnings: string[];
  /** The interleaved samples from position `start` up to `stop`, or up to the end. */
  read(start: number, stop: number): Promise<Samples>;
}

/** Opens a WAV file, or throws an Error that says what is wrong with it. */
export async function openWav(file: Blob): Promise<Wav> {
  const { format, littleEndian, audioStart, audioBytes, tags, warnings } = await Riff.read(file);
  if (!format || format.length < 16) throw new Error("Its WAV header does not say how the audio is coded.");
  const view = viewOf(format);
  const u16 = (at: number) => view.getUint16(at, littleEndian);
  const u32 = (at: number) => view.getUint32(at, littleEndian);
  const [channels, sampleRate, block, bits] = [u16(2), u32(4), u16(12), u16(14)];
  const extensible = u16(0) === EXTENSIBLE && format.length >= 28;
  const [number, validBits] = extensible ? [u32(24), u16(18)] : [u16(0), bits];
  const coding = codingOf(number, channels, block, bits);
  if (!sampleRate) throw new Error("Its WAV header is damaged: it gives a sample rate of 0 Hz.");
  if (audioBytes % block) warnings.push("It ends in the middle of a sample, which was left out.");
  const [length, width] = [Math.floor(audioBytes / block), block / channels];
  const hasSpareByte = coding.subtype === "PCM_32" && validBits === 24;
  tags.mask = extensible ? u32(20) : undefined;
  tags.validBits = number === PCM && validBits < 8 * width ? validBits : 0;
  tags.ambisonic = extensible && letters(format, 28, 12) === AMBISONIC_GUID_END;

  async function read(start: number, stop: number): Promise<Samples> {
    const size = Math.max(0, Math.min(stop, length) - start) * block;
    const data = viewOf(await bytesAt(file, audioStart + start * block, size));
    const samples = new coding.array(data.byteLength / width);
    for (let i = 0; i < samples.length; i++) samples[i] = coding.sample(data, i * width, littleEndian);
    if (hasSpareByte && samples.some((sample) => sample & 0xff)) {
      throw new Error(`It has 24 bits in 4 bytes, but not at the high end, where they belong. ${CONVERT}`);
    }
    return samples;
  }

  const { subtype } = coding;
  const place = { littleEndian, audioStart, audioEnd: audioStart + length * block };
  return { sampleRate, channels, subtype, length, coding: LAWS.get(number) ?? subtype, ...place, tags, warnings, read };
}

function codingOf(number: number, channels: number, block: number, bits: number): Coding {
  if (![PCM, FLOAT, A_LAW, MU_LAW].includes(number)) {
    const name = OTHER_CODINGS.get(number) ?? `number ${number}`;
    throw new Error(`Its audio is compressed, in the coding ${name}, which this page does not read. ${CONVERT}`);
  }
  const width = block / channels;
  if (bits === 24 && width === 4)
    throw new Error(`It has 24 bits in 4 bytes, and does not say at which end. ${CONVERT}`);
  if (width !== Math.ceil(bits / 8)) {
    const layout = `${channels} channel(s) of ${bits} bits do not make blocks of ${block} bytes`;
    throw new Error(`Its WAV header contradicts itself: ${layout}. Export the file again.`);
  }
  const coding = CODINGS[`${number}/${width}`];
  if (coding) return coding;
  const what = `${bits}-bit ${number === PCM ? "integers" : number === FLOAT ? "floats" : "logarithms"}`;
  throw new Error(`Its samples are ${what}. Convert it to 32-bit PCM or 64-bit float with ffmpeg or sox.`);
}

function threeBytes(view: DataView, at: number, littleEndian: boolean): number {
  const [high, low] = littleEndian ? [at + 1, at] : [at, at + 2];
  return (view.getInt16(high, littleEndian) << 16) | (view.getUint8(low) << 8);
}

// A G.711 byte is a sign, a segment of three bits and a step of four. Each segment doubles the step.

function expandMuLaw(code: number): number {
  const magnitude = 4 * (((2 * (~code & 15) + 33) << ((~code >> 4) & 7)) - 33);
  return code & 0x80 ? magnitude : -magnitude;
}

function expandALaw(code: number): number {
  const [segment, step] = [((code ^ 0x55) >> 4) & 7, (code ^ 0x55) & 15];
  const magnitude = 8 * (segment ? (2 * step + 33) << (segment - 1) : 2 * step + 1);
  return code & 0x80 ? magnitude : -magnitude;
}

/** The value that stands for full scale in an array of this type. */
export function fullScale(samples: Samples): number {
  return samples instanceof Int16Array ? 2 ** 15 : samples instanceof Int32Array ? 2 ** 31 : 1;
}
