/** Reads a .splc file in slices, so that a file of any size takes little memory and can be entered anywhere. */

import { checkDecodeOptions } from "./decoder.ts";
import { DataError, OptionError } from "./errors.ts";
import { checkNames, shown } from "./options.ts";
import { Parser, type Step, TAIL_SIZE } from "./parser.ts";
import type {
  Damage,
  DecodeOptions,
  Dtype,
  ExactFloat,
  Format,
  Info,
  OwnBytes,
  SamplesOf,
  Sliceable,
} from "./types.ts";

export interface ReadOptions<D extends Dtype> extends DecodeOptions<D> {
  /** The position of the first sample that is wanted. */
  start?: number;
  /** Called with each metadata record on the way. Its position is that of the samples after it. */
  onMetadata?: (record: { name: string; data: OwnBytes; position: number }) => void;
  /** With this, reading goes on behind damage. It is called with what is left out, before the samples after that. */
  onDamage?: (damage: Damage) => void;
}

/** Slices start small, for a header or a step of a search, and double as long as reading goes straight on. */
const [FIRST_SLICE, LARGEST_SLICE] = [2 ** 15, 2 ** 21];
const PAST_ANY_END = Number.MAX_SAFE_INTEGER;

/**
 * What a file's two ends say. It does not see damage between them. With `recover`, a file that has lost its end gives
 * the length up to its last intact page.
 */
export async function readInfo(file: Sliceable, options: { recover?: boolean } = {}): Promise<Info> {
  checkNames(options, "{ recover: true }", ["recover"]);
  const reader = new Reader(file);
  try {
    const format = await reader.readHeader();
    const tail = reader.readTail();
    const length = await (options.recover ? tail.catch(orElse(() => reader.findLastPage())) : tail);
    return { ...format, length };
  } finally {
    reader.parser.close();
  }
}

/**
 * Gives a file's samples from `start` on, a page of up to a second at a time. A fault throws when it is reached, unless
 * `onDamage` takes it. That hears of all but a fault behind the last audio. Reading from 0 to the end checks every byte.
 */
export async function* readPages<D extends Dtype = ExactFloat>(
  file: Sliceable,
  options: ReadOptions<D> = {},
): AsyncGenerator<SamplesOf<D>, void> {
  checkDecodeOptions(options, "start", "onMetadata", "onDamage");
  const { dtype, start = 0, onMetadata, onDamage } = options;
  const reader = new Reader(file, dtype);
  try {
    await reader.readHeader();
    const length = onDamage
      ? await reader.readTail().catch(orElse(() => Infinity))
      : start && (await reader.readTail());
    if (!Number.isSafeInteger(start) || start < 0 || start > length) {
      throw new OptionError(`start must be a whole number from 0 to the length, ${length}, not ${shown(start)}`);
    }
    for await (const { metadata, pages } of onDamage
      ? reader.pastDamage(start, length, onDamage)
      : reader.from(start)) {
      if (metadata) onMetadata?.(metadata);
      yield* pages;
    }
  } finally {
    reader.parser.close();
  }
}

/** For a promise's `catch`: what to give in place of a DataError. */
function orElse<Result>(other: () => Result): (error: unknown) => Result {
  return (error) => {
    if (error instanceof DataError) return other();
    throw error;
  };
}

/** One step of the parser, with copies of its samples. The first of the pages starts at `position`. */
interface Part<D extends Dtype> {
  metadata: Step<D>["metadata"];
  pages: SamplesOf<D>[];
  position: number;
}

/** Gives a parser the slices of a file that it asks for. */
class Reader<D extends Dtype> {
  readonly parser: Parser<D>;
  readonly #file: Sliceable;
  #next = 0;
  #sliceSize = FIRST_SLICE;

  constructor(file: Sliceable, dtype?: D) {
    if (typeof file?.size !== "number" || typeof file.slice !== "function") {
      throw new TypeError("the file must be a File or a Blob; in Node, fs.openAsBlob makes one");
    }
    [this.#file, this.parser] = [file, new Parser(dtype)];
  }

  async readHeader(): Promise<Format> {
    for await (const _ of this.#parts()) if (this.parser.format) break;
    if (!this.parser.format) this.parser.finish();
    return this.parser.format as Format;
  }

  /** The length, as the end record gives it. */
  async readTail(): Promise<number> {
    const { size } = this.#file;
    return this.parser.readTail(await this.#read(Math.max(0, size - TAIL_SIZE), size), size);
  }

  /** Where the last intact page ends. */
  async findLastPage(): Promise<number> {
    const search = async () => {
      this.#jump(this.parser.recover(PAST_ANY_END, this.#file.size));
      for await (const _ of this.#parts());
    };
    await search().catch(orElse(() => {}));
    return this.parser.position;
  }

  /** All from a position on. Any but 0 needs the tail. */
  async *from(start: number): AsyncGenerator<Part<D>, void> {
    if (start) this.#jump(this.parser.seek(start));
    yield* this.#parts();
    this.parser.finish();
  }

  /** All that is intact from a position on. `length` is Infinity if the file has lost its end. */
  async *pastDamage(start: number, length: number, onDamage: (damage: Damage) => void): AsyncGenerator<Part<D>, void> {
    const { parser } = this;
    if (start === length) return yield* this.from(start);
    /** The first error since the last audio, which ended at `reached`. */
    let fault: unknown;
    let reached = start;
    for (let target = start; target < length; ) {
      try {
        if (target || fault) this.#jump(parser.recover(target, this.#file.size));
        for await (const part of this.#parts()) {
          if (part.pages.length) {
            const end = parser.position;
            if (fault || part.position > reached) onDamage({ start: reached, end: part.position });
            [fault, reached] = [undefined, end];
          }
          yield part;
        }
        parser.finish();
        break;
      } catch (error) {
        if (!(error instanceof DataError)) throw error;
        if (fault && parser.isCutShort) break;
        // A second error comes from a page that has a good checksum, and still cannot be decoded.
        target = fault ? Math.max(target, parser.position) + parser.pageLength : reached;
        fault ??= error;
      }
    }
    if (reached < length && length < Infinity) onDamage({ start: reached, end: length });
    else if (fault) throw fault;
  }

  async *#parts(): AsyncGenerator<Part<D>, void> {
    const { parser } = this;
    while (parser.hasInput || (await this.#fetch())) {
      const { samples, metadata, jump } = parser.step();
      if (jump !== undefined) this.#jump(jump);
      const channels = parser.format?.channels ?? 1;
      const [pages, count] = [[] as SamplesOf<D>[], parser.pageLength * channels];
      const position = parser.position - (samples?.length ?? 0) / channels;
      for (let at = -(position % parser.pageLength) * channels; samples && at < samples.length; at += count) {
        pages.push(samples.slice(Math.max(at, 0), at + count) as SamplesOf<D>);
      }
      yield { metadata, pages, position };
    }
  }

  async #fetch(): Promise<boolean> {
    const stop = Math.min(this.#next + this.#sliceSize, this.#file.size);
    if (stop <= this.#next) return false;
    const slice = await this.#read(this.#next, stop);
    this.parser.setInput(slice);
    this.#next += slice.length;
    this.#sliceSize = Math.min(2 * this.#sliceSize, LARGEST_SLICE);
    return slice.length > 0;
  }

  async #read(start: number, stop: number): Promise<Uint8Array> {
    return new Uint8Array(await this.#file.slice(start, stop).arrayBuffer());
  }

  #jump(offset: number): void {
    [this.#next, this.#sliceSize] = [offset, FIRST_SLICE];
  }
}
