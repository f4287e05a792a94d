/** The jobs that feed the player. */

import { readPages, type Samples } from "../../module/index.ts";
import type { Piece } from "../audio/player.ts";
import { fullScale, openWav, type Wav } from "../wav/reader.ts";
import { type Description, describeStream } from "./decoding.ts";
import { audible } from "./outline.ts";

export interface Sources {
  coded: Blob;
  original?: Blob;
}

let track: Track | undefined;

export async function loadTrack({ coded, original }: Sources): Promise<void> {
  await track?.close();
  track = new Track(coded, await describeStream(coded), original && (await openWav(original)));
}

export function readPiece(start: number): Promise<Piece> {
  return (track as Track).read(start);
}

class Track {
  readonly #file: Blob;
  readonly #stream: Description;
  readonly #original: Wav | undefined;
  /** The pages that are being read, and the position of the next. */
  #pages: AsyncGenerator<Float32Array, void> | undefined;
  #position = 0;
  /** The highest level so far, if past full scale, as floats may be. The sound is turned down by as much. */
  #peak = 1;

  constructor(file: Blob, stream: Description, original: Wav | undefined) {
    [this.#file, this.#stream, this.#original] = [file, stream, original];
  }

  async read(start: number): Promise<Piece> {
    const coded = await this.#pageFrom(start);
    const original = await this.#original?.read(start, this.#position);
    for (const sample of coded) this.#peak = Math.max(this.#peak, Math.abs(audible(sample)));
    return { coded: this.#forSpeakers(coded), original: original && this.#forSpeakers(original) };
  }

  async close(): Promise<void> {
    await this.#pages?.return();
    this.#pages = undefined;
  }

  async #pageFrom(start: number): Promise<Float32Array> {
    const { channels, length } = this.#stream;
    // There is no seeking in a file that has lost its end, so that one is read on, or again from its start.
    const canSeek = length !== undefined;
    if (!this.#pages || start < this.#position || (canSeek && start > this.#position)) {
      await this.close();
      this.#position = canSeek ? start : 0;
      this.#pages = readPages(this.#file, { start: this.#position });
    }
    const pages = this.#pages;
    this.#pages = undefined; // After an error they are of no more use.
    for (;;) {
      const { value: page } = await pages.next();
      if (!page) throw new Error("The file ends here.");
      this.#position += page.length / channels;
      if (this.#position <= start) continue;
      this.#pages = pages;
      return page.subarray((start - this.#position) * channels);
    }
  }

  /** Mono and stereo stay as they are. More channels are mixed into one, so that each of them is heard. */
  #forSpeakers(samples: Samples): Float32Array<ArrayBuffer>[] {
    const { channels } = this.#stream;
    const speakers = channels > 2 ? 1 : channels;
    const gain = speakers / channels / fullScale(samples) / this.#peak;
    return Array.from({ length: speakers }, (_, speaker) => {
      const sound = new Float32Array(samples.length / channels);
      for (let at = speaker; at < samples.length; at += speakers) {
        const place = Math.floor(at / channels);
        sound[place] = (sound[place] as number) + audible(samples[at] as number) * gain;
      }
      return sound;
    });
  }
}
