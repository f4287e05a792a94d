/** The jobs that feed the player. */

import { type Damage, readPages, type Samples } from "../../module/index.ts";
import type { Piece } from "../audio/player.ts";
import { fullScale } from "../wav/codings.ts";
import { openWav, type Wav } from "../wav/reader.ts";
import { type Description, describeStream } from "./decoding.ts";
import { audible } from "./outline.ts";

export interface Sources {
  coded: Blob;
  original?: Blob;
}

const MOST_PIECE_SAMPLES = 2 ** 20;

let track: Track | undefined;

export async function loadTrack({ coded, original }: Sources): Promise<void> {
  await track?.close();
  track = new Track(coded, await describeStream(coded), original && (await openWav(original)));
}

export function readPiece(start: number): Promise<Piece> {
  return (track as Track).read(start);
}

/** A file's pages from `start` on, with silence in place of what is lost. */
async function* playable(file: Blob, stream: Description, start: number): AsyncGenerator<Float32Array, void> {
  let lost = 0;
  function* silence() {
    while (lost) {
      const length = Math.min(lost, stream.sampleRate, Math.floor(MOST_PIECE_SAMPLES / stream.channels));
      lost -= length;
      yield new Float32Array(length * stream.channels);
    }
  }
  const onDamage = ({ start, end }: Damage) => (lost += end - start);
  for await (const page of readPages(file, { dtype: "float32", start, onDamage })) {
    yield* silence();
    yield page;
  }
  yield* silence();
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
    if (start !== this.#position) await this.close();
    const pages = this.#pages ?? playable(this.#file, this.#stream, start);
    this.#pages = undefined; // After an error they are of no more use.
    const { value: page } = await pages.next();
    if (!page) throw new Error("The file ends here.");
    [this.#pages, this.#position] = [pages, start + page.length / this.#stream.channels];
    return page;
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
