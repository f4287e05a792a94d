/**
 * What a recording holds besides its samples, and the metadata records that carry it in a stream:
 *
 *     "mask"   the WAV channel mask, u32
 *     "riff"   a WAV chunk's id and then its data; the record stands before the pages or after them
 *     "wave"   the valid bits u8, or 0 if all are | 1 if the channels are ambisonic B-format u8
 *     "orig"   pieces of the original file (pieces.ts), which may stand for any of these
 */

import { letters, little, viewOf } from "./bytes.ts";
import { CHUNK, ORIGINAL, piecesOf, RECORD, TAG } from "./pieces.ts";

export type MetadataRecord = [name: string, data: Uint8Array];

export interface Chunk {
  id: string;
  data: Uint8Array;
  /** Of a chunk that was read from a file: where its data starts, and whether it had no id and size, as an ID3 tag. */
  start?: number;
  bare?: boolean;
}

const MAX_CHUNKS = 1024;
const MAX_TAG_BYTES = 2 ** 24 - 16;
/** Chunks that only lay a file out or restate its samples. A writer makes its own, or needs none. */
const STRUCTURE_IDS = new Set(["fmt ", "data", "fact", "ds64", "JUNK", "junk", "PAD ", "FLLR", "PEAK"]);
const INFO_LABELS = new Map([
  ["INAM", "Title"],
  ["IART", "Artist"],
  ["IPRD", "Album"],
  ["ICRD", "Date"],
  ["ICMT", "Comment"],
  ["ICOP", "Copyright"],
  ["IGNR", "Genre"],
  ["ISFT", "Software"],
  ["ITRK", "Track"],
]);
const LONGEST_SHOWN_BYTES = 2000;

export class Tags {
  mask: number | undefined;
  /** 0 if they are all of the sample format's. */
  validBits = 0;
  ambisonic = false;
  readonly before: Chunk[] = [];
  readonly after: Chunk[] = [];
  /** Whether a chunk worth keeping had to be left out. */
  incomplete = false;
  #bytes = 0;

  /** Notes that a chunk cannot be kept. */
  drop(id: string): void {
    this.incomplete ||= !STRUCTURE_IDS.has(id);
  }

  /** Whether a chunk is worth keeping, and there is room for it. If so, the caller adds it. */
  admits(id: string, size: number): boolean {
    const fits = this.before.length + this.after.length < MAX_CHUNKS && this.#bytes + size <= MAX_TAG_BYTES;
    if (!fits) this.drop(id);
    if (!fits || STRUCTURE_IDS.has(id)) return false;
    this.#bytes += size;
    return true;
  }

  /** Takes in a stream's metadata record. One with an unknown name is skipped. */
  takeRecord({ name, data, position }: { name: string; data: Uint8Array; position: number }): void {
    this.#takePlainRecord(name, data, position > 0);
    for (const [kind, piece] of name === ORIGINAL ? piecesOf(data) : []) {
      if (kind === RECORD) this.#takePlainRecord(letters(piece, 0, 4), piece.subarray(4), position > 0);
      if (kind === CHUNK || kind === TAG) this.#takePlainRecord("riff", piece, position > 0);
    }
  }

  /** The records for the speakers, and for the valid bits, to which only lossless coding keeps. */
  layoutRecords(lossless: boolean): MetadataRecord[] {
    const wave = Uint8Array.of(lossless ? this.validBits : 0, Number(this.ambisonic));
    const records: MetadataRecord[] = this.mask === undefined ? [] : [["mask", little(this.mask, 4)]];
    return wave.some(Boolean) ? [...records, ["wave", wave]] : records;
  }

  /** The title, the artist and the like, each with its label. */
  texts(): [string, string][] {
    const found = new Map<string, string>();
    for (const { id, data } of [...this.before, ...this.after]) {
      if (id !== "LIST" || letters(data, 0, 4) !== "INFO") continue;
      for (let at = 4, size = 0; at + 8 <= data.length; at += 8 + size + (size % 2)) {
        size = viewOf(data).getUint32(at + 4, true);
        const label = INFO_LABELS.get(letters(data, at, 4));
        const text = label && decodeText(data.subarray(at + 8, at + 8 + Math.min(size, LONGEST_SHOWN_BYTES)));
        if (text && !found.has(label)) found.set(label, text);
      }
    }
    return [...found];
  }

  #takePlainRecord(name: string, data: Uint8Array, afterAudio: boolean): void {
    const id = letters(data, 0, 4);
    if (name === "mask" && data.length === 4) {
      this.mask = viewOf(data).getUint32(0, true);
    } else if (name === "wave" && data.length >= 2) {
      [this.validBits, this.ambisonic] = [data[0] as number, (data[1] as number) % 2 === 1];
    } else if (name === "riff" && data.length >= 4 && this.admits(id, data.length - 4)) {
      (afterAudio ? this.after : this.before).push({ id, data: data.slice(4) });
    }
  }
}

/** WAV does not name the encoding of its texts. New programs write UTF-8, and old ones mostly Windows-1252. */
function decodeText(bytes: Uint8Array): string {
  const text = bytes.includes(0) ? bytes.subarray(0, bytes.indexOf(0)) : bytes;
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(text, { stream: true }).trim();
  } catch {
    return new TextDecoder("windows-1252").decode(text).trim();
  }
}
