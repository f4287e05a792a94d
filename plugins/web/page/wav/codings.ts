/** How a WAV file stores its samples. Integers are read at the full scale of their array. */

import type { Dtype, Samples, Subtype } from "../../module/index.ts";
import { viewOf } from "./bytes.ts";

export const [PCM, FLOAT, A_LAW, MU_LAW] = [1, 3, 6, 7];

/** Each sample format's bytes in a WAV file, and the smallest array that holds it exactly. */
export const STORAGE = {
  PCM_U8: { width: 1, dtype: "int16" },
  PCM_16: { width: 2, dtype: "int16" },
  PCM_24: { width: 3, dtype: "int32" },
  PCM_32: { width: 4, dtype: "int32" },
  FLOAT: { width: 4, dtype: "float32" },
  DOUBLE: { width: 8, dtype: "float64" },
} as const satisfies Record<Subtype, { width: number; dtype: Dtype }>;

export interface Coding {
  /** The subtype, unless it is "ULAW" or "ALAW". */
  name: string;
  subtype: Subtype;
  /** Its number in a WAV file, and its bytes a sample. */
  number: number;
  width: number;
  /** Of whole little-endian samples, in bytes that are its own to keep. */
  read(bytes: Uint8Array<ArrayBuffer>): Samples;
}

export interface SampleFormat {
  coding: Coding;
  littleEndian: boolean;
}

export const CODINGS: Coding[] = [
  coding("PCM_U8", PCM, 1, (bytes) => Int16Array.from(bytes, (byte) => (byte - 128) << 8)),
  coding("PCM_16", PCM, 2, ({ buffer }) => new Int16Array(buffer)),
  coding("PCM_24", PCM, 3, threeBytesEach),
  coding("PCM_32", PCM, 4, ({ buffer }) => new Int32Array(buffer)),
  coding("FLOAT", FLOAT, 4, ({ buffer }) => new Float32Array(buffer)),
  coding("DOUBLE", FLOAT, 8, ({ buffer }) => new Float64Array(buffer)),
  { ...coding("PCM_16", MU_LAW, 1, (bytes) => Int16Array.from(bytes, expandMuLaw)), name: "ULAW" },
  { ...coding("PCM_16", A_LAW, 1, (bytes) => Int16Array.from(bytes, expandALaw)), name: "ALAW" },
];

function coding(subtype: Subtype, number: number, width: number, read: Coding["read"]): Coding {
  return { name: subtype, subtype, number, width, read };
}

/** The whole samples in these bytes. Floats never pass through a variable, which could change the bits of a NaN. */
export function samplesIn(bytes: Uint8Array, { coding, littleEndian }: SampleFormat): Samples {
  const { width } = coding;
  const own = new Uint8Array(bytes.subarray(0, bytes.length - (bytes.length % width)));
  for (let at = 0; !littleEndian && at < own.length; at += width) own.subarray(at, at + width).reverse();
  return coding.read(own);
}

/** The value that stands for full scale in an array of this type. */
export function fullScale(samples: Samples): number {
  return samples instanceof Int16Array ? 2 ** 15 : samples instanceof Int32Array ? 2 ** 31 : 1;
}

function threeBytesEach(bytes: Uint8Array): Int32Array {
  const [view, samples] = [viewOf(bytes), new Int32Array(bytes.length / 3)];
  for (let i = 0; i < samples.length; i++)
    samples[i] = (view.getInt16(3 * i + 1, true) << 16) | (view.getUint8(3 * i) << 8);
  return samples;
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
