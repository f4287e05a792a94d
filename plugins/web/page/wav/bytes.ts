/** Small helpers for binary files. */

/** So many bytes of a file from `start` on, or as many as there are. */
export async function bytesAt(file: Blob, start: number, size: number): Promise<Uint8Array<ArrayBuffer>> {
  return new Uint8Array(await file.slice(start, start + size).arrayBuffer());
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** One character for each byte, so that patterns can be matched against bytes. */
export function letters(bytes: Uint8Array, start = 0, count = bytes.length - start): string {
  return Array.from(bytes.subarray(start, start + count), (byte) => String.fromCharCode(byte)).join("");
}

export function bytesOf(text: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(text, (letter) => letter.charCodeAt(0));
}

export function joined(...parts: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** A whole number as so many little-endian bytes. */
export function little(value: number, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, place) => Math.floor(value / 256 ** place) % 256);
}
