/** Reads a .splc file in slices, so that a file of any size takes little memory and can be entered anywhere. */

import { arrayKindOf } from "./decoder.ts";
import { OptionError } from "./errors.ts";
import { ArrayKind } from "./memory.ts";
import { shown } from "./options.ts";
import { Parser, TAIL_SIZE } from "./parser.ts";
import type { DecodeOptions, Dtype, Format, Info, OwnBytes, SamplesOf, Sliceable } from "./types.ts";

export interface ReadOptions<D extends Dtype> extends DecodeOptions<D> {
  /** The position of the first sample that is wanted. */
  start?: number;
  /** Called with each metadata record on the way. Its position is that of the samples after it. */
  onMetadata?: (record: { name: string; data: OwnBytes; position: number }) => void;
}

/** Slices start small, for a header or a step of a search, and double as long as reading goes straight on. */
const [FIRST_SLICE, LARGEST_SLICE] = [2 ** 15, 2 ** 20];

/** What a file's two ends say. It does not see damage between them. */
export async function readInfo(file: Sliceable): Promise<Info> {
  const parser = new Parser(new ArrayKind("float32"));
  try {
    return await readEnds(parser, checkedFile(file));
  } finally {
    parser.close();
  }
}

/**
 * Gives a file's samples from `start` on, a page of up to a second at a time. A fault throws when it is reached.
 * Reading from 0 to the end checks every byte.
 */
export async function* readPages<D extends Dtype = "float32">(
  file: Sliceable,
  options: ReadOptions<D> = {},
): AsyncGenerator<SamplesOf<D>, void> {
  const parser = new Parser(arrayKindOf(options, "start", "onMetadata"));
  try {
    const { start = 0, onMetadata } = options;
    const slices = new Slices(checkedFile(file));
    if (start !== 0) {
      const { length } = await readEnds(parser, file);
      if (!Number.isInteger(start) || start < 0 || start > length) {
        throw new OptionError(`start must be a whole number from 0 to the length, ${length}, not ${shown(start)}`);
      }
      slices.jump(parser.seek(start));
    }
    while (slices.held.length || (await slices.fetch())) {
      const { used, samples, metadata, jump } = parser.step(slices.held);
      slices.use(used);
      if (jump !== undefined) slices.jump(jump);
      if (metadata) onMetadata?.(metadata);
      if (samples) yield samples;
    }
    parser.finish();
  } finally {
    parser.close();
  }
}

async function readEnds(parser: Parser<Dtype>, file: Sliceable): Promise<Info> {
  const slices = new Slices(file);
  while (!parser.format && (slices.held.length || (await slices.fetch()))) slices.use(parser.step(slices.held).used);
  if (!parser.format) parser.finish();
  slices.jump(Math.max(0, file.size - TAIL_SIZE));
  await slices.fetch();
  return { ...(parser.format as Format), length: parser.readTail(slices.held, file.size) };
}

function checkedFile(file: Sliceable): Sliceable {
  if (typeof file?.size === "number" && typeof file.slice === "function") return file;
  throw new TypeError("the file must be a File or a Blob; in Node, fs.openAsBlob makes one");
}

/** The bytes of a file that are fetched and not yet used. */
class Slices {
  held = new Uint8Array();
  readonly #file: Sliceable;
  #next = 0;
  #size = FIRST_SLICE;

  constructor(file: Sliceable) {
    this.#file = file;
  }

  /** Holds the next slice, and says whether there was one. */
  async fetch(): Promise<boolean> {
    const stop = Math.min(this.#next + this.#size, this.#file.size);
    if (stop <= this.#next) return false;
    this.held = new Uint8Array(await this.#file.slice(this.#next, stop).arrayBuffer());
    this.#next += this.held.length;
    this.#size = Math.min(2 * this.#size, LARGEST_SLICE);
    return this.held.length > 0;
  }

  use(size: number): void {
    this.held = this.held.subarray(size);
  }

  jump(offset: number): void {
    [this.held, this.#next, this.#size] = [new Uint8Array(), offset, FIRST_SLICE];
  }
}
