/** The library's stream decoder, which `decode`, `Decoder` and the file functions all drive. */

import { type Address, check, Handle, library, STATUS, view } from "./library.ts";
import { ArrayKind, allocate, bytesAt, Scratch } from "./memory.ts";
import { formatAt, pageLengthAt } from "./options.ts";
import type { Dtype, Format, OwnBytes, SamplesOf } from "./types.ts";

/** So many bytes from the end of a stream always hold its end record. */
export const TAIL_SIZE = 64;
/** SPLC_PAGES_AT_ONCE. The library decodes so many side by side, if they lie whole in the bytes that it is fed. */
const PAGES_AT_ONCE = 16;
/** Bytes are copied in by windows, each of which starts where the library stands once the last runs low. */
const [WINDOW_BYTES, LOW_BYTES] = [2 ** 22, 2 ** 20];

/** splc_event_kind, and where the members of splc_event lie. The room allows for members that may be added. */
const [HEADER, AUDIO, METADATA, JUMP] = [1, 2, 3, 5];
const EVENT = { kind: 0, position: 8, offset: 16, length: 24, data: 28, size: 32, room: 128 };

/** What some bytes came to. At most one member is set. */
export interface Step<D extends Dtype> {
  /** In the library's memory, so they must be copied before its next call. They end at the parser's `position`. */
  samples?: SamplesOf<D>;
  metadata?: { name: string; data: OwnBytes; position: number };
  /** After a seek: the other bytes are dropped, and those from this offset on are wanted. */
  jump?: number;
}

export class Parser<D extends Dtype> {
  /** These two are known once the header is read. */
  format: Format | undefined;
  pageLength = 0;
  /** Of the samples. Without a dtype, the header settles it. */
  kind: ArrayKind<D>;
  /** Where the last audio ended. After an error, it is where the stream was last intact. */
  position = 0;
  /** Whether the last error was that of a stream which stops before its end record. */
  isCutShort = false;
  readonly #dtype: D | undefined;
  readonly #handle: Handle;
  readonly #window = new Block();
  readonly #samples = new Block();
  /** The bytes that are not yet used. The first `#copied` of them are in the window, at `#next`. */
  #input: Uint8Array = new Uint8Array();
  #copied = 0;
  #next: Address = 0;

  constructor(dtype?: D) {
    const { splc_decoder_create, splc_decoder_destroy, splc_decoder_set_max_pages } = library();
    [this.#dtype, this.kind] = [dtype, new ArrayKind(dtype)];
    this.#handle = Scratch.use((scratch) => scratch.create(splc_decoder_create, splc_decoder_destroy));
    check(splc_decoder_set_max_pages(this.#handle.address, PAGES_AT_ONCE));
  }

  get hasInput(): boolean {
    return this.#input.length > 0;
  }

  /** Takes the next bytes, in place of any that are left. They must stay as they are until they are used. */
  setInput(bytes: Uint8Array = new Uint8Array()): void {
    [this.#input, this.#copied] = [bytes, 0];
  }

  /** Uses bytes up to the next event. */
  step(): Step<D> {
    return Scratch.use((scratch) => {
      const [{ address }, event] = [this.#handle, scratch.room(EVENT.room)];
      const status = this.#feed(event, scratch.room(4));
      const kind = u32(event + EVENT.kind);
      const [position, offset] = [u64(event + EVENT.position), u64(event + EVENT.offset)];
      if (status) this.position = position;
      this.#check(status, ` (byte ${offset})`);
      if (kind === HEADER) {
        const info = library().splc_decoder_info(address);
        [this.format, this.pageLength] = [formatAt(info), pageLengthAt(info)];
        this.kind = new ArrayKind(this.#dtype, this.format.subtype);
      } else if (kind === AUDIO) {
        const length = u32(event + EVENT.length);
        const count = length * (this.format as Format).channels;
        const samples = this.#samples.reserve(count * this.kind.width);
        check(library().splc_decoder_samples(address, samples, this.kind.type));
        this.position = position + length;
        return { samples: this.kind.at(samples, count) };
      } else if (kind === METADATA) {
        const record = bytesAt(u32(event + EVENT.data), u32(event + EVENT.size));
        return {
          metadata: { name: String.fromCharCode(...record.subarray(0, 4)), data: record.subarray(4), position },
        };
      } else if (kind === JUMP) {
        this.setInput();
        return { jump: offset };
      }
      return {};
    });
  }

  /** The stream's length, from its last TAIL_SIZE bytes. */
  readTail(tail: Uint8Array, streamSize: number): number {
    const { splc_decoder_read_tail: read } = library();
    return withResult((length, scratch) =>
      check(read(this.#handle.address, scratch.copy(tail), tail.length, BigInt(streamSize), length)),
    );
  }

  /** The offset from which bytes are wanted, to get to a position. It needs the tail. */
  seek(position: number): number {
    this.setInput();
    this.position = position;
    return withResult((offset) => check(library().splc_decoder_seek(this.#handle.address, BigInt(position), offset)));
  }

  /** The same for the first intact audio from a position on. It needs no tail. */
  recover(position: number, streamSize: number): number {
    const { splc_decoder_recover: recover } = library();
    this.setInput();
    return withResult((offset) =>
      this.#check(recover(this.#handle.address, BigInt(streamSize), BigInt(position), offset)),
    );
  }

  /** Throws unless the stream has come to its end. */
  finish(): void {
    this.#check(library().splc_decoder_finish(this.#handle.address));
  }

  close(): void {
    for (const owned of [this.#handle, this.#window, this.#samples]) owned.close();
  }

  #feed(event: Address, usedAt: Address): number {
    if (this.#copied < Math.min(LOW_BYTES, this.#input.length)) {
      this.#copied = Math.min(WINDOW_BYTES, this.#input.length);
      this.#next = this.#window.reserve(this.#copied);
      new Uint8Array(library().memory.buffer).set(this.#input.subarray(0, this.#copied), this.#next);
    }
    const status = library().splc_decoder_feed(this.#handle.address, this.#next, this.#copied, usedAt, event);
    const used = u32(usedAt);
    [this.#input, this.#copied, this.#next] = [this.#input.subarray(used), this.#copied - used, this.#next + used];
    return status;
  }

  #check(status: number, place = ""): void {
    if (!status) return;
    this.isCutShort = status === STATUS.cutShort;
    check(status, this.format && `at ${(this.position / this.format.sampleRate).toFixed(2)} s${place}`);
  }
}

/** Memory that lasts from one call to the next. */
class Block {
  #handle: Handle | undefined;
  #size = 0;

  /** Room for so many bytes. What it held may be gone. */
  reserve(size: number): Address {
    if (!this.#handle || size > this.#size) {
      this.close();
      [this.#handle, this.#size] = [new Handle(allocate(size), library().free), size];
    }
    return this.#handle.address;
  }

  close(): void {
    this.#handle?.close();
    this.#handle = undefined;
  }
}

/** Calls a function that stores a u64, and returns that. */
function withResult(call: (result: Address, scratch: Scratch) => void): number {
  return Scratch.use((scratch) => {
    const result = scratch.room(8);
    call(result, scratch);
    return u64(result);
  });
}

function u32(address: Address): number {
  return view().getUint32(address, true);
}

function u64(address: Address): number {
  return Number(view().getBigUint64(address, true));
}
