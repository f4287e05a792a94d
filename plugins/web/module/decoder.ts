/** A stream to samples. */

import { DataError, OptionError } from "./errors.ts";
import { ArrayKind, asBytes, join } from "./memory.ts";
import { checkNames, shown } from "./options.ts";
import { Parser, TAIL_SIZE } from "./parser.ts";
import type { Audio, Bytes, DecodeOptions, Dtype, ExactFloat, Format, SamplesOf } from "./types.ts";

export interface StreamOptions<D extends Dtype> extends DecodeOptions<D> {
  /**
   * One call gives no more samples than this, over all channels, since a little silence can expand 50 000 times.
   * The default is 1000 for each byte that the call is given, but at least 2^26 and at most 2^30.
   */
  maxSamples?: number;
}

const DEFAULT_LIMIT = { perByte: 1000, least: 2 ** 26, most: 2 ** 30 };

/** Decodes a whole stream. */
export function decode<D extends Dtype = ExactFloat>(bytes: Bytes, options: StreamOptions<D> = {}): Audio<D> {
  const [stream, { dtype, maxSamples }] = [asBytes(bytes), checked(options)];
  const limit = limiter(maxSamples, stream.length);
  const parser = new Parser(dtype);
  try {
    parser.setInput(stream);
    while (!parser.format && parser.hasInput) parser.step();
    if (!parser.format) parser.finish();
    const { sampleRate, channels, subtype } = parser.format as Format;
    const samples = parser.kind.zeros(limit(statedLength(parser, stream) * channels));
    while (parser.hasInput) {
      const part = parser.step().samples;
      const end = limit(parser.position * channels);
      // Pages past the stated length are a fault, which the library will name.
      if (part && end <= samples.length) samples.set(part, end - part.length);
    }
    parser.finish();
    return { samples, sampleRate, channels, subtype };
  } finally {
    parser.close();
  }
}

/** Decodes a stream from chunks of bytes that are cut anywhere. */
export class Decoder<D extends Dtype = ExactFloat> {
  readonly #maxSamples: number | undefined;
  readonly #parser: Parser<D>;

  constructor(options: StreamOptions<D> = {}) {
    this.#maxSamples = checked(options).maxSamples;
    this.#parser = new Parser(options.dtype);
  }

  /** It is known once the header has arrived. */
  get format(): Format | undefined {
    return this.#parser.format;
  }

  /** Returns the samples of the pages that these bytes complete. An error closes the decoder. */
  decode(bytes: Bytes): SamplesOf<D> {
    const chunk = asBytes(bytes);
    const limit = limiter(this.#maxSamples, chunk.length);
    const pages: SamplesOf<D>[] = [];
    try {
      this.#parser.setInput(chunk);
      for (let count = 0; this.#parser.hasInput; ) {
        const { samples } = this.#parser.step();
        count = limit(count + (samples?.length ?? 0));
        if (samples) pages.push(samples.slice() as SamplesOf<D>);
      }
      return join(pages, (count) => this.#parser.kind.zeros(count));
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

function checked<D extends Dtype>(options: StreamOptions<D>): StreamOptions<D> {
  checkDecodeOptions(options, "maxSamples");
  const { maxSamples = 0 } = options;
  if (typeof maxSamples === "number" && maxSamples >= 0) return options;
  throw new OptionError(`maxSamples must be a number from 0 up, not ${shown(maxSamples)}`);
}

/** A function that passes a number of samples on, unless it is too large for a call with so many bytes. */
function limiter(maxSamples: number | undefined, size: number): (count: number) => number {
  const { perByte, least, most } = DEFAULT_LIMIT;
  const limit = maxSamples ?? Math.min(Math.max(perByte * size, least), most);
  return (count) => {
    if (count <= limit) return count;
    throw new DataError(`${size} bytes decode to more than ${limit} samples; raise maxSamples, or use readPages`);
  };
}

/** Checks the options of anything that decodes: `dtype`, and these others. */
export function checkDecodeOptions(options: DecodeOptions<Dtype>, ...others: string[]): void {
  checkNames(options, '{ dtype: "int16" }', ["dtype", ...others]);
  new ArrayKind(options.dtype);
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
