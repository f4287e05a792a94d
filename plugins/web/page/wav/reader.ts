/**
 * Reads any part of a WAV file, at the file's own rate and depth. The browser's own decoder would resample it.
 * The "fmt " chunk holds
 *
 *     coding u16 | channels u16 | sample rate u32 | bytes a second u32 | bytes a block u16 | bits u16
 *
 * and, if the coding is "extensible": 22 u16 | valid bits u16 | channel mask u32 | the coding's GUID.
 */

import type { Samples, Shape } from "../../module/index.ts";
import { bytesAt, letters, viewOf } from "./bytes.ts";
import { CODINGS, type Coding, FLOAT, PCM, type SampleFormat, STORAGE, samplesIn } from "./codings.ts";
import { Riff } from "./riff.ts";
import type { Tags } from "./tags.ts";

export const EXTENSIBLE = 0xfffe;
export const GUID_END = "\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
export const AMBISONIC_GUID_END = "\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0";
const BLOCK_BYTES = 2 ** 20;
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

export interface Wav extends Shape, SampleFormat {
  /** The samples per channel. */
  length: number;
  audioStart: number;
  audioEnd: number;
  /** Whether 24 bits stand at the low end of 4 bytes, as arecord writes them. `read` moves them to the high end. */
  low24: boolean;
  tags: Tags;
  warnings: string[];
  /** The interleaved samples from position `start` up to `stop`, or up to the end. */
  read(start: number, stop: number): Promise<Samples>;
}

/** Opens a WAV file, or throws an Error that says what is wrong with it. */
export async function openWav(file: Blob): Promise<Wav> {
  const riff = await Riff.readHeader(file);
  const { format, littleEndian, audioStart, tags, warnings } = riff;
  if (!format || format.length < 16) throw new Error("Its WAV header does not say how the audio is coded.");
  const view = viewOf(format);
  const u16 = (at: number) => view.getUint16(at, littleEndian);
  const u32 = (at: number) => view.getUint32(at, littleEndian);
  const [channels, sampleRate, block, bits] = [u16(2), u32(4), u16(12), u16(14)];
  const extensible = u16(0) === EXTENSIBLE && format.length >= 28;
  const [number, validBits] = extensible ? [u32(24), u16(18)] : [u16(0), bits];
  const stored = { coding: codingOf(number, channels, block, bits), littleEndian };
  if (!sampleRate) throw new Error("Its WAV header is damaged: it gives a sample rate of 0 Hz.");
  const audioBytes = await riff.readRest(stored, block);
  if (audioBytes % block) warnings.push("It ends in the middle of a sample, which was left out.");
  const length = Math.floor(audioBytes / block);
  const audioEnd = audioStart + length * block;

  const hasSpareByte = stored.coding.name === "PCM_32" && validBits === 24;
  const low24 = hasSpareByte && (await standLow(file.slice(audioStart, audioEnd), stored, extensible, warnings));
  const subtype = hasSpareByte && !extensible ? "PCM_24" : stored.coding.subtype;
  tags.mask = extensible ? u32(20) : undefined;
  tags.validBits = number === PCM && validBits < 8 * STORAGE[subtype].width ? validBits : 0;
  tags.ambisonic = extensible && letters(format, 28, 12) === AMBISONIC_GUID_END;

  async function read(start: number, stop: number): Promise<Samples> {
    const size = Math.max(0, Math.min(stop, length) - start) * block;
    const samples = samplesIn(await bytesAt(file, audioStart + start * block, size), stored);
    return low24 ? samples.map((sample) => sample << 8) : samples;
  }

  return { sampleRate, channels, subtype, length, ...stored, audioStart, audioEnd, low24, tags, warnings, read };
}

function codingOf(number: number, channels: number, block: number, bits: number): Coding {
  const widths = CODINGS.filter((coding) => coding.number === number);
  if (!widths.length) {
    const name = OTHER_CODINGS.get(number) ?? `number ${number}`;
    throw new Error(`Its audio is compressed, in the coding ${name}, which this page does not read. ${CONVERT}`);
  }
  const width = block / channels;
  if (width !== Math.ceil(bits / 8) && !(number === PCM && bits === 24 && width === 4)) {
    const layout = `${channels} channel(s) of ${bits} bits do not make blocks of ${block} bytes`;
    throw new Error(`Its WAV header contradicts itself: ${layout}. Export the file again.`);
  }
  const coding = widths.find((coding) => coding.width === width);
  if (coding) return coding;
  const what = `${bits}-bit ${number === PCM ? "integers" : number === FLOAT ? "floats" : "logarithms"}`;
  throw new Error(`Its samples are ${what}. Convert it to 32-bit PCM or 64-bit float with ffmpeg or sox.`);
}

/**
 * Whether 24 bits stand at the low end of their 4 bytes. The standard puts them at the high end, over a byte of zero,
 * and arecord at the low end, under a byte of zero or of the sign. Only the samples show which it is. Under an
 * extensible header, samples that fit neither are taken as 32 bits.
 */
async function standLow(audio: Blob, format: SampleFormat, extensible: boolean, warnings: string[]): Promise<boolean> {
  let [fitLow, usedBits] = [true, 0];
  for (let at = 0; at < audio.size; at += BLOCK_BYTES) {
    const samples = samplesIn(await bytesAt(audio, at, BLOCK_BYTES), format);
    for (let i = 0; i < samples.length; i++) {
      const sample = samples[i] as number;
      usedBits |= sample;
      fitLow &&= sample >= -(2 ** 23) && sample < 2 ** 24;
    }
  }
  const fitHigh = !(usedBits & 0xff);
  if (extensible || !usedBits) return fitLow && !fitHigh;
  if (!fitLow && !fitHigh) {
    throw new Error("It has 24 bits in 4 bytes, but its samples keep to neither end. Record as S24_3LE or S32_LE.");
  }
  if (fitLow && fitHigh) {
    warnings.push(
      "It has 24 bits in 4 bytes, and they fit either end. They were read from the low end, as arecord writes them, so check that the sound is not 48 dB too loud.",
    );
  }
  return fitLow;
}
