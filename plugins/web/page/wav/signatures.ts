/** Tells what a file is by its first bytes, since names mislead. */

import { bytesAt, letters } from "./bytes.ts";

export const WAV_START = /^(RIFF|RIFX|RF64|BW64).{4}WAVE/s;

const KINDS = [
  ["splc", /^SPLC/],
  ["WAV", WAV_START],
  ["FLAC", /^fLaC/],
  ["Ogg", /^OggS/],
  ["AIFF", /^FORM.{4}AIF[FC]/s],
  ["Wave64", /^riff\x2e\x91/],
  ["CAF", /^caff/],
  ["AU", /^\.snd/],
  ["MP4", /^.{4}ftyp/s],
  ["WebM or Matroska", /^.\x45\xdf\xa3/s],
  ["MP3", /^\xff[\xe2\xe3\xf2\xf3\xfa\xfb]/],
  ["AAC", /^\xff[\xf0\xf1\xf8\xf9]/],
] as const;

export type Kind = (typeof KINDS)[number][0];

export async function kindOf(file: Blob): Promise<Kind | undefined> {
  const head = letters(await bytesAt(file, id3Size(await bytesAt(file, 0, 10)), 12));
  return KINDS.find(([, start]) => start.test(head))?.[0];
}

/** The size of the ID3v2 tag that these bytes start with, or 0. */
export function id3Size(head: Uint8Array): number {
  const [version = 0, revision, flags = 0, ...digits] = head.subarray(3, 10);
  if (letters(head, 0, 3) !== "ID3" || version < 2 || version > 4 || revision !== 0) return 0;
  if (digits.length < 4 || digits.some((digit) => digit > 127)) return 0;
  return (flags & 0x10 ? 20 : 10) + digits.reduce((size, digit) => size * 128 + digit);
}
