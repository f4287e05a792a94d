/** Bytes that cannot be decoded, or samples that cannot be encoded. */
export class DataError extends Error {
  override name = "DataError";
}

/** An option that is unknown, out of range, or at odds with another or with the audio. */
export class OptionError extends Error {
  override name = "OptionError";
}
