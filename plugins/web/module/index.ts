/** splinecodec for browsers, workers, AudioWorklets and Node. These are all of its public names. */

export { Decoder, decode } from "./decoder.ts";
export { Encoder, encode } from "./encoder.ts";
export { DataError, OptionError } from "./errors.ts";
export { readInfo, readPages } from "./files.ts";
export { Meter } from "./meter.ts";
export { Packetizer } from "./packetizer.ts";
export { PacketDecoder, PacketEncoder } from "./packets.ts";
export type { Audio, Damage, Dtype, EncodeOptions, Format, Info, Samples, Shape, Subtype } from "./types.ts";
