/** Samples to a stream, which is what a .splc file holds. */

import { OptionError } from "./errors.ts";
import { check, type Handle, library, view } from "./library.ts";
import { asBytes, bytesAt, join, portions, Scratch, typeOf } from "./memory.ts";
import { checkIsObject, createEncoder, formatAt, shown } from "./options.ts";
import type { Bytes, EncodeOptions, Format, OwnBytes, Samples } from "./types.ts";

/** By splc_type. */
const NATURAL_SUBTYPES = ["PCM_16", "PCM_32", "FLOAT", "DOUBLE"] as const;

/** Encodes interleaved samples as a whole stream. */
export function encode(samples: Samples, options: EncodeOptions): OwnBytes {
  checkIsObject(options, "{ sampleRate: 16000 }");
  const encoder = new Encoder({ ...options, subtype: options.subtype ?? NATURAL_SUBTYPES[typeOf(samples)] });
  try {
    return joinBytes([encoder.encode(samples), encoder.finish()]);
  } finally {
    encoder.close();
  }
}

/** Encodes a stream in chunks. Its bytes do not depend on how the audio is cut. */
export class Encoder {
  readonly format: Format;
  readonly #handle: Handle;
  #type: number | undefined;

  constructor(options: EncodeOptions) {
    this.#handle = createEncoder(options, library().splc_encoder_create, library().splc_encoder_destroy);
    this.format = formatAt(library().splc_encoder_info(this.#handle.address));
  }

  /** Takes any number of samples, and returns the bytes that are ready. They come a page, up to a second, at a time. */
  encode(samples: Samples): OwnBytes {
    const [{ channels }, { address }, type] = [this.format, this.#handle, typeOf(samples)];
    if (type !== (this.#type ?? type)) throw new TypeError("all chunks of a stream must be arrays of one type");
    const parts: OwnBytes[] = [];
    for (const [start, stop] of portions(samples, channels)) {
      const status = Scratch.use((scratch) => {
        const portion = scratch.copy(samples.subarray(start, stop));
        return library().splc_encoder_write(address, portion, type, (stop - start) / channels);
      });
      // Earlier portions are already in the stream, which could only go on with a gap.
      if (status && start) this.close();
      check(status);
      this.#type = type;
      parts.push(this.#take());
    }
    return joinBytes(parts);
  }

  /** Adds a metadata record with a name of four letters. Once there are samples, it goes after the last page. */
  addMetadata(name: string, data: Bytes): void {
    if (typeof name !== "string" || !/^[ -~]{4}$/.test(name)) {
      throw new OptionError(`a record's name must be four ASCII characters, not ${shown(name)}`);
    }
    const [{ address }, bytes] = [this.#handle, asBytes(data)];
    Scratch.use((scratch) => {
      const status = library().splc_encoder_add_metadata(
        address,
        scratch.text(name),
        scratch.copy(bytes),
        bytes.length,
      );
      check(status, `a record of ${bytes.length} bytes`);
    });
  }

  /** Returns the rest of the stream, and closes the encoder. Without this call, the stream is cut short. */
  finish(): OwnBytes {
    try {
      check(library().splc_encoder_finish(this.#handle.address));
      return this.#take();
    } finally {
      this.close();
    }
  }

  /** Frees the encoder's memory now, and not only when it is collected. */
  close(): void {
    this.#handle.close();
  }

  #take(): OwnBytes {
    return Scratch.use((scratch) => {
      const size = scratch.room(4);
      const bytes = library().splc_encoder_take(this.#handle.address, size);
      return bytesAt(bytes, view().getUint32(size, true));
    });
  }
}

function joinBytes(parts: OwnBytes[]): OwnBytes {
  return join(parts, (size) => new Uint8Array(size));
}
