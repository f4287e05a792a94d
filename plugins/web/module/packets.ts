/** Bare packets of one frame each, for a transport that frames and checks its own data. */

import { checkDecodeOptions } from "./decoder.ts";
import { DataError, OptionError } from "./errors.ts";
import { check, type Handle, library, STATUS, view } from "./library.ts";
import { ArrayKind, asBytes, bytesAt, fullScale, lengthOf, Scratch, typeOf } from "./memory.ts";
import { asNumber, checkIsObject, createEncoder, formatAt, libraryName, named, packetInfoAt } from "./options.ts";
import { rateError } from "./rates.ts";
import { ScaleCheck } from "./scale.ts";
import type {
  Bytes,
  DecodeOptions,
  Dtype,
  EncodeOptions,
  ExactFloat,
  Format,
  OwnBytes,
  Samples,
  SamplesOf,
} from "./types.ts";

/** The library takes no sample beyond this, at full scale 1. */
const MAX_SAMPLE = 65536;

export interface Adaptation {
  kbps?: number;
  /** The part of the packets that gets lost, from 0 to 1. Above 0, a packet also holds a copy of the frame before. */
  expectedLoss?: number;
  /** Whether to send next to nothing in pauses. */
  dtx?: boolean;
}

/**
 * Encodes each frame as one packet, with no look-ahead. Its header depends on the options alone, so `subtype` is
 * "PCM_16" unless it is given. Samples that this would clip badly or round away are then refused.
 */
export class PacketEncoder {
  readonly format: Format;
  /** What a `PacketDecoder` needs. */
  readonly header: OwnBytes;
  /** No packet is larger. */
  readonly maxPacketBytes: number;
  readonly #options: EncodeOptions;
  readonly #handle: Handle;
  readonly #scale: ScaleCheck | undefined;
  /** The start of a frame from `feed`. Doubles hold the samples of every type of array exactly. */
  readonly #held: Float64Array;
  #heldCount = 0;

  constructor(options: EncodeOptions) {
    this.#handle = createEncoder(options, library().splc_packet_encoder_create, library().splc_packet_encoder_destroy);
    this.#options = { ...options };
    const info = library().splc_packet_encoder_info(this.#handle.address);
    this.format = formatAt(info);
    ({ header: this.header, maxPacketBytes: this.maxPacketBytes } = packetInfoAt(info));
    // A lossless encoder refuses any change by itself.
    this.#scale = options.subtype || options.lossless ? undefined : new ScaleCheck(this.format);
    this.#held = new Float64Array(this.format.frameLength * this.format.channels);
  }

  /** The samples per channel that `feed` holds: the `length` of the packet that `flush` would give. */
  get waiting(): number {
    return this.#heldCount / this.format.channels;
  }

  /** Turns exactly one frame into its packet. An empty packet is a pause, for which nothing need be sent. */
  encode(frame: Samples): OwnBytes {
    const [{ frameLength }, length] = [this.format, lengthOf(frame, this.format.channels)];
    if (this.#heldCount) throw new DataError("part of a frame from feed is still waiting; call flush before encode");
    if (length !== frameLength) {
      throw new DataError(
        `a packet takes exactly ${frameLength} samples per channel, not ${length}; feed takes any number`,
      );
    }
    this.#scale?.check(frame);
    return this.#encodeFrame(frame);
  }

  /** Takes any number of samples, and returns the packets that are now full. */
  feed(samples: Samples): OwnBytes[] {
    lengthOf(samples, this.format.channels);
    const [scale, packets] = [fullScale(samples), [] as OwnBytes[]];
    // Checked here, so that a bad chunk is refused whole, and not when a later one completes its frame.
    if (!samples.every((sample) => Math.abs(sample) <= MAX_SAMPLE * scale)) check(STATUS.sampleRange);
    this.#scale?.check(samples);
    for (const sample of samples) {
      this.#held[this.#heldCount++] = sample / scale;
      if (this.#heldCount === this.#held.length) packets.push(...this.flush());
    }
    return packets;
  }

  /** Pads what `feed` holds with silence, and returns its packet, if any. More samples may follow. */
  flush(): OwnBytes[] {
    const frame = this.#held.subarray(0, this.#heldCount);
    this.#heldCount = 0;
    return frame.length ? [this.#encodeFrame(frame)] : [];
  }

  /** Changes an encoder that was made with `adaptive`, from its next packet on. The changes are made in turn. */
  adapt(changes: Adaptation): void {
    checkIsObject(changes, "{ kbps: 24 }");
    if (!this.format.options.adaptive) throw new OptionError("only an encoder that is made with adaptive: true adapts");
    for (const [name, value] of Object.entries(changes)) {
      if (value === undefined) continue;
      Scratch.use((scratch) => {
        const [key, number] = [scratch.text(libraryName(name)), asNumber(name, value)];
        const status = library().splc_packet_encoder_adapt(this.#handle.address, key, number);
        if (status === STATUS.kbps) throw rateError({ ...this.#options, kbps: number });
        check(status, named(name, value));
      });
    }
  }

  /** Frees the encoder's memory now, and not only when it is collected. */
  close(): void {
    this.#handle.close();
  }

  #encodeFrame(frame: Samples): OwnBytes {
    const [{ address }, type, length] = [this.#handle, typeOf(frame), frame.length / this.format.channels];
    return Scratch.use((scratch) => {
      const [packet, size] = [scratch.room(4), scratch.room(4)];
      check(library().splc_packet_encoder_encode(address, scratch.copy(frame), type, length, packet, size));
      return bytesAt(view().getUint32(packet, true), view().getUint32(size, true));
    });
  }
}

/** Decodes packets in order, starting at any of them. It may go on after an error. */
export class PacketDecoder<D extends Dtype = ExactFloat> {
  readonly format: Format;
  /** No packet is larger. */
  readonly maxPacketBytes: number;
  readonly #handle: Handle;
  readonly #kind: ArrayKind<D>;

  /** `header` is that of a `PacketEncoder` with the sender's options. */
  constructor(header: Bytes, options: DecodeOptions<D> = {}) {
    const { splc_packet_decoder_create: create, splc_packet_decoder_destroy: destroy } = library();
    const bytes = asBytes(header);
    checkDecodeOptions(options);
    this.#handle = Scratch.use((scratch) =>
      scratch.create((made) => create(made, scratch.copy(bytes), bytes.length), destroy),
    );
    const info = library().splc_packet_decoder_info(this.#handle.address);
    this.format = formatAt(info);
    this.maxPacketBytes = packetInfoAt(info).maxPacketBytes;
    this.#kind = new ArrayKind(options.dtype, this.format.subtype);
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
