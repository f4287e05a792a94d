/** The library's stream decoder, which `decode`, `Decoder` and the file functions all drive. */

import { type Address, check, type Handle, library, view } from "./library.ts";
import { type ArrayKind, bytesAt, Scratch } from "./memory.ts";
import { formatAt } from "./options.ts";
import type { Dtype, Format, OwnBytes, SamplesOf } from "./types.ts";

/** So many bytes from the end of a stream always hold its end record. */
export const TAIL_SIZE = 64;
/** The library stops at each event, and what it leaves is copied in again, so more would be waste. */
const BYTES_AT_A_TIME = 2 ** 14;

/** splc_event_kind, and where the members of splc_event lie. The room allows for members that may be added. */
const [HEADER, AUDIO, METADATA, JUMP] = [1, 2, 3, 5];
const EVENT = { kind: 0, position: 8, offset: 16, length: 24, data: 28, size: 32, room: 128 };

/** What some bytes came to. At most one of the events is set. */
export interface Step<D extends Dtype> {
  used: number;
  samples?: SamplesOf<D>;
  metadata?: { name: string; data: OwnBytes; position: number };
  /** After a seek: the other bytes are to be dropped, and those from this offset on are wanted. */
  jump?: number;
}

export class Parser<D extends Dtype> {
  /** It is known once the header is read. */
  format: Format | undefined;
  readonly #handle: Handle;
  readonly #kind: ArrayKind<D>;
  /** Where the last audio ended. */
  #position = 0;

  constructor(kind: ArrayKind<D>) {
    const { splc_decoder_create, splc_decoder_destroy } = library();
    this.#kind = kind;
    this.#handle = Scratch.use((scratch) => scratch.create(splc_decoder_create, splc_decoder_destroy));
  }

  /** Uses bytes up to the next event. `keep` copies any samples out of the library's memory; by default, to an array. */
  step(bytes: Uint8Array, keep = (samples: SamplesOf<D>) => samples.slice() as SamplesOf<D> | undefined): Step<D> {
    return Scratch.use((scratch) => {
      const { address } = this.#handle;
      const given = bytes.subarray(0, BYTES_AT_A_TIME);
      const [event, used] = [scratch.room(EVENT.room), scratch.room(4)];
      const status = library().splc_decoder_feed(address, scratch.copy(given), given.length, used, event);
      const [kind, position, offset] = [
        u32(event + EVENT.kind),
        u64(event + EVENT.position),
        u64(event + EVENT.offset),
      ];
      if (status) check(status, this.format && `at ${this.#seconds(position)} (byte ${offset})`);
      const step: Step<D> = { used: u32(used) };
      if (kind === HEADER) {
        this.format = formatAt(library().splc_decoder_info(address));
      } else if (kind === AUDIO) {
        const length = u32(event + EVENT.length);
        const count = length * (this.format as Format).channels;
        const samples = scratch.room(count * this.#kind.width);
        check(library().splc_decoder_samples(address, samples, this.#kind.type));
        this.#position = position + length;
        step.samples = keep(this.#kind.at(samples, count));
      } else if (kind === METADATA) {
        const record = bytesAt(u32(event + EVENT.data), u32(event + EVENT.size));
        step.metadata = { name: String.fromCharCode(...record.subarray(0, 4)), data: record.subarray(4), position };
      } else if (kind === JUMP) {
        step.jump = offset;
      }
      return step;
    });
  }

  /** The stream's length, from its last TAIL_SIZE bytes. */
  readTail(tail: Uint8Array, streamSize: number): number {
    return Scratch.use((scratch) => {
      const [{ address }, length] = [this.#handle, scratch.room(8)];
      check(library().splc_decoder_read_tail(address, scratch.copy(tail), tail.length, BigInt(streamSize), length));
      return u64(length);
    });
  }

  /** The offset from which bytes are wanted, to get to a position. */
  seek(position: number): number {
    return Scratch.use((scratch) => {
      const offset = scratch.room(8);
      check(library().splc_decoder_seek(this.#handle.address, BigInt(position), offset));
      this.#position = position;
      return u64(offset);
    });
  }

  /** Throws unless the stream has come to its end. */
  finish(): void {
    check(library().splc_decoder_finish(this.#handle.address), this.format && `at ${this.#seconds(this.#position)}`);
  }

  close(): void {
    this.#handle.close();
  }

  #seconds(position: number): string {
    return `${(position / (this.format as Format).sampleRate).toFixed(2)} s`;
  }
}

function u32(address: Address): number {
  return view().getUint32(address, true);
}

function u64(address: Address): number {
  return Number(view().getBigUint64(address, true));
}
