/** Samples to a stream, which is what a .splc file holds. */

import { OptionError } from "./errors.ts";
import { check, type Handle, library, view } from "./library.ts";
import { asBytes, bytesAt, joinBytes, naturalSubtype, portions, Scratch, typeOf } from "./memory.ts";
import { createEncoder, formatAt, shown } from "./options.ts";
import type { Bytes, EncodeOptions, Format, OwnBytes, Samples } from "./types.ts";

/** Encodes interleaved samples as a whole stream. */
export function encode(samples: Samples, options: EncodeOptions): OwnBytes {
  const encoder = new Encoder(options);
  try {
    // In portions, the bytes are joined only once. An array without samples still tells its type.
    const ranges = [...portions(samples, encoder.format.channels), [0, 0]];
    return joinBytes([...ranges.map((range) => encoder.encode(samples.subarray(...range))), encoder.finish()]);
  } finally {
    encoder.close();
  }
}

/** Encodes a stream in chunks. Its bytes do not depend on how the audio is cut. */
export class Encoder {
  readonly #options: EncodeOptions;
  #handle: Handle;
  #format: Format;
  /** The splc_type of the chunks, once there are samples. */
  #type: number | undefined;
  /** The records so far, while the first samples may still change the header. */
  readonly #earlyRecords: [name: string, data: Uint8Array][] = [];

  constructor(options: EncodeOptions) {
    [this.#handle, this.#format] = openEncoder(options);
    this.#options = { ...options };
  }

  /** Unless `subtype` was given, that follows the first samples. */
  get format(): Format {
    return this.#format;
  }

  /** Takes any number of samples, and returns the bytes that are ready. They come a page, up to a second, at a time. */
  encode(samples: Samples): OwnBytes {
    const type = typeOf(samples);
    if (this.#type === undefined) this.#follow(samples);
    else if (type !== this.#type) throw new TypeError("all chunks of a stream must be arrays of one type");
    const [{ channels }, { address }] = [this.#format, this.#handle];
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
      this.#earlyRecords.length = 0;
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
      const [key, copy] = [scratch.text(name), scratch.copy(bytes)];
      check(library().splc_encoder_add_metadata(address, key, copy, bytes.length), `a record of ${bytes.length} bytes`);
    });
    if (this.#type === undefined) this.#earlyRecords.push([name, new Uint8Array(bytes)]);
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

  /** Starts again with the subtype of these samples. No byte has been given out yet. */
  #follow(samples: Samples): void {
    const [old, subtype] = [this.#handle, this.#options.subtype ?? naturalSubtype(samples)];
    if (subtype === formatAt(library().splc_encoder_info(old.address)).subtype) return;
    [this.#handle, this.#format] = openEncoder({ ...this.#options, subtype });
    old.close();
    for (const record of this.#earlyRecords.splice(0)) this.addMetadata(...record);
  }

  #take(): OwnBytes {
    return Scratch.use((scratch) => {
      const size = scratch.room(4);
      const bytes = library().splc_encoder_take(this.#handle.address, size);
      return bytesAt(bytes, view().getUint32(size, true));
    });
  }
}

function openEncoder(options: EncodeOptions): [Handle, Format] {
  const handle = createEncoder(options, library().splc_encoder_create, library().splc_encoder_destroy);
  return [handle, formatAt(library().splc_encoder_info(handle.address))];
}
