import { DataError } from "./errors.ts";
import { check, type Handle, library } from "./library.ts";
import { portions, Scratch, typeOf } from "./memory.ts";
import { checkIsObject, shapeNumbers } from "./options.ts";
import type { EncodeOptions, Samples, Shape } from "./types.ts";

/** Measures the SQNR as the `splinecodec` command does: the energy of the source over that of the error, in dB. */
export class Meter {
  readonly #handle: Handle;
  readonly #channels: number;

  constructor(shape: Pick<EncodeOptions, keyof Shape>) {
    checkIsObject(shape, "{ sampleRate: 16000 }");
    const { splc_meter_create: create, splc_meter_destroy: destroy } = library();
    const numbers = shapeNumbers(shape);
    this.#channels = numbers[1];
    this.#handle = Scratch.use((scratch) => scratch.create((made) => create(made, ...numbers), destroy));
  }

  /** Takes the next samples of both. The two arrays may be of different types. */
  add(source: Samples, decoded: Samples): void {
    const [sourceType, decodedType] = [typeOf(source), typeOf(decoded)];
    if (source.length !== decoded.length) {
      throw new DataError(`source and decoded must be equally long, not ${source.length} and ${decoded.length}`);
    }
    for (const [start, stop] of portions(source, this.#channels)) {
      Scratch.use((scratch) => {
        const [from, to] = [scratch.copy(source.subarray(start, stop)), scratch.copy(decoded.subarray(start, stop))];
        const length = (stop - start) / this.#channels;
        check(library().splc_meter_add(this.#handle.address, from, sourceType, to, decodedType, length));
      });
    }
  }

  /** Of all samples so far. It is Infinity for an exact copy, and NaN if there is neither signal nor error. */
  get sqnrDb(): number {
    return library().splc_meter_sqnr_db(this.#handle.address);
  }

  /** The mean SQNR of each channel's whole 20 ms segments above -60 dBFS, or NaN if there are none. */
  get segmentalSqnrDb(): number {
    return library().splc_meter_segmental_sqnr_db(this.#handle.address);
  }

  /** Frees the meter's memory now, and not only when it is collected. */
  close(): void {
    this.#handle.close();
  }
}
