/**
 * The metadata records that a stream gets. A lossless stream holds all of its WAV file, so that
 * `splinecodec decode --restore` gives back the very bytes.
 *
 *     AUDIO   the coding's number in CODING_NAMES u8 | 1 if big-endian, plus 2 if 24 bits stand low u8
 *     BITS    for each sample that can be stored in two ways, which it is; highest bit first
 *     TRAILER the hash, 16 bytes | the suffix of the original's name
 *
 * The hash is the start of the SHA-256 of: the bytes that are not audio | the count of those that are, u64 | their CRC-32.
 */

import { bytesAt, bytesOf, joined, little } from "./bytes.ts";
import { samplesIn } from "./codings.ts";
import { AUDIO, BITS, BYTES, CHUNK, ORIGINAL, type Piece, packPieces, TAG, TRAILER } from "./pieces.ts";
import type { Wav } from "./reader.ts";
import type { Chunk, MetadataRecord } from "./tags.ts";

const CODING_NAMES = ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "PCM_S8", "ULAW", "ALAW"];
const HASH_BYTES = 16;
const BLOCK_BYTES = 2 ** 20;
/** The pieces on each side of the audio must fit in one record here. */
const MOST_KEPT_BYTES = 8e6;
const MOST_BITS_BYTES = 2 ** 20;

export interface Records {
  leading: MetadataRecord[];
  trailing: MetadataRecord[];
}

/** Why a lossless stream of this file could not be restored, if that is so. */
export function whyNotRestorable(file: Blob, { audioStart, audioEnd }: Wav): string | undefined {
  if (file.size - (audioEnd - audioStart) > MOST_KEPT_BYTES) return "it has more than 8 MB besides its audio";
  // That takes SHA-256, which a browser offers to no other page.
  return crypto.subtle ? undefined : "this page was opened neither from the disk, nor from localhost, nor over HTTPS";
}

export async function recordsFor(file: File, wav: Wav, lossless: boolean): Promise<Records> {
  const { tags, audioStart, audioEnd } = wav;
  const layout = tags.layoutRecords(lossless);
  if (!lossless || whyNotRestorable(file, wav)) {
    return { leading: [...layout, ...tags.before.map(asRecord)], trailing: tags.after.map(asRecord) };
  }
  const [head, tail] = [await bytesAt(file, 0, audioStart), await bytesAt(file, audioEnd, file.size)];
  const { crc, bits } = await scanAudio(file.slice(audioStart, audioEnd), wav);
  const hashed = joined(head, tail, little(audioEnd - audioStart, 8), little(crc, 4));
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", hashed), 0, HASH_BYTES);
  const record = (...pieces: Piece[]): MetadataRecord => [ORIGINAL, packPieces(pieces)];
  const last = record(
    [AUDIO, Uint8Array.of(CODING_NAMES.indexOf(wav.coding.name), Number(!wav.littleEndian) + 2 * Number(wav.low24))],
    ...piecesFor(tail, audioEnd, tags.after),
    [TRAILER, joined(hash, bytesOf(/.(\.\w{1,16})$/.exec(file.name)?.[1] ?? ".wav"))],
  );
  return {
    leading: [...layout, record(...piecesFor(head, 0, tags.before))],
    trailing: [...bits.map((data) => record([BITS, data])), last],
  };
}

function asRecord({ id, data }: Chunk): MetadataRecord {
  return ["riff", joined(bytesOf(id), data)];
}

/** The pieces that make up these bytes, which stand at `offset` in the file and hold these chunks. */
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

/** The CRC-32 of the audio's bytes, and the data of the BITS pieces. */
async function scanAudio(audio: Blob, wav: Wav): Promise<{ crc: number; bits: Uint8Array[] }> {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let value = byte;
    for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
    return value;
  });
  const isMuLaw = wav.coding.name === "ULAW";
  const flags = new Uint8Array(isMuLaw || wav.low24 ? Math.ceil(audio.size / 8) : 0);
  let [crc, count] = [-1, 0];
  const addFlag = (isSet: boolean) => {
    if (isSet) flags[count >>> 3] = (flags[count >>> 3] as number) | (0x80 >> (count & 7));
    count++;
  };
  for (let start = 0; start < audio.size; start += BLOCK_BYTES) {
    const block = await bytesAt(audio, start, BLOCK_BYTES);
    for (let i = 0; i < block.length; i++) crc = (crc >>> 8) ^ (table[(crc ^ (block[i] as number)) & 0xff] as number);
    // µ-law has a negative zero, and a negative sample of 24 bits may stand under a byte of zero.
    if (isMuLaw) for (const code of block) if ((code & 0x7f) === 0x7f) addFlag(code === 0x7f);
    if (wav.low24) for (const sample of samplesIn(block, wav)) if (sample & 0x800000) addFlag(sample > 0);
  }
  const used = flags.subarray(0, Math.ceil(count / 8));
  const bits = Array.from({ length: Math.ceil(used.length / MOST_BITS_BYTES) }, (_, place) =>
    used.subarray(place * MOST_BITS_BYTES, (place + 1) * MOST_BITS_BYTES),
  );
  return { crc: ~crc >>> 0, bits };
}
