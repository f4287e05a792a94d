/**
 * Unpacks the compiled library, which the module holds as LZMA in base64. Plain base64 would gzip to nearly twice the
 * size, and the decompressors of browsers are asynchronous and absent from AudioWorklets.
 *
 * It reads only what tools/pack.py writes: the size u32, and a raw LZMA1 stream with lc = 3 and lp = pb = 0.
 */

/** Where each group of adaptive bit probabilities starts. */
const [IS_MATCH, IS_REPEAT, IS_OLDER, IS_LONG, IS_THIRD, IS_FOURTH] = [0, 16, 32, 48, 64, 80];
const [ALIGNMENT, NEAR_DISTANCE, SLOT, LENGTH, REPEAT_LENGTH, LITERAL] = [96, 128, 256, 512, 1024, 1536];
const LITERAL_CONTEXT_BITS = 3;
/** The states below this one follow a literal. */
const FIRST_MATCH_STATE = 7;
/** Flipping this bit of two u32 lets them be compared as i32. */
const SIGN = 1 << 31;

export function unpack(packed: Uint8Array): Uint8Array<ArrayBuffer> {
  const size = new DataView(packed.buffer, packed.byteOffset).getUint32(0, true);
  const bits = new RangeDecoder(packed.subarray(4), LITERAL + (0x300 << LITERAL_CONTEXT_BITS));
  const bytes = new Uint8Array(size);
  /** The last four distances, the newest first. */
  const distances = [1, 1, 1, 1] as [number, ...number[]];
  for (let at = 0, state = 0; at < size; ) {
    const afterMatch = state >= FIRST_MATCH_STATE;
    if (!bits.bit(IS_MATCH + state)) {
      const context = LITERAL + 0x300 * ((bytes[at - 1] ?? 0) >> (8 - LITERAL_CONTEXT_BITS));
      bytes[at] = afterMatch ? bits.literalLike(context, bytes[at - distances[0]] as number) : bits.tree(context, 8);
      at++;
      state = Math.max(0, state - (state < 10 ? 3 : 6));
      continue;
    }
    let length = 1;
    if (!bits.bit(IS_REPEAT + state)) {
      length = bits.length(LENGTH);
      distances.pop();
      distances.unshift(bits.distance(length));
      state = afterMatch ? 10 : 7;
    } else {
      const age = bits.bit(IS_OLDER + state) && 1 + (bits.bit(IS_THIRD + state) && 1 + bits.bit(IS_FOURTH + state));
      if (age) distances.unshift(...distances.splice(age, 1));
      if (age || bits.bit(IS_LONG + state)) length = bits.length(REPEAT_LENGTH);
      state = afterMatch ? 11 : length === 1 ? 9 : 8;
    }
    for (; length; length--, at++) bytes[at] = bytes[at - distances[0]] as number;
  }
  return bytes;
}

class RangeDecoder {
  readonly #bytes: Uint8Array;
  /** The chance of a zero, in 2048ths. */
  readonly #chances: Uint16Array;
  #at = 5;
  // Both are u32, held as i32, with which JavaScript engines are much faster.
  #range = -1;
  #code: number;

  constructor(bytes: Uint8Array, contexts: number) {
    this.#bytes = bytes;
    this.#chances = new Uint16Array(contexts).fill(1024);
    this.#code = bytes.subarray(1, this.#at).reduce((code, byte) => (code << 8) | byte);
  }

  bit(context: number): number {
    const chance = this.#chances[context] as number;
    const bit = this.#split(Math.imul(this.#range >>> 11, chance), false);
    this.#chances[context] = bit ? chance - (chance >> 5) : chance + ((2048 - chance) >> 5);
    return bit;
  }

  /** A number of so many bits, highest first, each in the context of those before. */
  tree(context: number, count: number): number {
    let node = 1;
    for (let left = count; left; left--) node = 2 * node + this.bit(context + node);
    return node - (1 << count);
  }

  /** A byte whose bits also have those of `other` as their context, until one differs. */
  literalLike(context: number, other: number): number {
    let node = 1;
    for (let place = 7; place >= 0; place--) {
      const agrees = node === (256 + other) >> (place + 1);
      node = 2 * node + this.bit(context + node + (agrees ? 256 << ((other >> place) & 1) : 0));
    }
    return node - 256;
  }

  length(context: number): number {
    if (!this.bit(context)) return 2 + this.tree(context + 8, 3);
    return this.bit(context + 1) ? 18 + this.tree(context + 32, 8) : 10 + this.tree(context + 16, 3);
  }

  distance(length: number): number {
    const slot = this.tree(SLOT + 64 * Math.min(length - 2, 3), 6);
    if (slot < 4) return slot + 1;
    let count = (slot >> 1) - 1;
    let distance = (2 + (slot & 1)) << count;
    const context = slot < 14 ? NEAR_DISTANCE + distance - slot : ALIGNMENT;
    while (slot >= 14 && count > 4) distance += this.#split(this.#range >>> 1, true) << --count;
    const reversed = this.tree(context, count);
    for (let place = 0; place < count; place++) distance += ((reversed >> (count - 1 - place)) & 1) << place;
    return distance + 1;
  }

  /** Which side of `bound` the code lies on. A bit without a context has two `even` sides. */
  #split(bound: number, even: boolean): number {
    const bit = (this.#code ^ SIGN) >= (bound ^ SIGN) ? 1 : 0;
    if (bit) this.#code = (this.#code - bound) | 0;
    this.#range = bit && !even ? (this.#range - bound) | 0 : bound;
    if (this.#range >>> 24 === 0) {
      this.#range <<= 8;
      this.#code = (this.#code << 8) | (this.#bytes[this.#at++] ?? 0);
    }
    return bit;
  }
}
