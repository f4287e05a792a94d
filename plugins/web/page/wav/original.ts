/**
 * The metadata records that a stream gets. As with the command, a lossless stream holds all of its WAV file, so that
 * `splinecodec decode --restore` gives back the very bytes.
 *
 *     AUDIO   the coding's number in CODING_NAMES u8 | 1 if big-endian u8
 *     BITS    for each zero of µ-law, whether it is the negative one; highest bit first
 *     SEAL    the hash, 16 bytes | the suffix of the original's name
 *
 * The hash is the start of the SHA-256 of: the bytes that are not audio | the count of those that are, u64 | their CRC-32.
 */

import { bytesAt, bytesOf, joined, little } from "./bytes.ts";
import { AUDIO, BITS, BYTES, CHUNK, ORIGINAL, type Piece, packPieces, RECORD, SEAL, TAG } from "./pieces.ts";
import type { Wav } from "./reader.ts";
import type { Chunk, MetadataRecord } from "./tags.ts";

const CODING_NAMES = ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "PCM_S8", "ULAW", "ALAW"];
const HASH_BYTES = 16;
const BLOCK_BYTES = 2 ** 20;
/** The pieces must fit in one record here, which they do with room to spare up to this. */
const MOST_KEPT_BYTES = 2 ** 23;
const MOST_BITS_BYTES = 2 ** 20;

export interface Records {
  leading: MetadataRecord[];
  trailing: MetadataRecord[];
}

export async function recordsFor(file: File, wav: Wav, lossless: boolean): Promise<Records> {
  const { tags, audioStart, audioEnd } = wav;
  const layout = tags.layoutRecords(lossless);
  // A browser offers SHA-256 only to a page on the disk, on localhost or on HTTPS.
  if (!lossless || file.size - (audioEnd - audioStart) > MOST_KEPT_BYTES || !crypto.subtle) {
    return { leading: [...layout, ...tags.before.map(asRecord)], trailing: tags.after.map(asRecord) };
  }
  const [head, tail] = [await bytesAt(file, 0, audioStart), await bytesAt(file, audioEnd, file.size)];
  const { crc, bits } = await surveyAudio(file.slice(audioStart, audioEnd), wav.coding === "ULAW");
  const hashed = joined(head, tail, little(audioEnd - audioStart, 8), little(crc, 4));
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", hashed), 0, HASH_BYTES);

  const before = piecesFor(head, 0, tags.before);
  const after: Piece[] = [
    ...bits.map((data): Piece => [BITS, data]),
    [AUDIO, Uint8Array.of(CODING_NAMES.indexOf(wav.coding), Number(!wav.littleEndian))],
    ...piecesFor(tail, audioEnd, tags.after),
    [SEAL, joined(hash, bytesOf(/.(\.\w{1,16})$/.exec(file.name)?.[1] ?? ".wav"))],
  ];
  const record = (pieces: Piece[]): MetadataRecord => [ORIGINAL, packPieces(pieces)];
  // A decoder needs the tags before the audio. A bare header can wait, which saves a record.
  if (!tags.before.length) return { leading: layout, trailing: [record([...before, ...after])] };
  // A player needs the mask of surround sound, and need not know of pieces.
  const masks = layout.filter(([name]) => name === "mask" && wav.channels > 2);
  const others = layout.slice(masks.length).map(([name, data]): Piece => [RECORD, joined(bytesOf(name), data)]);
  return { leading: [...masks, record([...before, ...others])], trailing: [record(after)] };
}

function asRecord({ id, data }: Chunk): MetadataRecord {
  return ["riff", joined(bytesOf(id), data)];
}

/** The pieces that spell these bytes, which stand at `offset` in the file and hold these chunks. */
function piecesFor(bytes: Uint8Array, offset: number, chunks: Chunk[]): Piece[] {
  const pieces: Piece[] = [];
  let at = 0;
  for (const { id, data, start = 0, bare } of chunks) {
    const [end, pad] = [start - offset + data.length, data.length % 2];
    const isRegular = !bare && (!pad || bytes[end] === 0);
    pieces.push([BYTES, bytes.subarray(at, start - offset - (isRegular ? 8 : 0))]);
    pieces.push([isRegular ? CHUNK : TAG, joined(bytesOf(id), data)]);
    at = end + (isRegular ? pad : 0);
  }
  pieces.push([BYTES, bytes.subarray(at)]);
  return pieces.filter(([, data]) => data.length);
}

async function surveyAudio(audio: Blob, isMuLaw: boolean): Promise<{ crc: number; bits: Uint8Array[] }> {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let value = byte;
    for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
    return value;
  });
  const flags = new Uint8Array(isMuLaw ? Math.ceil(audio.size / 8) : 0);
  let [crc, zeros] = [-1, 0];
  for (let start = 0; start < audio.size; start += BLOCK_BYTES) {
    const block = await bytesAt(audio, start, BLOCK_BYTES);
    for (let i = 0; i < block.length; i++) {
      const byte = block[i] as number;
      crc = (crc >>> 8) ^ (table[(crc ^ byte) & 0xff] as number);
      if (!isMuLaw || (byte & 0x7f) !== 0x7f) continue;
      if (byte === 0x7f) flags[zeros >>> 3] = (flags[zeros >>> 3] as number) | (0x80 >> (zeros & 7));
      zeros++;
    }
  }
  const used = flags.subarray(0, Math.ceil(zeros / 8));
  const bits = Array.from({ length: Math.ceil(used.length / MOST_BITS_BYTES) }, (_, place) =>
    used.subarray(place * MOST_BITS_BYTES, (place + 1) * MOST_BITS_BYTES),
  );
  return { crc: ~crc >>> 0, bits };
}
