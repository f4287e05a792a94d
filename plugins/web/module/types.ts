/** The types of the public interface. A length or a position counts samples per channel. */

/**
 * Interleaved samples. Full scale is 1.0 for floats and the type's own for integers, so that 8 and 24-bit samples sit
 * in the high bits of an Int16Array and an Int32Array.
 */
export type Samples = Int16Array | Int32Array | Float32Array | Float64Array;

export type Dtype = "int16" | "int32" | "float32" | "float64";

// What `slice` returns is, in every version of TypeScript, an array with a plain ArrayBuffer of its own.

/** Without a dtype, decoding gives float32 where that holds the samples exactly, and otherwise float64. */
export type ExactFloat = "float32" | "float64";

/** The array that a dtype stands for. */
export type SamplesOf<D extends Dtype> = ReturnType<
  { int16: Int16Array; int32: Int32Array; float32: Float32Array; float64: Float64Array }[D]["slice"]
>;

export type OwnBytes = ReturnType<Uint8Array["slice"]>;

export type Bytes = Uint8Array | ArrayBuffer;

/** The sample format of the source. Decoded samples are rounded to it, and only then converted to a dtype. */
export type Subtype = "PCM_U8" | "PCM_16" | "PCM_24" | "PCM_32" | "FLOAT" | "DOUBLE";

export interface Shape {
  /** In Hz. */
  sampleRate: number;
  channels: number;
  subtype: Subtype;
}

export interface Audio<D extends Dtype = Dtype> extends Shape {
  samples: SamplesOf<D>;
}

/** The options of one mode exclude those of the others. With none, the codec is the paper's. */
export interface ModeOptions {
  /** Direct mode: the bits a sample, from 2 to 12. The default is 7. */
  bits?: number;
  /** Direct mode: the spline's segments over both halves, a power of two. The default is 16. */
  segments?: number;
  /** Direct mode: how the spline is designed. The default is "optimized". */
  method?: "formula" | "optimized";
  /** Direct mode: any other spline, by the rising ends of its positive segments, for a source of unit variance. */
  knots?: readonly number[];
  /** With `knots`: the level that stands for all samples beyond the last knot. */
  overload?: number;
  /** A fixed rate, in kbit/s over all channels. */
  kbps?: number;
  /** With `kbps`: keep the waveform, which is the default, or shape the noise for the ear. */
  tune?: "waveform" | "listening";
  /** With `kbps`, for packets: allow `adapt`. */
  adaptive?: boolean;
  /** A quality: the SQNR that every frame reaches. */
  sqnrDb?: number;
  /** A quality: the level in dBFS that no frame's error passes. With `sqnrDb` too, the easier of the two holds. */
  noiseFloorDb?: number;
  lossless?: boolean;
}

export interface EncodeOptions extends ModeOptions {
  /** In Hz. */
  sampleRate: number;
  /** The default is 1. */
  channels?: number;
  /** A stream follows the type of its first array. For packets, the default is "PCM_16". */
  subtype?: Subtype;
  /** The frame length, from 1 to 200 ms. The default is 20. */
  frameMs?: number;
  effort?: "fastest" | "fast" | "normal" | "best";
}

export interface DecodeOptions<D extends Dtype> {
  /** The type of the arrays that are returned. The default is "float32", or "float64" for PCM_32 and DOUBLE. */
  dtype?: D;
}

/** What a header says. */
export interface Format extends Shape {
  frameLength: number;
  /** "direct", "fixed-rate", "fixed-quality", "archive", "fastest" or "adaptive". */
  mode: string;
  /** The mode's options, as far as the header holds them. */
  options: ModeOptions;
  /** The SQNR of direct mode's compandor on a Laplacian source. */
  theoreticalSqnrDb: number | undefined;
}

export interface Info extends Format {
  length: number;
}

/** The samples from `start` up to `end` are lost. If only a metadata record is, the two are equal. */
export interface Damage {
  start: number;
  end: number;
}

/** A File, a Blob, or anything else that can be read in slices as they can. */
export interface Sliceable {
  readonly size: number;
  slice(start: number, end: number): { arrayBuffer(): Promise<ArrayBuffer> };
}
