/**
 * The AudioWorklet's script. It sends the microphone through a packet encoder and a packet decoder, one frame late.
 * Its first output is the original, as late, and its second the decoded signal.
 */

import { PacketDecoder, PacketEncoder } from "../../module/index.ts";
import type { Setting } from "../ui/setting.ts";

// The worklet's own globals, which TypeScript's library for pages does not have.
declare const sampleRate: number;
declare function registerProcessor(name: string, processor: unknown): void;
declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}

/** What the worklet tells the page: that it took a setting or refused it, or how one frame went. */
export type WorkletMessage =
  | { kind: "setting"; theoreticalSqnrDb: number | undefined }
  | { kind: "problem"; message: string }
  | { kind: "frame"; original: Int16Array; coded: Int16Array; bytes: number };

const FULL_SCALE = 32768;

class Loopback extends AudioWorkletProcessor {
  #coders: { encoder: PacketEncoder; decoder: PacketDecoder<"int16"> } | undefined;
  /** From `#at` on it holds the last frame, which is being played, and before that the next. */
  #original = new Int16Array();
  #coded: Int16Array = new Int16Array();
  #at = 0;

  constructor() {
    super();
    this.port.onmessage = ({ data }: MessageEvent<Setting>) => this.#guarded(() => this.#adopt(data));
  }

  process(inputs: Float32Array[][], outputs: Float32Array[][]): boolean {
    const [microphone, original, coded] = [inputs[0]?.[0], outputs[0]?.[0], outputs[1]?.[0]];
    for (let i = 0; original && coded && this.#coders && i < coded.length; i++) {
      original[i] = (this.#original[this.#at] as number) / FULL_SCALE;
      coded[i] = (this.#coded[this.#at] as number) / FULL_SCALE;
      const sample = Math.round((microphone?.[i] ?? 0) * FULL_SCALE);
      this.#original[this.#at++] = Math.max(-FULL_SCALE, Math.min(sample, FULL_SCALE - 1));
      if (this.#at === this.#original.length) this.#guarded(() => this.#codeFrame());
    }
    return true;
  }

  #adopt(setting: Setting): void {
    this.#release();
    const encoder = new PacketEncoder({ sampleRate, ...setting });
    this.#coders = { encoder, decoder: new PacketDecoder(encoder.header, { dtype: "int16" }) };
    if (this.#original.length !== encoder.format.frameLength) {
      this.#original = new Int16Array(encoder.format.frameLength);
      this.#coded = new Int16Array(encoder.format.frameLength);
      this.#at = 0;
    }
    this.#post({ kind: "setting", theoreticalSqnrDb: encoder.format.theoreticalSqnrDb });
  }

  #codeFrame(): void {
    this.#at = 0;
    if (!this.#coders) return;
    const packet = this.#coders.encoder.encode(this.#original);
    this.#coded = this.#coders.decoder.decode(packet);
    this.#post({ kind: "frame", original: this.#original, coded: this.#coded, bytes: packet.length });
  }

  /** An error that left `process` would end the worklet for good. */
  #guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#release();
      this.#post({ kind: "problem", message: (error as Error).message });
    }
  }

  #release(): void {
    this.#coders?.encoder.close();
    this.#coders?.decoder.close();
    this.#coders = undefined;
  }

  #post(message: WorkletMessage): void {
    this.port.postMessage(message);
  }
}

registerProcessor("loopback", Loopback);
