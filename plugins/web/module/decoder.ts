/** A stream to samples. */

import { DataError, OptionError } from "./errors.ts";
import { ArrayKind, asBytes, join } from "./memory.ts";
import { checkIsObject, shown } from "./options.ts";
import { Parser, TAIL_SIZE } from "./parser.ts";
import type { Audio, Bytes, DecodeOptions, Dtype, Format, SamplesOf } from "./types.ts";

export interface StreamOptions<D extends Dtype> extends DecodeOptions<D> {
  /** One call gives no more samples than this, over all channels: a little silence can expand 50 000 times. 2^30. */
  maxSamples?: number;
}

/** Decodes a whole stream. */
export function decode<D extends Dtype = "float32">(bytes: Bytes, options: StreamOptions<D> = {}): Audio<D> {
  const [stream, [kind, limit]] = [asBytes(bytes), checked(options)];
  const parser = new Parser(kind);
  try {
    let at = 0;
    while (!parser.format && at < stream.length) at += parser.step(stream.subarray(at)).used;
    if (!parser.format) parser.finish();
    const { sampleRate, channels, subtype } = parser.format as Format;
    const samples = kind.zeros(limit(statedLength(parser, stream) * channels));
    let count = 0;
    const keep = (page: SamplesOf<D>): undefined => {
      // Pages past the stated length are a fault, which the library will name.
      if (limit(count + page.length) <= samples.length) samples.set(page, count);
      count += page.length;
    };
    while (at < stream.length) at += parser.step(stream.subarray(at), keep).used;
    parser.finish();
    return { samples, sampleRate, channels, subtype };
  } finally {
    parser.close();
  }
}

/** Decodes a stream from chunks of bytes that are cut anywhere. */
export class Decoder<D extends Dtype = "float32"> {
  readonly #kind: ArrayKind<D>;
  readonly #limit: (count: number) => number;
  readonly #parser: Parser<D>;

  constructor(options: StreamOptions<D> = {}) {
    [this.#kind, this.#limit] = checked(options);
    this.#parser = new Parser(this.#kind);
  }

  /** It is known once the header has arrived. */
  get format(): Format | undefined {
    return this.#parser.format;
  }

  /** Returns the samples of the pages that these bytes complete. An error closes the decoder. */
  decode(bytes: Bytes): SamplesOf<D> {
    const chunk = asBytes(bytes);
    const pages: SamplesOf<D>[] = [];
    try {
      for (let at = 0, count = 0; at < chunk.length; ) {
        const { used, samples } = this.#parser.step(chunk.subarray(at));
        at += used;
        if (samples) pages.push(samples);
        count = this.#limit(count + (samples?.length ?? 0));
      }
      return join(pages, (count) => this.#kind.zeros(count));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Throws unless the stream was whole, and closes the decoder. */
  finish(): void {
    try {
      this.#parser.finish();
    } finally {
      this.close();
    }
  }

  /** Frees the decoder's memory now, and not only when it is collected. */
  close(): void {
    this.#parser.close();
  }
}

/** The kind of array, and a function that passes a number of samples on unless it is too large. */
function checked<D extends Dtype>(options: StreamOptions<D>): [ArrayKind<D>, (count: number) => number] {
  const kind = arrayKindOf(options, "maxSamples");
  const { maxSamples = 2 ** 30 } = options;
  if (typeof maxSamples !== "number" || !(maxSamples >= 0)) {
    throw new OptionError(`maxSamples must be a number from 0 up, not ${shown(maxSamples)}`);
  }
  const limit = (count: number) => {
    if (count <= maxSamples) return count;
    throw new DataError(`the stream holds more than ${maxSamples} samples; raise maxSamples, or use readPages`);
  };
  return [kind, limit];
}

/** Checks the options of anything that decodes: `dtype`, and these others. */
export function arrayKindOf<D extends Dtype>(options: DecodeOptions<D>, ...others: string[]): ArrayKind<D> {
  checkIsObject(options, '{ dtype: "int16" }');
  const known = ["dtype", ...others];
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown) throw new OptionError(`there is no option ${unknown}; the options are ${known.join(", ")}`);
  return new ArrayKind(options.dtype);
}

/** The length in the end record. If there is none, decoding will find out where the stream goes wrong, and how. */
function statedLength(parser: Parser<Dtype>, stream: Uint8Array): number {
  try {
    return parser.readTail(stream.subarray(-TAIL_SIZE), stream.length);
  } catch (error) {
    if (error instanceof DataError) return 0;
    throw error;
  }
}
