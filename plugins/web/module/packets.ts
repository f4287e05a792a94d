/** Bare packets of one frame each, for a transport that frames and checks its own data. */

import { arrayKindOf } from "./decoder.ts";
import { DataError, OptionError } from "./errors.ts";
import { check, type Handle, library, view } from "./library.ts";
import { type ArrayKind, asBytes, bytesAt, lengthOf, Scratch, typeOf } from "./memory.ts";
import { asNumber, checkIsObject, createEncoder, formatAt, libraryName, named, packetFactsAt } from "./options.ts";
import type { Bytes, DecodeOptions, Dtype, EncodeOptions, Format, OwnBytes, Samples, SamplesOf } from "./types.ts";

export interface Adaptation {
  kbps?: number;
  /** The part of the packets that gets lost, from 0 to 1. Above 0, a packet also holds a copy of the frame before. */
  expectedLoss?: number;
  /** Whether to send next to nothing in pauses. */
  dtx?: boolean;
}

/** Encodes each frame as one packet, with no look-ahead. */
export class PacketEncoder {
  readonly format: Format;
  /** What a `PacketDecoder` needs. It depends on the options alone. */
  readonly header: OwnBytes;
  /** No packet is larger. */
  readonly maxPacketBytes: number;
  readonly #handle: Handle;

  constructor(options: EncodeOptions) {
    this.#handle = createEncoder(options, library().splc_packet_encoder_create, library().splc_packet_encoder_destroy);
    const info = library().splc_packet_encoder_info(this.#handle.address);
    this.format = formatAt(info);
    ({ header: this.header, maxPacketBytes: this.maxPacketBytes } = packetFactsAt(info));
  }

  /** Turns exactly one frame into its packet. An empty packet is a pause, for which nothing need be sent. */
  encode(frame: Samples): OwnBytes {
    const [{ channels, frameLength }, { address }, type] = [this.format, this.#handle, typeOf(frame)];
    if (lengthOf(frame, channels) !== frameLength) {
      throw new DataError(`a packet takes exactly ${frameLength} samples per channel, not ${frame.length / channels}`);
    }
    return Scratch.use((scratch) => {
      const [packet, size] = [scratch.room(4), scratch.room(4)];
      check(library().splc_packet_encoder_encode(address, scratch.copy(frame), type, frameLength, packet, size));
      return bytesAt(view().getUint32(packet, true), view().getUint32(size, true));
    });
  }

  /** Changes an encoder that was made with `adaptive`, from its next packet on. The changes are made in turn. */
  adapt(changes: Adaptation): void {
    checkIsObject(changes, "{ kbps: 24 }");
    if (!this.format.options.adaptive) throw new OptionError("only an encoder that is made with adaptive: true adapts");
    for (const [name, value] of Object.entries(changes)) {
      if (value === undefined) continue;
      Scratch.use((scratch) => {
        const [key, number] = [scratch.text(libraryName(name)), asNumber(name, value)];
        check(library().splc_packet_encoder_adapt(this.#handle.address, key, number), named(name, value));
      });
    }
  }

  /** Frees the encoder's memory now, and not only when it is collected. */
  close(): void {
    this.#handle.close();
  }
}

/** Decodes packets in order, starting at any of them. It may go on after an error. */
export class PacketDecoder<D extends Dtype = "float32"> {
  readonly format: Format;
  readonly #handle: Handle;
  readonly #kind: ArrayKind<D>;

  /** `header` is that of a `PacketEncoder` with the sender's options. */
  constructor(header: Bytes, options: DecodeOptions<D> = {}) {
    const { splc_packet_decoder_create: create, splc_packet_decoder_destroy: destroy } = library();
    const bytes = asBytes(header);
    this.#kind = arrayKindOf(options);
    this.#handle = Scratch.use((scratch) =>
      scratch.create((made) => create(made, scratch.copy(bytes), bytes.length), destroy),
    );
    this.format = formatAt(library().splc_packet_decoder_info(this.#handle.address));
  }

  /** Whether the sender is in a pause. A packet that does not come is then no loss. */
  get paused(): boolean {
    return library().splc_packet_decoder_is_paused(this.#handle.address) !== 0;
  }

  /**
   * Returns the packet's frame. For null, a lost packet, it returns a stand-in. That is made from the last frames,
   * unless `following`, the packet after the lost one, holds a copy. `following` must still be decoded in its turn.
   */
  decode(packet: Bytes | null, { following }: { following?: Bytes | null } = {}): SamplesOf<D> {
    const { splc_packet_decoder_conceal, splc_packet_decoder_decode } = library();
    const given = packet === null ? (following ?? null) : packet;
    const bytes = given === null ? undefined : asBytes(given);
    const count = this.format.frameLength * this.format.channels;
    return Scratch.use((scratch) => {
      const work = packet === null ? splc_packet_decoder_conceal : splc_packet_decoder_decode;
      const frame = scratch.room(count * this.#kind.width);
      check(work(this.#handle.address, bytes ? scratch.copy(bytes) : 0, bytes?.length ?? 0, frame, this.#kind.type));
      return this.#kind.at(frame, count).slice() as SamplesOf<D>;
    });
  }

  /** Frees the decoder's memory now, and not only when it is collected. */
  close(): void {
    this.#handle.close();
  }
}
