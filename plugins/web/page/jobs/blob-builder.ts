const BATCH_BYTES = 2 ** 24;

/** Gathers a file of any size. It hands its bytes over to the browser in batches, which may keep them on the disk. */
export class BlobBuilder {
  readonly #batches: Blob[] = [];
  #parts: Uint8Array<ArrayBuffer>[] = [];
  #size = 0;

  add(bytes: Uint8Array<ArrayBuffer>): void {
    this.#parts.push(bytes);
    this.#size += bytes.length;
    if (this.#size < BATCH_BYTES) return;
    this.#batches.push(new Blob(this.#parts));
    [this.#parts, this.#size] = [[], 0];
  }

  blob(): Blob {
    return new Blob([...this.#batches, ...this.#parts], { type: "application/octet-stream" });
  }
}
