/**
 * Packets to the datagrams of a call, for Python's `Receiver` or `JitterBuffer`. All numbers are big-endian.
 *
 *     0x80 | marker bit, payload type 96 | sequence u16 | timestamp u32 | SSRC u32 |
 *     flags u8 | setting u8 |
 *     if FRAGMENT:  index u16 | count u16
 *     if END:       overhang u32
 *     if HEADER:    age u8 | channel mask u32 | the codec's header
 *     the packet, or this fragment of it
 *
 * docs/calls.md explains each field.
 */

import { DataError, OptionError } from "./errors.ts";
import { asBytes, joinBytes } from "./memory.ts";
import { checkNames, wholeNumber } from "./options.ts";
import { PacketDecoder } from "./packets.ts";
import type { Bytes, Format, OwnBytes } from "./types.ts";

const [RTP_VERSION, MARKER, PAYLOAD_TYPE] = [0x80, 0x80, 96];
const [HEADER, END, FRAGMENT] = [0x80, 0x40, 0x20];
const [FIXED_BYTES, FRAGMENT_BYTES, END_BYTES, DESCRIPTION_BYTES] = [14, 4, 4, 5];
const MAX_DATAGRAM_BYTES = 1200;
const MAX_AGE = 255;
/** Of a new header and of the end, so that one loss does not hide them. */
const REPEATS = 3;
/** Between repeats of the header: the longest that a late joiner waits. */
const HEADER_SECONDS = 0.25;
/** In a pause, so that the receiver does not take the sender for gone. */
const KEEPALIVE_SECONDS = 0.4;
const CALL = { minRate: 1000, maxRate: 192_000, channels: 32, samplesASecond: 768_000 };

interface Setting {
  header: OwnBytes;
  format: Format;
  maxPacketBytes: number;
}

/** Puts each frame's packet into RTP datagrams. It has no socket, no clock and no key. */
export class Packetizer {
  #setting: Setting;
  readonly #channelMask: number;
  // RFC 3550 asks for random starts, so that a restarted sender is not taken for its former self. They are no secret.
  readonly #ssrc = Math.floor(Math.random() * 2 ** 32);
  readonly #firstTimestamp = Math.floor(Math.random() * 2 ** 32);
  #sequence = Math.floor(Math.random() * 2 ** 16);
  #settingNumber = 0;
  // These four count frames.
  #next = 0;
  #settingBegan = 0;
  #lastDescribed = 0;
  #lastSent = -Infinity;
  /** The call's length, once it is known. */
  #length: number | undefined;

  /** `header` is that of the `PacketEncoder`. `channelMask` gives the speakers' places, as in a WAV file. */
  constructor(header: Bytes, options: { channelMask?: number } = {}) {
    checkNames(options, "{ channelMask: 3 }", ["channelMask"]);
    this.#channelMask = wholeNumber("channelMask", options.channelMask ?? 0, 0, 2 ** 32 - 1);
    this.#setting = settingOf(header);
    const { sampleRate: rate, channels } = this.#setting.format;
    const { minRate, maxRate, samplesASecond } = CALL;
    if (rate < minRate || rate > maxRate || channels > CALL.channels || rate * channels > samplesASecond) {
      const limits = `${minRate} to ${maxRate} Hz, up to ${CALL.channels} channels and up to ${samplesASecond} samples`;
      throw new OptionError(`a call carries ${limits} a second in all, not ${channels} channel(s) at ${rate} Hz`);
    }
  }

  /**
   * The datagrams for the next frame's packet: one, several for a large packet, and mostly none in a pause.
   * `length` gives the real samples of a last frame that was padded, so that the receiver leaves the padding out.
   */
  pack(packet: Bytes, length?: number): OwnBytes[] {
    if (this.#length !== undefined) throw new Error("this call has had its last frame; make a new Packetizer");
    const [data, { format, maxPacketBytes }] = [asBytes(packet), this.#setting];
    if (data.length > maxPacketBytes) {
      throw new DataError(`a packet has ${data.length} bytes, where this header allows ${maxPacketBytes}`);
    }
    if (length !== undefined && wholeNumber("length", length, 1, format.frameLength) < format.frameLength) {
      this.#length = this.#next * format.frameLength + length;
    }
    return this.#packFrame(data);
  }

  /** Goes on with the packets of another encoder, which has the same rate, channels, frame length and subtype. */
  change(header: Bytes): void {
    const [old, setting] = [this.#setting, settingOf(header)];
    if (setting.header.join() === old.header.join()) return;
    const fixed = ["sampleRate", "channels", "frameLength", "subtype"] as const;
    if (fixed.some((name) => setting.format[name] !== old.format[name])) {
      throw new OptionError("sampleRate, channels, frameMs and subtype cannot change within a call");
    }
    [this.#setting, this.#settingBegan] = [setting, this.#next];
    this.#settingNumber++;
  }

  /** The datagrams that tell the receiver where the audio ends. */
  finish(): OwnBytes[] {
    this.#length ??= this.#next * this.#setting.format.frameLength;
    return Array.from({ length: this.#next && REPEATS }, () => this.#packFrame(new Uint8Array())).flat();
  }

  #packFrame(data: Uint8Array): OwnBytes[] {
    const { frameLength, sampleRate, options } = this.#setting.format;
    const [frame, frameSeconds] = [this.#next++, frameLength / sampleRate];
    const isNew = frame < this.#settingBegan + REPEATS;
    const isPause = !data.length && this.#length === undefined && options.adaptive;
    if (isPause && !isNew && (frame - this.#lastSent) * frameSeconds < KEEPALIVE_SECONDS) return [];
    const end = this.#length === undefined ? [] : bigEndian(this.#next * frameLength - this.#length, END_BYTES);
    let description: number[] = [];
    if (isNew || (frame + 1 - this.#lastDescribed) * frameSeconds > HEADER_SECONDS) {
      description = [Math.min(frame, MAX_AGE), ...bigEndian(this.#channelMask, 4), ...this.#setting.header];
      this.#lastDescribed = frame;
    }
    const [marker, pieces] = [this.#lastSent !== frame - 1, fragments(data, end.length, description.length)];
    this.#lastSent = frame;
    return pieces.map((piece, index) => {
      const fragment = pieces.length > 1 ? [...bigEndian(index, 2), ...bigEndian(pieces.length, 2)] : [];
      const header = index ? [] : description;
      const head = [
        RTP_VERSION,
        (marker && !index ? MARKER : 0) | PAYLOAD_TYPE,
        ...bigEndian(this.#sequence++, 2),
        ...bigEndian(this.#firstTimestamp + frame * frameLength, 4),
        ...bigEndian(this.#ssrc, 4),
        (fragment.length && FRAGMENT) | (end.length && END) | (header.length && HEADER),
        this.#settingNumber % 256,
      ];
      return joinBytes([Uint8Array.from([...head, ...fragment, ...end, ...header]), piece.slice()]);
    });
  }
}

/** What the receiver's decoder would refuse is refused here. */
function settingOf(header: Bytes): Setting {
  const decoder = new PacketDecoder(header);
  decoder.close();
  if (FIXED_BYTES + FRAGMENT_BYTES + END_BYTES + DESCRIPTION_BYTES + header.byteLength > MAX_DATAGRAM_BYTES) {
    throw new OptionError(`a header of ${header.byteLength} bytes does not fit one datagram; lower segments`);
  }
  return { header: Uint8Array.from(asBytes(header)), format: decoder.format, maxPacketBytes: decoder.maxPacketBytes };
}

/** The packet, cut so that each datagram fits. Only the first has the description. */
function fragments(data: Uint8Array, endBytes: number, descriptionBytes: number): Uint8Array[] {
  if (FIXED_BYTES + endBytes + descriptionBytes + data.length <= MAX_DATAGRAM_BYTES) return [data];
  const room = MAX_DATAGRAM_BYTES - FIXED_BYTES - FRAGMENT_BYTES - endBytes;
  const firstRoom = room - descriptionBytes;
  const pieces = [data.subarray(0, firstRoom)];
  for (let at = firstRoom; at < data.length; at += room) pieces.push(data.subarray(at, at + room));
  return pieces;
}

/** The counters wrap round here. */
function bigEndian(value: number, size: number): number[] {
  return Array.from({ length: size }, (_, place) => Math.floor(value / 256 ** (size - 1 - place)) % 256);
}
