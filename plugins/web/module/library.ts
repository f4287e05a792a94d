/** libsplc itself: its functions, as splc.h declares them, and the life of its objects. */

import wasm from "libsplc.wasm";
import { DataError, OptionError } from "./errors.ts";

/** An address in the library's memory. */
export type Address = number;
type Status = number;
type Type = number;

/** The build exports the functions that are named here, and so leaves out all that only others need. */
export interface Library {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(size: number): Address;
  free(address: Address): void;
  splc_status_text(status: Status): Address;

  splc_options_create(made: Address): Status;
  splc_options_destroy(options: Address): void;
  splc_options_set_number(options: Address, name: Address, number: number): Status;
  splc_options_set_word(options: Address, name: Address, word: Address): Status;
  splc_options_set_knots(options: Address, knots: Address, count: number): Status;

  splc_meter_create(made: Address, sampleRate: number, channels: number, subtype: number): Status;
  splc_meter_destroy(meter: Address): void;
  splc_meter_add(meter: Address, source: Address, from: Type, decoded: Address, to: Type, length: number): Status;
  splc_meter_sqnr_db(meter: Address): number;
  splc_meter_segmental_sqnr_db(meter: Address): number;

  splc_encoder_create(made: Address, rate: number, channels: number, subtype: number, options: Address): Status;
  splc_encoder_destroy(encoder: Address): void;
  splc_encoder_info(encoder: Address): Address;
  splc_encoder_write(encoder: Address, samples: Address, type: Type, length: number): Status;
  splc_encoder_add_metadata(encoder: Address, name: Address, data: Address, size: number): Status;
  splc_encoder_finish(encoder: Address): Status;
  splc_encoder_take(encoder: Address, size: Address): Address;

  splc_decoder_create(made: Address): Status;
  splc_decoder_destroy(decoder: Address): void;
  splc_decoder_info(decoder: Address): Address;
  splc_decoder_set_max_pages(decoder: Address, count: number): Status;
  splc_decoder_feed(decoder: Address, bytes: Address, size: number, used: Address, event: Address): Status;
  splc_decoder_samples(decoder: Address, samples: Address, type: Type): Status;
  splc_decoder_finish(decoder: Address): Status;
  splc_decoder_read_tail(decoder: Address, tail: Address, size: number, streamSize: bigint, length: Address): Status;
  splc_decoder_seek(decoder: Address, position: bigint, offset: Address): Status;
  splc_decoder_recover(decoder: Address, streamSize: bigint, position: bigint, offset: Address): Status;

  splc_packet_encoder_create(made: Address, rate: number, channels: number, subtype: number, options: Address): Status;
  splc_packet_encoder_destroy(encoder: Address): void;
  splc_packet_encoder_info(encoder: Address): Address;
  splc_packet_encoder_encode(
    encoder: Address,
    frame: Address,
    type: Type,
    length: number,
    packet: Address,
    size: Address,
  ): Status;
  splc_packet_encoder_adapt(encoder: Address, name: Address, number: number): Status;

  splc_packet_decoder_create(made: Address, header: Address, size: number): Status;
  splc_packet_decoder_destroy(decoder: Address): void;
  splc_packet_decoder_info(decoder: Address): Address;
  splc_packet_decoder_is_paused(decoder: Address): number;
  splc_packet_decoder_decode(decoder: Address, packet: Address, size: number, frame: Address, type: Type): Status;
  splc_packet_decoder_conceal(decoder: Address, following: Address, size: number, frame: Address, type: Type): Status;
}

/** Those of splc_status that the module itself looks at. */
export const STATUS = { memory: 1, kbps: 14, sampleRange: 20, cutShort: 34 };
/** splc.h numbers its errors by their kind. */
const [FIRST_OPTION_ERROR, FIRST_DATA_ERROR] = [10, 20];

let instance: Library | undefined;

/** It is compiled at its first use, and at once: an AudioWorklet can fetch nothing, and callers need not wait. */
export function library(): Library {
  if (!instance) {
    const bytes = new Uint8Array(wasm.length);
    for (let at = 0; at < bytes.length; at++) bytes[at] = wasm.charCodeAt(at);
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes), { Math: Math as never });
    (exports._initialize as () => void)();
    instance = exports as unknown as Library;
  }
  return instance;
}

/** A view of the library's memory. It lasts only until the next call of the library, which may move the memory. */
export function view(): DataView {
  return new DataView(library().memory.buffer);
}

/** The library's texts are ASCII, which spares us the TextDecoder that an AudioWorklet lacks. */
export function textAt(address: Address): string {
  const rest = new Uint8Array(library().memory.buffer, address);
  return String.fromCharCode(...rest.subarray(0, rest.indexOf(0)));
}

/** Throws the error that a status stands for. `about` says which option, or where in the stream. */
export function check(status: Status, about = ""): void {
  if (!status) return;
  const Kind = status >= FIRST_DATA_ERROR ? DataError : status >= FIRST_OPTION_ERROR ? OptionError : Error;
  throw new Kind(`${about}${about && ": "}${textAt(library().splc_status_text(status))}`);
}

const abandoned = new FinalizationRegistry<() => void>((destroy) => destroy());

/** One of the library's objects. It is destroyed by `close`, or failing that some time after it is last used. */
export class Handle {
  #address: Address;
  readonly #destroy: () => void;

  constructor(address: Address, destroy: (address: Address) => void) {
    this.#address = address;
    this.#destroy = destroy.bind(undefined, address);
    abandoned.register(this, this.#destroy, this);
  }

  get address(): Address {
    if (!this.#address) throw new Error("this object is finished or closed; make a new one");
    return this.#address;
  }

  close(): void {
    if (abandoned.unregister(this)) this.#destroy();
    this.#address = 0;
  }
}
