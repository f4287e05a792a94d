/** Carries bytes, texts and samples into the library's memory and out of it, and checks what callers hand in. */

import { DataError, OptionError } from "./errors.ts";
import { type Address, check, Handle, library, STATUS, view } from "./library.ts";
import type { Bytes, Dtype, OwnBytes, Samples, SamplesOf, Subtype } from "./types.ts";

/** In the order of splc_type. */
const DTYPES = ["int16", "int32", "float32", "float64"] as const;
const ARRAYS = [Int16Array, Int32Array, Float32Array, Float64Array] as const;
const NATURAL_SUBTYPES = ["PCM_16", "PCM_32", "FLOAT", "DOUBLE"] as const;
const FULL_SCALES = [2 ** 15, 2 ** 31, 1, 1];
/** So many samples are copied in at a time. The library's memory never shrinks, and so is kept small. */
const SAMPLES_AT_A_TIME = 2 ** 16;

export function allocate(size: number): Address {
  const block = size < 2 ** 31 ? library().malloc(size || 1) : 0;
  if (!block) check(STATUS.memory);
  return block;
}

/** Memory that lasts for one call. */
export class Scratch {
  readonly #blocks: Address[] = [];

  static use<Result>(work: (scratch: Scratch) => Result): Result {
    const scratch = new Scratch();
    try {
      return work(scratch);
    } finally {
      for (const block of scratch.#blocks) library().free(block);
    }
  }

  room(size: number): Address {
    const block = allocate(size);
    this.#blocks.push(block);
    return block;
  }

  copy(array: Samples | Uint8Array): Address {
    const block = this.room(array.byteLength);
    const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
    new Uint8Array(library().memory.buffer).set(bytes, block);
    return block;
  }

  /** A C string. What is not printable ASCII becomes a question mark, and so matches no name or word. */
  text(text: string): Address {
    return this.copy(Uint8Array.from(`${text.replace(/[^ -~]/g, "?")}\0`, (letter) => letter.charCodeAt(0)));
  }

  /** Calls a `create` function, and takes charge of what it made. */
  create(make: (made: Address) => number, destroy: (address: Address) => void, about?: string): Handle {
    const made = this.room(4);
    check(make(made), about);
    return new Handle(view().getUint32(made, true), destroy);
  }
}

export function bytesAt(address: Address, size: number): OwnBytes {
  return new Uint8Array(library().memory.buffer, address, size).slice();
}

/** The arrays of one dtype. */
export class ArrayKind<D extends Dtype> {
  /** Its splc_type. */
  readonly type: number;
  readonly width: number;
  readonly #Array: new (
    ...from: [number] | [ArrayBuffer, number, number]
  ) => SamplesOf<D>;

  /** Without a dtype, it is the narrowest float that holds all samples of the subtype. */
  constructor(dtype: D | undefined, subtype?: Subtype) {
    this.type = DTYPES.indexOf(dtype ?? (subtype === "PCM_32" || subtype === "DOUBLE" ? "float64" : "float32"));
    const array = ARRAYS[this.type];
    if (!array) throw new OptionError(`dtype must be one of ${DTYPES.join(", ")}, not ${String(dtype)}`);
    this.#Array = array as never;
    this.width = array.BYTES_PER_ELEMENT;
  }

  zeros(count: number): SamplesOf<D> {
    return new this.#Array(count);
  }

  /** Samples in the library's memory. They must be copied before its next call. */
  at(address: Address, count: number): SamplesOf<D> {
    return new this.#Array(library().memory.buffer, address, count);
  }
}

/** Unlike `instanceof`, this knows arrays from another frame or context. */
function className(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

/** The splc_type of an array of samples. */
export function typeOf(samples: Samples): number {
  const type = ARRAYS.findIndex(({ name }) => name === className(samples));
  if (type >= 0) return type;
  throw new TypeError(`samples must be one of ${ARRAYS.map(({ name }) => name).join(", ")}, not ${className(samples)}`);
}

/** The subtype that holds all that an array of this type can. */
export function naturalSubtype(samples: Samples): Subtype {
  return NATURAL_SUBTYPES[typeOf(samples)] as Subtype;
}

export function fullScale(samples: Samples): number {
  return FULL_SCALES[typeOf(samples)] as number;
}

export function asBytes(bytes: Bytes): Uint8Array {
  if (className(bytes) === "Uint8Array") return bytes as Uint8Array;
  if (className(bytes) === "ArrayBuffer") return new Uint8Array(bytes);
  throw new TypeError(`bytes must be a Uint8Array or an ArrayBuffer, not ${className(bytes)}`);
}

/** The samples per channel of an array. */
export function lengthOf(samples: Samples, channels: number): number {
  typeOf(samples);
  if (samples.length % channels === 0) return samples.length / channels;
  throw new DataError(`${samples.length} interleaved samples cannot be shared among ${channels} channels`);
}

/** The ranges of indices in which an array is copied in. Each has the same number of samples of every channel. */
export function* portions(samples: Samples, channels: number): Generator<[start: number, stop: number]> {
  const count = lengthOf(samples, channels) * channels;
  const step = SAMPLES_AT_A_TIME - (SAMPLES_AT_A_TIME % channels);
  for (let start = 0; start < count; start += step) yield [start, Math.min(count, start + step)];
}

/** The parts as one array, which `zeros` makes. */
export function join<Whole extends Samples | Uint8Array>(parts: Whole[], zeros: (count: number) => Whole): Whole {
  if (parts.length === 1) return parts[0] as Whole;
  const whole = zeros(parts.reduce((count, part) => count + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export function joinBytes(parts: OwnBytes[]): OwnBytes {
  return join(parts, (size) => new Uint8Array(size));
}
