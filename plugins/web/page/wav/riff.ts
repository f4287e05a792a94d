/**
 * Finds the audio and the other chunks of a WAV file.
 *
 *     ["ID3" tag] "RIFF" | size u32 | "WAVE" | chunks ... "fmt " ... "data" | chunks ...
 *     a chunk:  id, four letters | size u32 | data | a pad byte if the size is odd
 *
 * "RIFX" has big-endian numbers. "RF64" and "BW64" hold 64-bit sizes in a "ds64" chunk.
 *
 * A writer on a pipe cannot know the sizes, and one that crashes never fills them in. So the audio ends where
 * the file does, or where something starts that is clearly a chunk or junk.
 */

import { bytesAt, letters, viewOf } from "./bytes.ts";
import type { SampleFormat } from "./codings.ts";
import { isJunk } from "./junk.ts";
import { id3Size, WAV_START } from "./signatures.ts";
import { type Chunk, Tags } from "./tags.ts";

const ANY_ID = /^[A-Za-z_][ -~]{3}/;
const KNOWN_IDS = "LIST|id3 |ID3 |cue |bext|iXML|axml|guan|wamd|smpl|_PMX|DISP|JUNK|PEAK|fact|fmt |data";
const KNOWN_ID = new RegExp(`^(${KNOWN_IDS})`);
const [W, A] = ["W".charCodeAt(0), "A".charCodeAt(0)];
const ID3V1_BYTES = 128;
/** Some writers fill a file up to a whole sector with zeros. */
const MOST_PADDING = 4096;
/** How far from the file's end chunks are looked for, when the audio's size is not known. */
const TAIL_BYTES = 2 ** 20;

export class Riff {
  readonly tags = new Tags();
  readonly warnings: string[] = [];
  littleEndian = true;
  /** The data of the "fmt " chunk. */
  format: Uint8Array | undefined;
  audioStart = 0;
  #audioBytes = 0;
  #declared = 0;
  /** Where the RIFF size says that the file ends, or 0 if it does not say. */
  #riffEnd = 0;
  readonly #file: Blob;

  private constructor(file: Blob) {
    this.#file = file;
  }

  /** Reads up to the audio. */
  static async readHeader(file: Blob): Promise<Riff> {
    const riff = new Riff(file);
    const start = id3Size(await bytesAt(file, 0, 10));
    if (start) await riff.#keep(riff.tags.before, "id3 ", 0, start, true);
    const head = await bytesAt(file, start, 12);
    if (!WAV_START.test(letters(head))) throw new Error("It does not start as a WAV file does.");
    riff.littleEndian = letters(head, 0, 4) !== "RIFX";
    const { riffSize, declared } = await riff.#findAudio(start + 12, riff.#sizeIn(head));
    [riff.#declared, riff.#riffEnd] = [declared, isPlaceholder(riffSize) ? 0 : start + 8 + riffSize];
    return riff;
  }

  /** Reads the chunks after the audio, and returns the audio's size. A block is one sample of each channel. */
  async readRest(format: SampleFormat, block: number): Promise<number> {
    await this.#measureAudio(format, block);
    await this.#readLastChunks();
    if (this.tags.incomplete) this.warnings.push("Some of its metadata will be missing when it is decoded.");
    return this.#audioBytes;
  }

  /** Reads the chunks before the audio, and returns the sizes that they declare. */
  async #findAudio(start: number, riffSize: number): Promise<{ riffSize: number; declared: number }> {
    let large: { riffSize: number; declared: number } | undefined;
    for (let at = start; at + 8 <= this.#file.size; ) {
      const head = await bytesAt(this.#file, at, 8);
      const [id, size] = [letters(head, 0, 4), this.#sizeIn(head)];
      if (!/^[ -~]{4}$/.test(id)) throw new Error(`Its WAV header is damaged at byte ${at}. Get an intact copy.`);
      at += 8;
      if (id === "data") {
        this.audioStart = at;
        return large && (size === 0 || size === 2 ** 32 - 1) ? large : { riffSize, declared: size };
      }
      if (id === "fmt ") this.format = await bytesAt(this.#file, at, Math.min(size, 1024));
      if (id === "ds64" && size >= 16 && at + 16 <= this.#file.size) {
        const view = viewOf(await bytesAt(this.#file, at, 16));
        const sizeAt = (place: number) => {
          const value = Number(view.getBigUint64(place, true));
          return value && value < 2 ** 62 ? value : Infinity;
        };
        large = { riffSize: sizeAt(0), declared: sizeAt(8) };
      }
      await this.#keep(this.tags.before, id, at, size);
      at = await this.#afterPad(at + size, size);
    }
    throw new Error("It is cut short: it ends before any audio. Get an intact copy.");
  }

  async #measureAudio(format: SampleFormat, block: number): Promise<void> {
    const declared = this.#declared;
    const known = !isPlaceholder(declared);
    const end = this.audioStart + declared;
    const reached = end <= this.#file.size;
    // No closed file ends within a sample. Silence looks like filler, but no filler is so long that a size wraps.
    const mayBeWhole = known && declared > 0 && declared % block === 0 && this.#file.size - end < 2 ** 32;
    const junkFollows = async () => mayBeWhole && isJunk(this.#file, this.audioStart, end, format);
    if (reached && ((await this.#chunksFollow(end, declared, known ? this.#riffEnd : 0)) || (await junkFollows()))) {
      this.#audioBytes = declared;
    } else {
      await this.#refuseSecondFile();
      this.#audioBytes = (await this.#startOfLastChunks(reached ? end : this.audioStart)) - this.audioStart;
    }
    if (known && this.#audioBytes < declared) {
      this.warnings.push("It is cut short: its header promises more audio than is there. All that is there was read.");
    } else if (known && this.#audioBytes > declared) {
      this.warnings.push(
        "It holds more audio than its header says, as when a recording is never closed. All was read.",
      );
    }
  }

  /** Whether what follows the declared audio is something other than more audio. */
  async #chunksFollow(end: number, declared: number, riffEnd: number): Promise<boolean> {
    const at = await this.#afterPad(end, declared);
    const ahead = await bytesAt(this.#file, at, MOST_PADDING + 1);
    if (!ahead.some(Boolean) && ahead.length <= (declared ? MOST_PADDING : 0)) return true;
    if (ahead.length < 8) return declared > 0;
    const text = letters(ahead, 0, 12);
    return (
      KNOWN_ID.test(text) ||
      (ANY_ID.test(text) && at + 8 + this.#sizeIn(ahead) <= riffEnd) ||
      WAV_START.test(text) ||
      id3Size(ahead) > 0 ||
      text.startsWith("APETAGEX") ||
      (text.startsWith("TAG") && ahead.length === ID3V1_BYTES)
    );
  }

  /** Where no size bounds the audio, another file's header could be taken for sound. */
  async #refuseSecondFile(): Promise<void> {
    for (let from = this.audioStart; from < this.#file.size; from += TAIL_BYTES) {
      const block = await bytesAt(this.#file, from, TAIL_BYTES + 12);
      for (let at = block.indexOf(W, 8); at >= 0; at = block.indexOf(W, at + 1)) {
        if (block[at + 1] === A && WAV_START.test(letters(block, at - 8, 12))) throw joinedError(from + at - 8);
      }
    }
  }

  /** Where a chain of chunks starts that ends exactly with the file; else the file's end. */
  async #startOfLastChunks(earliest: number): Promise<number> {
    const from = Math.max(earliest, this.#file.size - TAIL_BYTES);
    const tail = await bytesAt(this.#file, from, TAIL_BYTES);
    const endsInTag = tail.length >= ID3V1_BYTES && letters(tail, tail.length - ID3V1_BYTES, 3) === "TAG";
    let first = tail.length - (endsInTag ? ID3V1_BYTES : 0);
    const starts = new Set([first, first + 1]); // The last pad byte may be missing.
    for (const { index } of [...letters(tail).matchAll(new RegExp(`(${KNOWN_IDS})(?=.{4})`, "gs"))].reverse()) {
      const size = this.#sizeIn(tail.subarray(index));
      if (starts.has(index + 8 + size + (size % 2))) {
        starts.add(index);
        first = index;
      }
    }
    return from + first;
  }

  async #readLastChunks(): Promise<void> {
    for (let at = await this.#afterPad(this.audioStart + this.#audioBytes, this.#audioBytes); ; ) {
      const head = await bytesAt(this.#file, at, 12);
      if (!head.some(Boolean)) return;
      const tagSize = id3Size(head);
      const id = tagSize ? "id3 " : letters(head, 0, 4);
      const size = tagSize || (head.length >= 8 ? this.#sizeIn(head) : 0);
      if (WAV_START.test(letters(head)) || (id === "data" && size)) throw joinedError(at);
      const start = tagSize ? at : at + 8;
      if (!ANY_ID.test(id) || start + size > this.#file.size) {
        this.warnings.push(
          `All from byte ${at} on was left out of the sound: it is neither audio nor a whole WAV chunk.`,
        );
        return;
      }
      await this.#keep(this.tags.after, id, start, size, tagSize > 0);
      at = await this.#afterPad(start + size, tagSize ? 0 : size);
    }
  }

  async #keep(chunks: Chunk[], id: string, start: number, size: number, bare = false): Promise<void> {
    // The numbers in a chunk of RIFX would be misread in the little-endian file that decoding gives.
    if (!this.littleEndian && !bare) this.tags.drop(id);
    else if (this.tags.admits(id, size)) chunks.push({ id, data: await bytesAt(this.#file, start, size), start, bare });
  }

  /** Steps over the pad byte after data of this size, which some writers leave out. */
  async #afterPad(end: number, size: number): Promise<number> {
    if (size % 2 === 0) return end;
    const ahead = letters(await bytesAt(this.#file, end, 5));
    const missing = !KNOWN_ID.test(ahead.slice(1)) && (/^[A-Za-z]/.test(ahead) || KNOWN_ID.test(ahead));
    return missing ? end : end + 1;
  }

  #sizeIn(head: Uint8Array): number {
    return viewOf(head).getUint32(4, this.littleEndian);
  }
}

function joinedError(start: number): Error {
  return new Error(`More audio starts at byte ${start}, as when WAV files are joined. Join them with sox or ffmpeg.`);
}

/** Whether a size means "unknown". Writers use 2 GB or 4 GB, or a little less. */
function isPlaceholder(size: number): boolean {
  return (size >= 0x7ffe0000 && size <= 0x80000024) || (size >= 0xfffe0000 && size < 2 ** 32) || size === Infinity;
}
