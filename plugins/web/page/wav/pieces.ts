/**
 * The metadata record "orig", in which a lossless stream holds what its original file has besides the samples.
 *
 *     method u8 | pieces          method 0: as they are
 *                                 method 1: a raw deflate stream, preset with DICTIONARY, then the rest as it is
 *     a piece:  kind u8 | length, in groups of 7 bits, lowest first | data
 *
 * The page writes method 0. It reads method 1 with pako, since a browser's own inflate takes no dictionary.
 */

import { Z_FINISH, Z_STREAM_END, ZStream, zlibInflate, zlibInflateInit2, zlibInflateSetDictionary } from "pako";
import { bytesOf, joined } from "./bytes.ts";

export const ORIGINAL = "orig";
/** The kinds of pieces. docs/format.md says what each holds. */
export const [BYTES, CHUNK, TAG, RECORD, AUDIO, BITS, TRAILER] = [0, 1, 2, 3, 4, 5, 7];

const MAX_BODY_BYTES = 2 ** 24 - 6;
const MOST_PIECES = 2 ** 13;
const [STORED, DEFLATED] = [0, 1];
const RAW_DEFLATE = -15;
const DICTIONARY = bytesOf(
  "riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb\x04\xc1\0\0wave\xf3\xac\xd3\x11\x8c\xd1\0\xc0\x4f\x8e\xdb\x8a" +
    "FORM\0\0AIFFNAME\0\0\0AUTH\0\0\0(c) \0\0\0ANNO\0\0\0CHAN\0\0\0\x0c\0COMM\0\0\0\x12\0\x01" +
    "SSND\0\0\0\0\0\0\0\0riffLISTINFOINAM\0\0IART\0\0ICOP\0\0ICMT\0\0ISFT\x0e\0\0\0Lavf\x03\x08mask\x04\0\0\0" +
    "\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0RF64\xff\xff\xff\xffWAVEds64\x1c\0\0\0fact\x04\0\0\0" +
    "WAVEfmt \x28\0\0\0\xfe\xff\x16\0\x01\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71" +
    "RIFFWAVEfmt \x10\0\0\0\x01\0\x01\0\x80\x3e\0\0\0\x7d\0\0\x02\0\x10\0data.wav",
);

export type Piece = [kind: number, data: Uint8Array];

/** The data of the record that holds these pieces. */
export function packPieces(pieces: Piece[]): Uint8Array {
  const body = pieces.flatMap(([kind, data]) => [Uint8Array.of(kind, ...groupsOf(data.length)), data]);
  return joined(Uint8Array.of(STORED), ...body);
}

/** The pieces in a record's data, as far as it is valid. The audio is sound without them. */
export function* piecesOf(record: Uint8Array): Generator<Piece> {
  const body = expanded(record);
  for (let at = 0, left = MOST_PIECES; left && at < body.length; left--) {
    const [kind = 0, ...groups] = body.subarray(at, at + 5);
    const count = groups.findIndex((group) => group < 0x80) + 1;
    const start = at + 1 + count;
    at = start + groups.slice(0, count).reduceRight((length, group) => 128 * length + (group & 0x7f), 0);
    if (!count || at > body.length) return;
    yield [kind, body.subarray(start, at)];
  }
}

function groupsOf(length: number): number[] {
  return length < 0x80 ? [length] : [(length & 0x7f) | 0x80, ...groupsOf(length >> 7)];
}

function expanded(record: Uint8Array): Uint8Array {
  if (record[0] !== DEFLATED) return record.subarray(record[0] === STORED ? 1 : record.length);
  const stream = new ZStream();
  zlibInflateInit2(stream, RAW_DEFLATE);
  zlibInflateSetDictionary(stream, DICTIONARY);
  [stream.input, stream.next_in, stream.avail_in] = [record, 1, record.length - 1];
  [stream.output, stream.avail_out] = [new Uint8Array(MAX_BODY_BYTES), MAX_BODY_BYTES];
  if (zlibInflate(stream, Z_FINISH) !== Z_STREAM_END) return new Uint8Array();
  return joined(stream.output.subarray(0, stream.next_out), record.subarray(stream.next_in));
}
